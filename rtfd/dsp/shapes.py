"""Small memoryless curves."""

import math

from rtfd.dsp.control import clamp
from rtfd.native.kernel import kernel
from rtfd.native.lanes import Lanes, every
from rtfd.params.units import SILENT_DB

MOST_FEEDBACK = 0.999
_NEPERS_PER_DB = math.log(10) / 20
_FADE_OUT_DB = 6.0


@kernel
def amplitude(decibels: float) -> float:
    """The lowest level is silence, which the last few decibels slide into."""
    return math.exp(decibels * _NEPERS_PER_DB) * float(clamp((decibels - SILENT_DB) / _FADE_OUT_DB, 0.0, 1.0))


@kernel
def limit(x: Lanes) -> Lanes:
    """For what is fed back: transparent within ±1, then bending without a corner toward ±2. NaN stays NaN."""
    if every(abs(x) <= 1):
        return x
    inside = clamp(x, -1.0, 1.0)
    excess = x - inside
    return inside + excess / (1 + abs(excess))


@kernel
def ease(position: Lanes) -> Lanes:
    """0 up to position 0 and 1 from position 1 on, with no corner between."""
    x = clamp(position, 0.0, 1.0)
    return x * x * (3 - 2 * x)
