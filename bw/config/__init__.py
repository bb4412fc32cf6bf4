"""Typed settings, read from INI files."""
