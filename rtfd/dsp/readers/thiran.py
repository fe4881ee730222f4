"""Thiran allpass readers, plain and truncated, with their transients suppressed at every frame.

Välimäki and Laakso rebuild a recursive filter's state after a change by running the new filter over the recent
input. Here every frame does that, in a lane of its own. The output is then always the steady output of that
frame's filter, so neither a step nor a sweep leaves a transient, and modulation cannot make the filter diverge.
"""

from typing import Any

from rtfd.dsp.line import Line
from rtfd.dsp.readers.reader import Reader, sweep
from rtfd.native.intrinsics import scratch_floats
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, load, select, some, store
from rtfd.native.memory import Doubles, Floats

STEP = 4  # A window is a multiple of this.
SLOW_BELOW = -0.2  # From this d up, the short window is enough.
_KEPT = 32  # states, in a ring by their age


@kernel
def _next_coefficient(reader: Reader, previous: Lanes, d: Lanes, k: int) -> Lanes:
    """Of z^-(k + 1)."""
    return previous * ((d + k) * reader.coefficients[k] / (d + (k + reader.degree + 1)))


@kernel
def _allpass(reader: Reader, _order: int, tap: Any, source: Any, fraction: Lanes) -> Lanes:
    """The first order's response is a, and then (1 - a²)(-a)^k. Its odd and even taps do not wait for each other."""
    a = _next_coefficient(reader, float_lanes(1.0), fraction - 0.5, 0)
    squared, odd, even = a * a, float_lanes(0.0), float_lanes(0.0)
    for age in range(reader.window - 1, 3, -STEP):
        odd = (odd * squared + tap(source, age)) * squared + tap(source, age - 2)
        even = (even * squared + tap(source, age - 1)) * squared + tap(source, age - 3)
    odd, even = (odd * squared + tap(source, 3)) * squared + tap(source, 1), even * squared + tap(source, 2)
    return a * tap(source, 0) + (1 - squared) * (odd - a * even)


@kernel
def _short_thiran(reader: Reader, order: int, tap: Any, source: Any, fraction: Lanes) -> Lanes:
    """As `_thiran`, for a constant order from 2 to 4, with the state in registers."""
    d = fraction - 0.5
    a1 = _next_coefficient(reader, float_lanes(1.0), d, 0)
    a2 = _next_coefficient(reader, a1, d, 1)
    a3 = _next_coefficient(reader, a2, d, 2)
    a4 = _next_coefficient(reader, a3, d, 3)
    w0 = w1 = w2 = w3 = w4 = float_lanes(0.0)
    # Most fractions forget far sooner than the worst. Each lane starts at its own age, whatever the others need.
    is_slow = d < SLOW_BELOW
    for first in range(reader.window if some(is_slow) else reader.short_window, 0, -STEP):
        is_heard = is_slow | (float_lanes(first) <= reader.short_window)
        for k in range(1, STEP + 1):  # Unrolled, so that the states need not be moved along.
            w0, w1, w2, w3, w4 = select(is_heard, tap(source, first - k), 0.0), w0, w1, w2, w3
            if order > 3:
                w0 -= a4 * w4
            if order > 2:
                w0 -= a3 * w3
            w0 -= a2 * w2
            w0 -= a1 * w1
    if order == 2:
        return w2 + a1 * w1 + a2 * w0
    if order == 3:
        return w3 + a1 * w2 + a2 * w1 + a3 * w0
    return w4 + a1 * w3 + a2 * w2 + a3 * w1 + a4 * w0


@kernel
def _thiran(reader: Reader, order: int, tap: Any, source: Any, fraction: Lanes) -> Lanes:
    """Direct form II, from the oldest tap to the newest. The newest state is used last, as it is ready last."""
    a, states, coefficient = scratch_floats(), scratch_floats(), float_lanes(1.0)
    for k in range(order):
        coefficient = _next_coefficient(reader, coefficient, fraction - 0.5, k)
        store(a, k * LANES, coefficient)
    for k in range(order + 1):
        store(states, (reader.window + k) % _KEPT * LANES, 0.0)
    for age in range(reader.window - 1, -1, -1):
        newest = tap(source, age)
        for k in range(order, 0, -1):
            newest -= load(a, (k - 1) * LANES) * load(states, (age + k) % _KEPT * LANES)
        store(states, age % _KEPT * LANES, newest)
    result = load(states, order * LANES)
    for k in range(order):
        result += load(a, (order - 1 - k) * LANES) * load(states, k * LANES)
    return result


@entry
def read_thiran(
    reader: Reader, line: Line, frame: int, base: float, delays: Doubles, out: Floats, frames: int, shortest: float
) -> None:
    job = (line, frame, base, delays, out, frames, shortest)
    if reader.order == 1:
        sweep(_allpass, 1, reader, job)
    elif reader.order == 2:
        sweep(_short_thiran, 2, reader, job)
    elif reader.order == 3:
        sweep(_short_thiran, 3, reader, job)
    elif reader.order == 4:
        sweep(_short_thiran, 4, reader, job)
    else:
        sweep(_thiran, reader.order, reader, job)
