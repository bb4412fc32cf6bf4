"""The bwmaild command line."""
