"""The engine's transport. Its record is in `dsp`, since oscillators follow it."""

from rtfd.dsp.transport import Transport, beat_at, place

__all__ = ["Transport", "beat_at", "place"]
