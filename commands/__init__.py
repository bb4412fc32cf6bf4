"""The mail commands. Every @command in a module here is found at start-up."""
