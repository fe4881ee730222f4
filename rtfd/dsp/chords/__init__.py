"""A pitch shifter for chords, which moves each partial by itself."""
