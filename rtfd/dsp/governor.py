"""Lowers the feedback of a swept loop that has stopped dying away.

No reader gains at a steady delay. But it can overshoot between samples, and a sweep at an audio rate can pick out the
same overshoot on every trip. A loop that only delays loses its feedback on each trip, which bounds what it can hold.
The governor does nothing until a loop is well past that bound. It judges once in each cell of CHUNK frames.
"""

import math
from typing import Any, Self

from rtfd.dsp.control import CHUNK, Control, clamp
from rtfd.dsp.shapes import MOST_FEEDBACK
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import (
    LANES,
    Lanes,
    double_lanes,
    float_lanes,
    greater,
    lane_numbers,
    lesser,
    load,
    select,
    smallest,
)
from rtfd.native.memory import Doubles, Floats, Struct

_MARGIN, _OVERSHOOT = 4.0, 1.5
_LEAST_FEEDBACK = 0.4  # at which no reader overshoots by enough
_FALL, _RISE = 0.99, 1.001  # of the feedback, in a cell
_RISE_WHILE_SWEPT = 1.00001
_REACH = 32.0  # samples by which a reader or a filter may stretch a trip
_SILENT = 1e-7


class Governor(Struct):
    most: float  # feedback
    rate: float
    control: Control  # of the feedback
    cell: int
    is_watching: bool
    entering: float  # this cell's peaks
    circling: float
    delay: float
    feedback: float
    speed: float  # in samples of delay per frame
    last: float  # of the delays
    longest: float  # of the recent delays
    bound: float
    trusting: float  # frames for which the loop may still give what was in it before

    @classmethod
    def new(cls, feedback: Control, rate: float) -> Self:
        return cls(most=MOST_FEEDBACK, rate=rate, control=feedback)


@kernel
def govern(governor: Governor, is_swept: bool, frame: int) -> None:
    """Call it once in each chunk. If it then `is_watching`, show it each channel with `observe`."""
    if frame & -CHUNK != governor.cell:
        governor.cell = frame & -CHUNK
        if governor.is_watching:
            _judge(governor)
        else:
            governor.most, governor.longest = lesser(governor.most * _RISE, MOST_FEEDBACK), 0.0
    governor.is_watching = is_swept


@cold
def observe(governor: Governor, dry: Floats, wet: Floats, base: float, delays: Doubles, span: Any) -> None:
    """`span` is the channel, and the frames of the chunk to start and stop at."""
    channel, start, stop = span
    entering, circling, feedback = float_lanes(0.0), float_lanes(0.0), double_lanes(0.0)
    delay, speed = double_lanes(-base), double_lanes(0.0)
    for i in range(start, stop, LANES):
        entering = _larger(abs(load(dry, i)), entering, stop - i)
        circling = _larger(abs(load(wet, i)), circling, stop - i)
        if channel == 0:
            feedback = _larger(abs(load(governor.control.values, i)), feedback, stop - i)
            speed = _larger(abs(load(delays, i + 1) - load(delays, i)), speed, stop - i - 1)
        delay = _larger(load(delays, i), delay, stop - i)
    governor.entering = greater(_largest(entering), governor.entering)
    governor.circling = greater(_largest(circling), governor.circling)
    governor.delay = greater(_largest(delay) + base, governor.delay)
    if channel == 0:
        governor.feedback = greater(_largest(feedback), governor.feedback)
        governor.speed = greater(greater(_largest(speed), abs(delays[start] - governor.last)), governor.speed)
        governor.last = delays[stop - 1]


@kernel
def _larger(values: Lanes, so_far: Lanes, count: int) -> Lanes:
    return select(lane_numbers() < count, greater(values, so_far), so_far)


@kernel
def _largest(values: Lanes) -> float:
    return -float(smallest(0 - values))


@cold
def _judge(governor: Governor) -> None:
    if governor.delay > 1.5 * governor.longest:
        governor.trusting = 2 * governor.delay + CHUNK
    kept = 1 - CHUNK / (governor.rate + 8 * governor.longest)
    governor.longest = greater(governor.longest * kept, governor.delay)
    # The bound falls half as fast as the sound must, which leaves room for the sum of all the earlier trips.
    root = math.sqrt(clamp(governor.feedback, _LEAST_FEEDBACK, MOST_FEEDBACK))
    fresh = _MARGIN * lesser(governor.entering / (1 - root), 1 + governor.entering)
    if governor.speed > 1:  # The head turns back on itself, so no resonance can explain a full loop.
        fresh = lesser(greater(_MARGIN * governor.entering, 1.0), fresh)
    governor.bound = greater(governor.bound, fresh)
    if governor.trusting > 0:
        governor.trusting -= CHUNK
        governor.bound = greater(governor.circling * (_OVERSHOOT if governor.speed > 1 else _MARGIN), governor.bound)
    if governor.circling > greater(governor.bound, _SILENT):
        governor.most = greater(lesser(governor.most, governor.feedback) * _FALL, _LEAST_FEEDBACK)
    else:
        governor.most = lesser(governor.most * _RISE_WHILE_SWEPT, MOST_FEEDBACK)
    governor.bound *= math.exp(math.log(root) * CHUNK / (governor.longest + _REACH))
    governor.entering, governor.circling, governor.delay, governor.feedback = 0.0, 0.0, 0.0, 0.0
    governor.speed = 0.0
