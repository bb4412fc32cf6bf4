"""MARC records and the table-driven crosswalks between them and the core fields."""
