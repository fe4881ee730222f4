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
from rtfd.native.lanes import LANES, Lanes, float_lanes, load, store
from rtfd.native.memory import Doubles, Floats


@kernel
def _thiran(reader: Reader, order: int, tap: Any, source: Any, fraction: Lanes) -> Lanes:
    a, state = scratch_floats(), scratch_floats()  # a[k] holds the coefficient of z^-(k + 1)
    d, prototype = fraction - 0.5, reader.degree
    coefficient = float_lanes(1.0)
    for k in range(order):
        coefficient *= (d + k) * reader.coefficients[k] / (d + (k + prototype + 1))
        store(a, k * LANES, coefficient)
        store(state, k * LANES, 0.0)
    # Direct form II, from the oldest tap to the newest. The newest state comes last, as it is ready last.
    oldest = newest = float_lanes(0.0)
    for age in range(reader.window - 1, -1, -1):
        newest, oldest = tap(source, age), load(state, (order - 1) * LANES)
        for k in range(order - 1, -1, -1):
            newest -= load(a, k * LANES) * load(state, k * LANES)
        for k in range(order - 1, 0, -1):
            store(state, k * LANES, load(state, (k - 1) * LANES))
        store(state, 0, newest)
    result = oldest
    for k in range(order):
        result += load(a, (order - 1 - k) * LANES) * load(state, k * LANES)
    return result


@entry
def read_thiran(
    reader: Reader, line: Line, frame: int, base: float, delays: Doubles, out: Floats, frames: int, shortest: float
) -> None:
    job = (line, frame, base, delays, out, frames, shortest)
    # With a constant order the state stays in registers.
    if reader.order == 1:
        sweep(_thiran, 1, reader, job)
    elif reader.order == 2:
        sweep(_thiran, 2, reader, job)
    elif reader.order == 3:
        sweep(_thiran, 3, reader, job)
    elif reader.order == 4:
        sweep(_thiran, 4, reader, job)
    else:
        sweep(_thiran, reader.order, reader, job)
