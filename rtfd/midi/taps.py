"""Tempo from taps. Times are in seconds."""

import math
from typing import Self

import numpy as np

from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import lesser
from rtfd.native.memory import Doubles, Struct

_AVERAGED = 5
_LONGEST, _BOUNCE = 3.0, 0.06


class Taps(Struct):
    times: Doubles  # in a ring, by their number
    count: int  # since the first of this count
    tempo: float  # 0 at that first

    @classmethod
    def new(cls) -> Self:
        return cls(times=Doubles(_AVERAGED))


@cold
def take_tap(taps: Taps, time: float) -> bool:
    """Returns False for a switch's bounce. A late tap is the first of a new count, and an early one the second."""
    last = taps.times[(taps.count - 1) % _AVERAGED]
    interval = time - last if taps.count else math.inf
    if interval < _BOUNCE:
        return False
    share = interval / _period(taps) if taps.count > 1 else 1.0
    if interval > _LONGEST or share > 1.33:
        taps.count = 0
    elif share < 0.75:
        taps.count, taps.times[0] = 1, last
    taps.times[taps.count % _AVERAGED] = time
    taps.count += 1
    taps.tempo = np.rint(60_000 / _period(taps)) / 1000 if taps.count > 1 else 0.0
    return True


@kernel
def _period(taps: Taps) -> float:
    kept = lesser(taps.count, _AVERAGED)
    return (taps.times[(taps.count - 1) % _AVERAGED] - taps.times[(taps.count - kept) % _AVERAGED]) / (kept - 1)
