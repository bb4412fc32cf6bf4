"""Shipped crosswalk tables. A site overlays them with its own mappings/."""
