"""Thiran allpass readers, plain and truncated, with their transients suppressed at every frame.

Välimäki and Laakso rebuild a recursive filter's state after a change by running the new filter over the recent
input. Here every frame does that, in a lane of its own. The output is then always the steady output of that
frame's filter, so neither a step nor a sweep leaves a transient, and modulation cannot make the filter diverge.
"""

from typing import Any

from rtfd.dsp.line import Line
from rtfd.dsp.readers.reader import Reader, Taps, filtered, find_taps, fractions_at, no_lanes, sweep
from rtfd.native.intrinsics import scratch_floats, scratch_ints, shifted
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, load, select, some, store
from rtfd.native.memory import Doubles, Floats

STEP = 4  # A window is a multiple of this.
SLOW_BELOW = -0.2  # From this d up, the short window is enough.
SHORT_ORDERS = 4  # After so many coefficients comes a cubic in d, for the slow pole.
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
def _sweep_short(order: int, reader: Reader, job: Any, found: Taps) -> None:
    """What a recursion starts from takes a pass of its own, so that none waits for divisions or for `_oldest`."""
    line, _, _, _, out, frames, _ = job
    first, second, third, fourth = scratch_floats(), scratch_floats(), scratch_floats(), scratch_floats()
    poles, oldest, fit = scratch_floats(), scratch_floats(), shifted(reader.coefficients, SHORT_ORDERS)
    for i in range(0, frames, LANES):
        d = fractions_at(found, i) - 0.5
        store(first, i, _next_coefficient(reader, float_lanes(1.0), d, 0))
        store(second, i, _next_coefficient(reader, load(first, i), d, 1))
        store(third, i, _next_coefficient(reader, load(second, i), d, 2))
        store(fourth, i, _next_coefficient(reader, load(third, i), d, 3))
        pole = float_lanes(0.0)
        if some(d < SLOW_BELOW):
            pole = select(d < SLOW_BELOW, ((d * fit[0] + fit[1]) * d + fit[2]) * d + fit[3], 0.0)
            store(oldest, i, filtered(_oldest, order, (reader, pole), line, found, i))
        else:
            store(oldest, i, pole)
        store(poles, i, pole)
    for i in range(0, frames, LANES):
        a = (load(first, i), load(second, i), load(third, i), load(fourth, i))
        store(out, i, filtered(_short_thiran, order, (reader, a, load(poles, i), load(oldest, i)), line, found, i))


@kernel
def _oldest(coefficients: Any, _order: int, tap: Any, source: Any, _fraction: Lanes) -> Lanes:
    """The taps before the short window, as one. By the window's end only one real pole remembers them."""
    (reader, pole), plain = coefficients, (source[0], source[1], no_lanes())
    total = select(source[2], tap(plain, reader.window), 0.0)
    for age in range(reader.window - 1, reader.short_window, -1):
        total = total * pole + tap(plain, age)
    return total


@kernel
def _short_thiran(coefficients: Any, order: int, tap: Any, source: Any, _fraction: Lanes) -> Lanes:
    """As `_thiran`, for a constant order from 2 to 4, with the state in registers.

    All lanes take the same plain loads, and those that are a sample later start and stop a step sooner.
    """
    (reader, a, pole, oldest), is_later, plain = coefficients, source[2], (source[0], source[1], no_lanes())
    (a1, a2, a3, _), top, zero = a, reader.short_window, float_lanes(0.0)
    oldest = oldest * pole + tap(plain, top)
    earlier = select(is_later, oldest, 0.0)
    w = (oldest * select(is_later, -a1, pole) + tap(plain, top - 1), earlier, zero, zero, zero)
    for age in range(top - 2, 2, -STEP):  # Unrolled, so that the states need not be moved along.
        for k in range(STEP):
            w = _step(order, a, w, tap(plain, age - k))
    w = _step(order, a, _step(order, a, w, tap(plain, 2)), tap(plain, 1))
    w = _chosen(is_later, w, _step(order, a, w, tap(plain, 0)))
    if order == 2:
        return w[2] + a1 * w[1] + a2 * w[0]
    if order == 3:
        return w[3] + a1 * w[2] + a2 * w[1] + a3 * w[0]
    return w[4] + a1 * w[3] + a2 * w[2] + a3 * w[1] + a[3] * w[0]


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
    job, found = (line, frame, base, delays, out, frames, shortest), (scratch_floats(), scratch_ints(), scratch_ints())
    find_taps(reader, job, found)
    if reader.order == 1:
        sweep(_allpass, 1, reader, job, found)
    elif reader.order == 2:
        _sweep_short(2, reader, job, found)
    elif reader.order == 3:
        _sweep_short(3, reader, job, found)
    elif reader.order == 4:
        _sweep_short(4, reader, job, found)
    else:
        sweep(_thiran, reader.order, reader, job, found)
