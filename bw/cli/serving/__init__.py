"""The parts of the daemon: its jobs, its sockets and its HTTP server."""
