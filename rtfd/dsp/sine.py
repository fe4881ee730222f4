"""A steady sine kept as a few numbers until it is drawn where it is needed."""

from typing import Self

from rtfd.dsp.control import CHUNK
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, double_lanes, lane_numbers, load, store
from rtfd.native.memory import Doubles, Struct

SPAN = LANES * CHUNK
_GROUPS = 2 * LANES  # A chunk's, and those that its last lanes overhang
_BY_LANE, _BY_GROUP = 0, 2 * LANES


class Sine(Struct):
    """A frame's angle is the sum of three: the chunk's, its group's and its lane's. So the tables are small."""

    is_steady: bool  # or else this says nothing
    starts: Doubles  # the sines, and then the cosines, at the start of each chunk of this SPAN
    turns: Doubles  # cosines and then sines, by lane and then by group

    @classmethod
    def new(cls) -> Self:
        return cls(turns=Doubles(2 * (LANES + _GROUPS)))


@kernel
def set_rate(sine: Sine, rate: float, sine_of: Lanes) -> None:
    """`sine_of` takes cycles."""
    for part in range(3):
        angle = double_lanes(lane_numbers() if part == 0 else (lane_numbers() + (part - 1) * LANES) * LANES) * rate
        at = _BY_LANE if part == 0 else _BY_GROUP + (part - 1) * LANES
        store(sine.turns, at, sine_of(angle + 0.25))
        store(sine.turns, at + (LANES if part == 0 else _GROUPS), sine_of(angle))


@kernel
def draw(sine: Sine, depth: float, centre: float, frame: int, frames: int, out: Doubles) -> None:
    """centre + depth × sine. A frame keeps to one lane, so up to a group before `out` is written too."""
    turns, chunk, place = sine.turns, (frame & (SPAN - 1)) // CHUNK, frame & (CHUNK - 1)
    sin, cos = sine.starts[chunk] * depth, sine.starts[LANES + chunk] * depth
    cosines, sines = load(turns, _BY_LANE), load(turns, _BY_LANE + LANES)
    sines, cosines = sines * cos + cosines * sin, cosines * cos - sines * sin
    for i in range(-(place & (LANES - 1)), (frames + LANES - 1) & -LANES, LANES):
        group = _BY_GROUP + ((place + i) >> 4)
        store(out, i, sines * turns[group] + (cosines * turns[group + _GROUPS] + centre))
