"""The union search: many catalogues at once, duplicates merged, and thesauri."""
