"""The world outside: sound cards, MIDI ports, OSC, and audio and MIDI files."""
