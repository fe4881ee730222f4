"""From MIDI messages to what they mean."""
