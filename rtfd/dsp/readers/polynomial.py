"""Lagrange interpolation in its three forms, and the Farrow structure for any FIR design.

The filter's delay is D = (order - 1) / 2 + fraction: the central interval, where the gain is at most 1.
"""

from typing import Any

import numpy as np

from rtfd.dsp.line import Line, window
from rtfd.dsp.readers.reader import Reader, find_taps, sweep
from rtfd.native.intrinsics import scratch_doubles, scratch_floats, scratch_ints
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import LANES, Lanes, double_lanes, float_lanes, load, select, store
from rtfd.native.memory import Doubles, Floats


@kernel
def _exact_when_whole(result: Lanes, order: int, tap: Any, source: Any, fraction: Lanes) -> Lanes:
    return select(fraction == (0.0 if order & 1 else 0.5), tap(source, order >> 1), result)


@kernel
def _lagrange(reader: Reader, order: int, tap: Any, source: Any, fraction: Lanes) -> Lanes:
    """The sum over k of x[k] w[k] times the product of (D - j) for j other than k, in one pass."""
    if order == 1:
        return tap(source, 0) + fraction * (tap(source, 1) - tap(source, 0))
    product = fraction + (order - 1) / 2
    result = tap(source, 0) * reader.coefficients[0]
    for k in range(1, order + 1):
        distance = fraction + ((order - 1) / 2 - k)
        result = result * distance + product * reader.coefficients[k] * tap(source, k)
        product *= distance
    return _exact_when_whole(result, order, tap, source, fraction)


@kernel
def _farrow(reader: Reader, order: int, tap: Any, source: Any, fraction: Lanes) -> Lanes:
    """Fixed FIR branches, combined by Horner's rule in the fraction."""
    variable = 2 * fraction - 1 if reader.centred else fraction
    result = float_lanes(0.0)
    for power in range(reader.degree, -1, -1):
        branch = float_lanes(0.0)
        for k in range(order + 1):
            branch += tap(source, k) * reader.coefficients[power * (order + 1) + k]
        result = result * variable + branch
    return _exact_when_whole(result, order, tap, source, fraction)


@kernel
def _newton(reader: Reader, order: int, tap: Any, source: Any, fraction: Lanes) -> Lanes:
    """Tassart and Depalle's series: the sum of (D over k) times the kth difference. Its terms cancel, hence float64."""
    differences = scratch_doubles()
    for k in range(order + 1):
        store(differences, k * LANES, tap(source, k))
    delay = double_lanes(fraction) + (order - 1) / 2
    result, binomial = load(differences, 0), double_lanes(1.0)
    for term in range(1, order + 1):
        for k in range(order + 1 - term):
            store(differences, k * LANES, load(differences, (k + 1) * LANES) - load(differences, k * LANES))
        binomial *= (delay - (term - 1)) * (1 / term)
        result += binomial * load(differences, 0)
    return _exact_when_whole(float_lanes(result), order, tap, source, fraction)


@kernel
def lagrange_at(line: Line, frame: int, delay: float, order: int) -> float:
    """One sample, for a constant odd order. The weights depend on the delay alone, so a loop need not redo them."""
    whole = int(delay)
    position, newest = delay - whole + (order >> 1), window(line, frame - whole + (order >> 1), order)
    result, earlier = np.float32(0.0), 1.0
    for k in range(order + 1):
        later, divisor = 1.0, 1
        for j in range(order, -1, -1):
            later *= position - j if j > k else 1.0
            divisor *= k - j if j != k else 1
        result += newest[-k] * np.float32(earlier * later * (1 / divisor))
        earlier *= position - k
    return float(result)


@entry
def read_lagrange(
    reader: Reader, line: Line, frame: int, base: float, delays: Doubles, out: Floats, frames: int, shortest: float
) -> None:
    job, found = (line, frame, base, delays, out, frames, shortest), (scratch_floats(), scratch_ints(), scratch_ints())
    find_taps(reader, job, found)
    # A constant order lets the compiler unroll the usual ones.
    if reader.order == 1:
        sweep(_lagrange, 1, reader, job, found)
    elif reader.order == 3:
        sweep(_lagrange, 3, reader, job, found)
    elif reader.order == 5:
        sweep(_lagrange, 5, reader, job, found)
    elif reader.order == 7:
        sweep(_lagrange, 7, reader, job, found)
    else:
        sweep(_lagrange, reader.order, reader, job, found)


@entry
def read_farrow(
    reader: Reader, line: Line, frame: int, base: float, delays: Doubles, out: Floats, frames: int, shortest: float
) -> None:
    job, found = (line, frame, base, delays, out, frames, shortest), (scratch_floats(), scratch_ints(), scratch_ints())
    find_taps(reader, job, found)
    sweep(_farrow, reader.order, reader, job, found)


@entry
def read_newton(
    reader: Reader, line: Line, frame: int, base: float, delays: Doubles, out: Floats, frames: int, shortest: float
) -> None:
    job, found = (line, frame, base, delays, out, frames, shortest), (scratch_floats(), scratch_ints(), scratch_ints())
    find_taps(reader, job, found)
    sweep(_newton, reader.order, reader, job, found)
