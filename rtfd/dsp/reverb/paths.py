"""Sixteen paths side by side. A buffer of them holds a group of frames for each path in turn."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtfd.dsp.line import MIRROR, Line
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, lane_numbers, load, store
from rtfd.native.memory import Floats, Ints

PATHS = LANES  # So lanes can also hold one number for each path.
MIXING_SCALE = 0.25  # With this, `mix_paths` neither gains nor loses.


def scattered(seed: int) -> NDArray[np.float64]:
    """For each path a number from 0 to 1. Each sixteenth of that range has one, so that none bunch."""
    chance = np.random.RandomState(seed)  # Unlike a Generator's, its numbers are the same in every numpy.
    return (chance.permutation(PATHS) + chance.uniform(0.1, 0.9, PATHS)) / PATHS


def places_for(lengths: ArrayLike) -> NDArray[np.int64]:
    """How far back each of several delays begins in a line that they share, and lastly where they end."""
    groups = np.ceil(np.ravel(lengths) / LANES).astype(np.int64) + 2
    return np.cumsum([0, *(LANES * groups)])


@kernel
def ramp(start: float, end: float) -> Lanes:
    """A straight line through a group, which reaches `end` at its last frame."""
    return float_lanes(lane_numbers() + 1) * (1 / LANES) * (end - start) + start


@kernel
def write_paths(line: Line, frame: int, places: Ints, paths: Floats) -> None:
    """Each at its own place in the line. Unlike those of `write_lanes`, these groups never straddle the ring's end."""
    samples, mask = line.samples, line.mask
    for path in range(PATHS):
        index, sound = (frame - places[path]) & mask, load(paths, path * LANES)
        store(samples, index, sound)
        if index < MIRROR:
            store(samples, index + mask + 1, sound)


@kernel
def mix_paths(paths: Floats) -> None:
    """Hadamard's matrix, in place: each path gets an equal share of every other."""
    for first in range(4):
        _mix_four(paths, 4 * first * LANES, LANES)
    for first in range(4):
        _mix_four(paths, first * LANES, 4 * LANES)


@kernel
def _mix_four(paths: Floats, at: int, step: int) -> None:
    a, b, c, d = load(paths, at), load(paths, at + step), load(paths, at + 2 * step), load(paths, at + 3 * step)
    store(paths, at, (a + b) + (c + d))
    store(paths, at + step, (a - b) + (c - d))
    store(paths, at + 2 * step, (a + b) - (c + d))
    store(paths, at + 3 * step, (a - b) - (c - d))
