"""What the sum of many strings passes on its way out."""

import math
from typing import Self

import numpy as np

from rtfd.dsp.control import clamp
from rtfd.dsp.filters import group_response
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, every, lane_numbers, lesser, load, select, store
from rtfd.native.memory import Floats, Struct

_CUTOFF_HERTZ = 5.0
_KNEE = 0.8


class Blocker(Struct):
    """A one-pole high-pass. A fast bend warps the wave in a loop, and so leaves DC there."""

    response: Floats  # of the low-pass that is subtracted, after a group of zeros
    leaked: Floats  # the share of its last output that is gone at each later frame
    offset: float  # before this group
    added: Floats

    @classmethod
    def new(cls, rate: float) -> Self:
        pole = math.exp(-math.tau * _CUTOFF_HERTZ / rate)
        powers = pole ** np.arange(LANES)
        return cls(
            response=Floats.table(np.pad((1 - pole) * powers, (LANES, 0))),
            leaked=Floats.table(1 - pole * powers),
            added=Floats(LANES),
        )


@kernel
def block_dc(blocker: Blocker, samples: Floats, frame: int, frames: int) -> None:
    """In place, a group at a time: each sample adds its share to all later lanes."""
    offset, place, i = blocker.offset, frame & (LANES - 1), 0
    while i < frames:
        count, x = lesser(frames - i, LANES - place), load(samples, i)
        added = group_response(blocker.response, blocker.added, place, shifted(samples, i), count)
        centred = x - (added - load(blocker.leaked, place) * offset + offset)
        store(samples, i, select(lane_numbers() < count, centred, x))
        if place + count == LANES:
            offset += added[count - 1] - blocker.leaked[LANES - 1] * offset
        i, place = i + count, 0
    blocker.offset = offset


@kernel
def soften(x: Lanes) -> Lanes:
    """Transparent within ±0.8, and then bending without a corner toward ±0.99."""
    if every(abs(x) <= _KNEE):
        return x
    inside = clamp(x, -_KNEE, _KNEE)
    excess = x - inside
    return inside + excess / (1 + abs(excess) * (1 / (0.99 - _KNEE)))
