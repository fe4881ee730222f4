"""A gain that falls while something is being played."""

import math
from typing import Self

from rtfd.dsp.control import CHUNK, Control, Derived, derive, lanes_of
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, greater, load, store
from rtfd.native.memory import Floats, Struct

_HALF_WAY = 0.02  # the amplitude that ducks by half
_ATTACK_SECONDS = 0.003  # of each of two lags


class Ducker(Struct):
    gains: Floats  # The caller puts the input's sizes here.
    keeps: Derived
    pace: float
    held: float
    first: float
    second: float

    @classmethod
    def new(cls, rate: float) -> Self:
        return cls(gains=Floats(CHUNK), keeps=Derived.new(), pace=-math.expm1(-1 / (_ATTACK_SECONDS * rate)))


@kernel
def _kept(samples: float) -> float:
    return math.exp(-1 / samples)


@kernel
def rest(ducker: Ducker) -> None:
    ducker.held, ducker.first, ducker.second = 0.0, 0.0, 0.0


@kernel
def duck(ducker: Ducker, depth: Control, release: Control, frames: int) -> None:
    """Turn the sizes in `gains` into gains."""
    gains, keeps, pace = ducker.gains, derive(ducker.keeps, _kept, release, frames), ducker.pace
    for i in range(0, frames, LANES):
        power = load(gains, i) * load(gains, i)
        store(gains, i, power / (power + _HALF_WAY**2))
    held, first, second = ducker.held, ducker.first, ducker.second
    for i in range(frames):
        held = greater(held * keeps[i], gains[i])
        first = first * (1 - pace) + held * pace
        second = second * (1 - pace) + first * pace
        gains[i] = second
    ducker.held, ducker.first, ducker.second = held, first, second
    for i in range(0, frames, LANES):
        store(gains, i, 1 - load(gains, i) * lanes_of(depth, i))
