"""XML, SGML and HTML."""
