"""The web companion."""
