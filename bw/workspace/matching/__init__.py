"""The duplicate matcher. It knows no store: files, searches and new records all use it."""
