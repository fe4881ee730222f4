"""The parts of a reverb. Each works on one group of sixteen frames, which starts at a multiple of sixteen."""
