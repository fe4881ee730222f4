"""Units, parameters and reader names: plain data."""
