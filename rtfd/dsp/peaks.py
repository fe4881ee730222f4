"""How loud a signal is just now, without the ripple of its own wave."""

import math
from typing import Self

from rtfd.native.kernel import kernel
from rtfd.native.lanes import greater
from rtfd.native.memory import Struct

LONGEST_CREST_GAP = 0.025
"""Seconds from one crest to the next: a cycle of 40 Hz, or half a cycle of 20 Hz."""

_CREST_SECONDS = 0.2  # It sinks faster than a note dies, and too slowly to meet a wave's lesser humps.


class Maximum(Struct):
    """The largest of the recent values, which are never negative."""

    present: float
    previous: float
    age: float


@kernel
def maximum_over(maximum: Maximum, value: float, frames: float) -> float:
    """Call it once a frame. It covers this value and at least `frames` before it, and at most twice as many."""
    if maximum.age >= frames:
        maximum.previous, maximum.present, maximum.age = maximum.present, 0.0, 0.0
    maximum.age += 1
    maximum.present = greater(float(value), maximum.present)
    return greater(maximum.present, maximum.previous)


class PeakLevel(Struct):
    """Each crest is held until the next is due. So a low note reads steadily, and a high one is let go at once."""

    maximum: Maximum
    crest: float
    since_crest: float
    gap: float
    longest_gap: float
    keep: float

    @classmethod
    def new(cls, rate: float) -> Self:
        return cls(maximum=Maximum(), longest_gap=1.02 * LONGEST_CREST_GAP * rate, keep=1 - 1 / (_CREST_SECONDS * rate))


@kernel
def peak_level(level: PeakLevel, size: float) -> float:
    """Call it once a frame, with the sample's magnitude."""
    level.crest *= level.keep
    level.since_crest += 1
    if size >= level.crest:
        if level.since_crest <= level.longest_gap:  # A longer wait was for the next note.
            level.gap = greater(1.1 * level.since_crest, level.gap - 0.1 * level.since_crest)
        level.crest, level.since_crest = size, 0.0
    return maximum_over(level.maximum, size, level.gap)


@kernel
def pace_of(samples: float) -> float:
    """The share of the way that a lag goes each frame, if it covers 63% of a step in so many."""
    return 1 - math.exp(-1 / greater(samples, 1e-3))
