"""Authority records: reading them in any format, and writing them in another."""
