"""From YAML to a checked patch, and back."""
