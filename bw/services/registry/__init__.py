"""A registry of collections, services and agents, modelled on IESR."""
