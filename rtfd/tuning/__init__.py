"""Scales, keymaps and pitch."""
