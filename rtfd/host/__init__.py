"""Playing patches, live or into a file."""
