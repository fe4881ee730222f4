"""Thiran allpass readers, plain and truncated, with their transients suppressed at every frame.

Välimäki and Laakso rebuild a recursive filter's state after a change by running the new filter over the recent
input. Here every frame does that, in a lane of its own. The output is then always the steady output of that
frame's filter, so neither a step nor a sweep leaves a transient, and modulation cannot make the filter diverge.
"""

from typing import Any

from rtfd.dsp.line import Line
from rtfd.dsp.readers.reader import Reader, no_lanes, sweep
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
    rest = odd - a * even
    return rest + a * (tap(source, 0) - a * rest)  # A sum of two products could be fused either way.


@kernel
def _short_thiran(reader: Reader, order: int, tap: Any, source: Any, fraction: Lanes) -> Lanes:
    """As `_thiran`, for a constant order from 2 to 4, with the state in registers.

    All lanes take the same plain loads, and those that are a sample later start and stop a step sooner. Most
    fractions forget far sooner than the worst, so each lane has one of two windows, whatever its neighbours need.
    """
    d, is_later, plain = fraction - 0.5, source[2], (source[0], source[1], no_lanes())
    a1 = _next_coefficient(reader, float_lanes(1.0), d, 0)
    a2 = _next_coefficient(reader, a1, d, 1)
    a3 = _next_coefficient(reader, a2, d, 2)
    a = (a1, a2, a3, _next_coefficient(reader, a3, d, 3))
    zero, is_slow = float_lanes(0.0), d < SLOW_BELOW
    w, top, is_started = (zero, zero, zero, zero, zero), reader.short_window, is_later
    if some(is_slow) and reader.window > top:
        w = _step(order, a, w, select(is_later, tap(plain, reader.window), 0.0))
        for k in range(1, STEP):  # After the loop, these would share products with it, which would then not be fused.
            w = _step(order, a, w, tap(plain, reader.window - k))
        w = _run(order, a, w, tap, plain, reader.window - (STEP - 1), top + 1)
        w, is_started = _chosen(is_slow, w, (zero, zero, zero, zero, zero)), is_later | is_slow
    w = _run(order, a, _step(order, a, w, select(is_started, tap(plain, top), 0.0)), tap, plain, top, STEP)
    for k in range(STEP - 1, 0, -1):
        w = _step(order, a, w, tap(plain, k))
    w = _chosen(is_later, w, _step(order, a, w, tap(plain, 0)))
    if order == 2:
        return w[2] + a1 * w[1] + a2 * w[0]
    if order == 3:
        return w[3] + a1 * w[2] + a2 * w[1] + a3 * w[0]
    return w[4] + a1 * w[3] + a2 * w[2] + a3 * w[1] + a[3] * w[0]


@kernel
def _run(order: int, a: Any, w: Any, tap: Any, source: Any, done: int, last: int) -> Any:
    """Go on from the tap after `done` to the tap `last`. It is unrolled, so that the states need not be moved along."""
    for age in range(done, last, -STEP):
        for k in range(1, STEP + 1):
            w = _step(order, a, w, tap(source, age - k))
    return w


@kernel
def _step(order: int, a: Any, w: Any, newest: Lanes) -> Any:
    if order > 3:
        newest -= a[3] * w[3]
    if order > 2:
        newest -= a[2] * w[2]
    return newest - a[1] * w[1] - a[0] * w[0], w[0], w[1], w[2], w[3]


@kernel
def _chosen(which: Lanes, w: Any, others: Any) -> Any:
    return (
        select(which, w[0], others[0]),
        select(which, w[1], others[1]),
        select(which, w[2], others[2]),
        select(which, w[3], others[3]),
        select(which, w[4], others[4]),
    )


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
