"""Pitch shifting."""
