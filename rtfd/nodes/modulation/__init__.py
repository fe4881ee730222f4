"""Effects of a swept delay."""
