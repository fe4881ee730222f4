"""The parts of a looper. None is emptied by a reset, so a loop outlasts a panic and a NaN."""
