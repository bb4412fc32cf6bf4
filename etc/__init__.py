"""Shipped configuration. A site overlays it with its own etc/."""
