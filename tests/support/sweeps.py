"""Hearing an LFO's wave."""

import numpy as np

from tests.support.signals import decibels, node

STEADY = 0.25


def lfo(extra="", **values):
    """An LFO named `it`, which is heard in the level of a steady input."""
    gain = "  heard: {type: gain, level: -6 dB}\nmodulate:\n  - {from: it, to: heard.level, depth: 6 dB}\n"
    return node("lfo", gain + extra, **values)


def wave_in(output):
    return decibels(np.asarray(output[:, 0], np.float64) / STEADY) / 6 + 1
