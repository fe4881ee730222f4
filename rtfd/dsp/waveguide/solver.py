"""Placing a loop's first pole: the delay and the gain at which the fundamental has a given pitch and decay.

The pole is where the response of one whole trip is 1, for a sine that is dying away. The reader's part in that is
measured, by letting it read an impulse, so every reader is counted exactly.
"""

import math
from typing import Self

import numpy as np

from rtfd.dsp.control import clamp
from rtfd.dsp.line import Line
from rtfd.dsp.readers.reader import Reader, read
from rtfd.dsp.waveguide.filters import (
    WIDEST,
    Filters,
    damping_response,
    delayed,
    set_damping,
    set_stiffness,
    stiffness_response,
)
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, greater, lesser, load, store
from rtfd.native.memory import Doubles, Floats, Struct

LONGEST_READER = 360  # taps
_SLACK = 3  # samples over which the delay is sought
_PADDING = 2 * WIDEST + LANES
MOST_TAPS = LONGEST_READER + _SLACK + _PADDING

_IMPULSE_AT, _PROBE_SIZE = 1024, 2048
_TRIES = 6
_IN_TUNE = 2e-6  # of the period: 0.003 cent
# Shares of the fundamental's loss. Some is always plain gain, so that DC dies too.
_STIFFNESS_SHARE = 0.1
_USUAL_LIMITS = {"widest": 23, "damping_share": 0.6, "plain_share": 0.2}
_WIDE_LIMITS = {"widest": WIDEST, "damping_share": 0.85, "plain_share": 0.04}


class Coefficients(Floats):
    """A type of their own tells the compiler that writing audio does not change them."""


class Solution(Struct):
    """The reader, the damping and the gain as one FIR filter."""

    delay: float  # for the reader
    taps: Coefficients  # newest first
    count: int
    lag: int  # of the newest tap


class Solver(Struct):
    """Room to work in, which many loops can share."""

    impulse: Line
    no_sweep: Doubles
    response: Floats  # the reader's, after zeros for the damping filter to run over
    too_short: Floats  # the latest responses to either side of the right one
    too_long: Floats
    widest: int
    damping_share: float
    plain_share: float

    @classmethod
    def new(cls, is_wide: bool = False) -> Self:
        """A wide one allows the strong damping that real bass strings have, which costs more."""
        samples = Floats.table(np.arange(_PROBE_SIZE + MOST_TAPS) == _IMPULSE_AT)
        return cls(
            impulse=Line(samples=samples, mask=_PROBE_SIZE - 1, longest=MOST_TAPS),
            no_sweep=Doubles(MOST_TAPS),
            response=Floats(MOST_TAPS + 2 * _PADDING),
            too_short=Floats(MOST_TAPS),
            too_long=Floats(MOST_TAPS),
            **(_WIDE_LIMITS if is_wide else _USUAL_LIMITS),
        )


@kernel
def solve(
    solver: Solver, filters: Filters, solution: Solution, stride: int, wish: tuple[float, float, float, float, float]
) -> None:
    """`wish` is the period, the decay in nepers a sample, the damping's variance, the stiffness, and the samples that
    damping may take up. Damping and stiffness give way where the fundamental cannot afford them.
    """
    period, decay, variance, stiffness, room = wish
    reader, response = filters.reader, shifted(solver.response, _PADDING)
    frequency, loss, count = 1 / period, decay * period, filters.reader.window + _SLACK
    delay = period - 2 * stride - set_stiffness(filters, stiffness, stride, period, _STIFFNESS_SHARE * loss)
    whole = greater(int(delay - reader.minimum) - 1, 1)
    most_gain = reader.loop_gain * math.exp(-solver.plain_share * loss)
    gain = short_by = long_by = 0.0
    for attempt in range(_TRIES + 1):
        if attempt == _TRIES and short_by > 0 and long_by > 0:
            # An allpass reader's delay has a gap where its taps move on by one. A blend of both sides fills it.
            _blend(solver, response, count, short_by / (short_by + long_by))
        else:
            solution.delay = whole + clamp(delay - whole, reader.minimum, reader.minimum + _SLACK - 1e-6)
            read(reader, solver.impulse, _IMPULSE_AT, solution.delay - whole, solver.no_sweep, response, count)
        step = delayed(1.0, frequency, decay)
        trip = _response_of(response, count, step)
        if attempt == 0:
            reader_loss = decay * (solution.delay - whole) - math.log(_size(trip))
            spare = solver.damping_share * (loss - 1.5 * greater(reader_loss, 0.0))
            affordable = 2 * lesser(spare, 0.5) / (math.tau * frequency) ** 2
            set_damping(filters, lesser(variance, affordable), lesser(room, whole - 1), solver.widest)
        trip *= damping_response(filters, step) * delayed(whole + 2.0 * stride, frequency, decay)
        if stride:
            trip *= stiffness_response(filters, delayed(float(stride), frequency, decay))
        gain, error = 1 / _size(trip), math.atan2(trip.imag, trip.real) * period / math.tau
        if gain > most_gain * 1.001:  # The reader alone loses too much, so the pole lies further in.
            decay += lesser(math.log(gain / most_gain), 1.0) * frequency
        elif abs(error) < _IN_TUNE * period:
            break
        short_by, long_by = (error, long_by) if error > 0 else (short_by, -error)
        for k in range(0, count, LANES):
            store(solver.too_short if error > 0 else solver.too_long, k, load(response, k))
        delay = solution.delay + error
    for k in range(0, solver.widest + 1, LANES):
        store(filters.damping, k, load(filters.damping, k) * lesser(gain, most_gain))
    _fold(filters, solution, response, count, whole)


@kernel
def fits(reader: Reader, delay: float) -> bool:
    return reader.window <= LONGEST_READER and delay >= reader.minimum + 1.5


@kernel
def _size(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag + 1e-30)


@kernel
def _response_of(taps: Floats, count: int, step: complex) -> complex:
    result = complex(0.0, 0.0)
    for k in range(count - 1, -1, -1):
        result = result * step + float(taps[k])
    return result


@kernel
def _blend(solver: Solver, response: Floats, count: int, share: float) -> None:
    for k in range(0, count, LANES):
        store(response, k, load(solver.too_short, k) * (1 - share) + load(solver.too_long, k) * share)


@kernel
def _fold(filters: Filters, solution: Solution, response: Floats, count: int, whole: int) -> None:
    first, reach = 0, filters.reach
    while count > 1 and response[count - 1] == 0:
        count -= 1
    while first < count - 1 and response[first] == 0:
        first += 1
    for k in range(count, count + 2 * reach + LANES, LANES):
        store(response, k, 0.0)
    solution.lag, solution.count = whole + first - reach, count - first + 2 * reach
    for j in range(0, solution.count, LANES):
        taps = float_lanes(0.0)
        for k in range(-reach, reach + 1):
            taps += load(response, first + j - reach + k) * filters.damping[abs(k)]
        store(solution.taps, j, taps)
