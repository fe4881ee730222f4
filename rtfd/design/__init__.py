"""Fractional delay filter design."""
