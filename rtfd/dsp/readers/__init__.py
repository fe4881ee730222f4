"""Readers: the ways to take a signal from a delay line between its samples.

No reader has a state. Each output is a function of the line and of that frame's delay alone, so a delay may jump,
a reader may be exchanged, and any number of heads may share one, all without a transient. For `antialias`, a head also
says where it was in the frame before.
"""
