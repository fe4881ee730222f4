"""A Kaiser-windowed sinc whose band follows the speed at which a signal is read, so that nothing folds over."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.oscillator import quarter_sine
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, floor, lane_numbers, load, select, store, total
from rtfd.native.memory import Floats, Struct

LIVE_BETA = 8.6  # side lobes near -86 dB
_WINDOW_DEGREE = 12
_GUARD_ONSET = 0.02  # The guard comes in over ratios this far below 1, so that wow does not switch it on and off.


class Sinc(Struct):
    resets = False

    crossings: int  # of zero, on either side
    guard: float  # how far below the output's Nyquist frequency the cutoff lies, so that the stop band starts there
    window: Floats

    @classmethod
    def new(cls, crossings: int, beta: float = LIVE_BETA, guard: float | None = None) -> Self:
        guard = live_guard(crossings) if guard is None else guard
        return cls(crossings=crossings, guard=guard, window=Floats.table(kaiser_polynomial(beta)))


def live_guard(crossings: int) -> float:
    """The main lobe of the window's spectrum reaches this far past the cutoff."""
    lobe = math.hypot(LIVE_BETA / math.pi, 1) / crossings
    return lobe / (1 + lobe)


def kaiser_polynomial(beta: float) -> NDArray[np.float64]:
    """Kaiser's window in 1 - u², highest power first."""
    inside = 0.5 + 0.5 * np.cos(np.linspace(0, np.pi, _WINDOW_DEGREE + 1))
    return np.asarray(np.linalg.solve(np.vander(inside), np.i0(beta * np.sqrt(inside)) / np.i0(beta)), np.float64)


@kernel
def cutoff_at(ratio: float, guard: float) -> float:
    """The half-gain point, as a share of the input's Nyquist frequency. `ratio` is 1 / speed. Python may call it."""
    return 1.0 if ratio >= 1 else ratio * (1 - guard * min((1 - ratio) / _GUARD_ONSET, 1.0))


@kernel
def fill_weights(sinc: Sinc, cutoff: float, first: int, fraction: float, weights: Floats, taps: int) -> float:
    """For the samples from `first` on, which is counted from `fraction` before the place to read. Returns their sum."""
    sums, window, per_edge = float_lanes(0.0), sinc.window, 1 / (sinc.crossings * sinc.crossings)
    for k in range(0, taps, LANES):
        distance = float_lanes(lane_numbers() + (first + k)) - fraction
        crossings = distance * cutoff
        inside = 1 - crossings * crossings * per_edge
        shape = float_lanes(window[0])
        for power in range(1, _WINDOW_DEGREE + 1):
            shape = shape * inside + window[power]
        plain = select(abs(distance) < 1e-9, cutoff, _sine_of_half_turns(crossings) / (distance * math.pi))
        group = select(inside > 0, plain * shape, 0.0)
        store(weights, k, group)
        sums += group
    return float(total(sums))


@kernel
def _sine_of_half_turns(turns: Lanes) -> Lanes:
    nearest = floor(turns + 0.5)
    quarters = 2 * (turns - nearest)
    return quarter_sine(select(floor(nearest * 0.5) * 2 == nearest, quarters, -quarters))


@kernel
def weighted_sum(weights: Floats, samples: Floats, taps: int) -> float:
    sums = float_lanes(0.0)
    for k in range(0, taps, LANES):
        sums += load(weights, k) * load(samples, k)
    return float(total(sums))
