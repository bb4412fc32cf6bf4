"""Z39.50 version 3."""
