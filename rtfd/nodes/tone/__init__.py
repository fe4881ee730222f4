"""Filters and distortion."""
