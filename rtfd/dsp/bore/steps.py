"""Several steps of the tube in each frame, at rates whose cells would be too long to place a hole in."""

import math
from typing import Self

from rtfd.native.kernel import kernel
from rtfd.native.memory import Doubles, Struct

_LOWEST_RATE = 44100
_ORDER = 8


def steps_in_a_frame(rate: float) -> int:
    return math.ceil(_LOWEST_RATE / rate)


class BandLimit(Struct):
    """A low-pass at the steps' rate, for the way in or out. It is outside the tube, so it moves no resonance."""

    sections: Doubles
    states: Doubles

    @classmethod
    def new(cls, steps: int) -> Self:
        if steps == 1:
            return cls()
        from scipy import signal

        sections = signal.ellip(_ORDER, 0.05, 70, 0.85 / steps, output="sos")
        return cls(sections=Doubles.table(sections), states=Doubles(_ORDER))


@kernel
def band_limited(limit: BandLimit, x: float) -> float:
    for section in range(_ORDER // 2):
        taps, states, tap, at = limit.sections, limit.states, 6 * section, 2 * section
        y = taps[tap] * x + states[at]
        states[at] = taps[tap + 1] * x - taps[tap + 4] * y + states[at + 1]
        states[at + 1] = taps[tap + 2] * x - taps[tap + 5] * y
        x = y
    return x
