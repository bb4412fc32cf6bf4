"""How messages and documents are written, and how they travel."""
