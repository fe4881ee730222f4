"""Sound cards, MIDI ports and the OSC socket."""
