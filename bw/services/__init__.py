"""The optional services. Each is loaded only when it is enabled."""
