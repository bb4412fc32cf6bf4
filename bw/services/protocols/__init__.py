"""OAI-PMH, SRU and Z39.50 servers for any `Database`, and the tables that they share."""
