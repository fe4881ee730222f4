"""To a multiple of the rate and back. The higher rate is kept as a line for each of its phases."""

import numpy as np

from rtfd.dsp.line import Line, window
from rtfd.native.kernel import kernel
from rtfd.native.lanes import Lanes, float_lanes, load
from rtfd.native.memory import Array, Floats

LATENCY = 31  # of both ways together
TAPS = 32  # in each phase
_CUTOFF = 0.43  # cycles per sample, so that the stop band starts at the Nyquist frequency
_BETA = 7.5


def low_pass_taps(phases: int, between: float = 0.0) -> Floats:
    """For both ways. What is done between them may delay by `between` samples of the higher rate."""
    offsets = (np.arange(phases * TAPS) - (phases * (LATENCY + 1) - 1 - between) / 2) / phases
    taps = np.sinc(2 * _CUTOFF * offsets) * np.i0(_BETA * np.sqrt(1 - (2 * offsets / TAPS) ** 2))
    return Floats.table(taps * phases / taps.sum())


@kernel
def raised(line: Line, frame: int, taps: Floats, phases: int, phase: int) -> Lanes:
    """One phase of the higher rate, from `frame` on."""
    samples, even, odd = window(line, frame, TAPS), float_lanes(0.0), float_lanes(0.0)
    for k in range(TAPS // 2):  # Two sums, so that neither waits for the other.
        even += load(samples, -2 * k) * taps[2 * k * phases + phase]
        odd += load(samples, -2 * k - 1) * taps[(2 * k + 1) * phases + phase]
    return even + odd


@kernel
def lowered(lines: Array[Line], frame: int, taps: Floats, phases: int) -> Lanes:
    result = float_lanes(0.0)
    for phase in range(phases):
        result += raised(lines[phase], frame, taps, phases, phases - 1 - phase)
    return result * (1 / phases)
