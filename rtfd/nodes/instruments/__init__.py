"""Nodes that are played from keys."""
