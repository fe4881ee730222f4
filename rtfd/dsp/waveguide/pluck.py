"""A pluck, as a formula of time, so that it can be fed to the loop as it plays.

An ideal plucked string pulls on its bridge with a rectangular pulse, whose width is the plucking position. One period
of that is made of three steps. Each is rounded as by a finger, and the first two carry a short scrape.
"""

import math

from rtfd.dsp.control import clamp
from rtfd.dsp.oscillator import wander
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, double_lanes, float_lanes, lane_numbers, load, select, store
from rtfd.native.memory import Floats, Struct

_SCRAPE = 0.12  # of a step's height
_SCRAPE_EDGES = 4  # how long it lasts


class Pluck(Struct):
    period: float
    position: float
    edge: float  # how many samples a step takes
    height: float
    seed: int
    length: int


@kernel
def shape_pluck(pluck: Pluck, period: float, position: float, cutoff: float, level: float, seed: int) -> None:
    """The steps are rounded much as by two poles at `cutoff`, in cycles per sample."""
    pluck.period, pluck.position, pluck.seed = period, position, seed
    pluck.edge = 8.5 / (math.tau * cutoff)
    # A narrow pulse has little power for its height, which this partly makes up.
    pluck.height = level / (0.5 + 2 * position * (1 - position))
    pluck.length = int(period + _SCRAPE_EDGES * pluck.edge) + 1


@cold
def play_pluck(pluck: Pluck, now: int, out: Floats, frames: int) -> None:
    position, pace = pluck.position, 1 / pluck.edge
    for i in range(0, frames, LANES):
        store(out, i, 0.0)
    for index in range(3):
        when, rise, scrape = 0.0, 1 - position, _SCRAPE
        if index:
            when, rise, scrape = (position, -1.0, -_SCRAPE) if index == 1 else (1.0, position, 0.0)
        for i in range(0, frames, LANES):
            since = now + i + 1 - when * pluck.period
            edges = (double_lanes(lane_numbers() + (now + i + 1)) - when * pluck.period) * pace
            risen = clamp(float_lanes(edges), 0.0, 1.0)
            rest = (1 - risen) * (1 - risen)
            rest *= rest
            step = (1 - rest * rest * (1 + 8 * risen)) * rise
            if scrape != 0 and -LANES < since < _SCRAPE_EDGES * pluck.edge:
                passed = clamp(float_lanes(edges) * (1 / _SCRAPE_EDGES), 0.0, 1.0)
                bump = 4 * passed * (1 - passed)
                step += float_lanes(wander(edges * 1.5, pluck.seed)) * bump * bump * scrape
            # Past its end the steps cancel but for rounding, which must not go on to wherever the chunk ends.
            store(out, i, select(lane_numbers() < pluck.length - now - i, load(out, i) + step * pluck.height, 0.0))
