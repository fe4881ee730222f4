"""Node types from the user's own folders."""
