"""Mail intake, scripts, replies and the outbox."""
