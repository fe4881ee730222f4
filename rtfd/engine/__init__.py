"""The audio thread: it runs a flat plan of steps and knows no effect."""
