"""The node types, one to a file."""
