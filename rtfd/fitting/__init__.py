"""Fitting `string` to recordings of single notes."""
