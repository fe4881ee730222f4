"""Level, place and channels."""
