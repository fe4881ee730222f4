"""A real-time audio effects host built on fractional delay lines."""
