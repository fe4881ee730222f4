"""Audio files, read and written a block at a time."""

from rtfd.devices.audio_reader import AudioReader
from rtfd.devices.audio_writer import AudioWriter

__all__ = ["AudioReader", "AudioWriter"]
