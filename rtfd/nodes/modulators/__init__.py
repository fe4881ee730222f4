"""Signals that move other nodes' parameters."""
