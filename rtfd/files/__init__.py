"""Audio and MIDI files."""
