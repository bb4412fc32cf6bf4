"""Name authorities: harvested from providers, linked, and looked up."""
