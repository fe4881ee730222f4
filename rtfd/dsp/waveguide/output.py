"""What the sum of many strings passes on its way out."""

import math
from typing import Self

import numpy as np

from rtfd.dsp.control import clamp
from rtfd.native.intrinsics import scratch_floats, shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, every, load, store
from rtfd.native.memory import Floats, Struct

_CUTOFF_HERTZ = 5.0
_KNEE = 0.8
_FACTORS = 4


class Blocker(Struct):
    """A one-pole high-pass. A fast bend warps the wave in a loop, and so leaves DC there.

    The low-pass that it subtracts has its 1 / (1 - p/z) as (1 + p/z)(1 + p²/z²)(1 + p⁴/z⁴)(1 + p⁸/z⁸) / (1 - p¹⁶/z¹⁶),
    so that no lane waits for another.
    """

    gain: float
    powers: Floats  # of the pole: 1, 2, 4, 8 and 16
    pasts: Floats  # the last LANES frames that went into each factor

    @classmethod
    def new(cls, rate: float) -> Self:
        powers = Floats.table(math.exp(-math.tau * _CUTOFF_HERTZ / rate) ** (2.0 ** np.arange(_FACTORS + 1)))
        gain = (1 - powers[_FACTORS]) / np.prod(1 + np.float64(powers.array[:_FACTORS]))  # as they were rounded
        return cls(gain=gain, powers=powers, pasts=Floats((_FACTORS + 1) * LANES))


@kernel
def add_panned(middle: Floats, side: Floats, i: int, samples: Lanes, pan: float) -> None:
    store(middle, i, load(middle, i) + samples)
    store(side, i, load(side, i) + samples * pan)


@kernel
def block_dc(blocker: Blocker, samples: Floats, frames: int) -> None:
    """In place. It writes to the overhang before `samples`."""
    one, other, pasts = shifted(scratch_floats(), LANES), shifted(scratch_floats(), LANES), blocker.pasts
    _factor(blocker, 0, samples, one, frames)
    _factor(blocker, 1, one, other, frames)
    _factor(blocker, 2, other, one, frames)
    store(one, -LANES, load(pasts, 3 * LANES))
    low, eighth, last = load(pasts, 4 * LANES), blocker.powers[3], blocker.powers[4]
    store(other, -LANES, low)
    for i in range(0, frames, LANES):
        low = low * last + (load(one, i - 8) * eighth + load(one, i))
        store(other, i, low)
        store(samples, i, load(samples, i) - low * blocker.gain)
    store(pasts, 3 * LANES, load(one, frames - LANES))
    store(pasts, 4 * LANES, load(other, frames - LANES))


@kernel
def _factor(blocker: Blocker, number: int, samples: Floats, out: Floats, frames: int) -> None:
    power = blocker.powers[number]
    store(samples, -LANES, load(blocker.pasts, number * LANES))
    for i in range(0, frames, LANES):
        store(out, i, load(samples, i - (1 << number)) * power + load(samples, i))
    store(blocker.pasts, number * LANES, load(samples, frames - LANES))


@kernel
def soften(x: Lanes) -> Lanes:
    """Transparent within ±0.8, and then bending without a corner toward ±0.99."""
    if every(abs(x) <= _KNEE):
        return x
    inside = clamp(x, -_KNEE, _KNEE)
    excess = x - inside
    return inside + excess / (1 + abs(excess) * (1 / (0.99 - _KNEE)))
