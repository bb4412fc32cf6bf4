"""The published records, by OAI-PMH, SRU and Z39.50."""
