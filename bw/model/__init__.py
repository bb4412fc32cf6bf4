"""Records, fields, agents and the rules for their values."""
