"""One more head on an echo's tape, at a share of the way to the main one."""

from typing import Any

from rtfd.dsp.control import Control, lanes_of, rests_at
from rtfd.dsp.head import Head, read_blended, steer
from rtfd.dsp.line import Line
from rtfd.dsp.readers.reader import Reader
from rtfd.native.intrinsics import scratch_floats
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, greater, lane_numbers, load, select, store
from rtfd.native.memory import Array, Floats, Struct


class EarlyHead(Struct):
    level: Control
    place: Control
    head: Head
    lines: Array[Line]
    lag: int  # by which the lines are behind the input


@kernel
def is_lifted(early: EarlyHead) -> bool:
    """Whether it is silent in this chunk. It then comes down wherever it is next wanted."""
    if not rests_at(early.level, 0.0):
        return False
    early.head.started, early.head.fade_length = False, 0
    return True


@kernel
def add_head(early: EarlyHead, reader: Reader, request: Any, wobble: Control, span: Any, outs: Array[Floats]) -> None:
    """`request` is the main head's, and `span` the chunk's first frame and its length. Write the lines first."""
    delay, change, fade = request
    frame, frames = span
    own = (greater((delay + early.lag) * early.place.target - early.lag, 0.0), change, fade)
    start, played = 0, scratch_floats()
    while start < frames:
        stop = steer(early.head, own, wobble, early.lines[0], (frame, start, frames))
        for side in range(len(outs)):
            read_blended(early.head, reader, early.lines[side], (frame, start, stop), played, reader.minimum)
            for i in range(start, stop, LANES):
                added = select(lane_numbers() < stop - i, load(played, i) * lanes_of(early.level, i), 0.0)
                store(outs[side], i, load(outs[side], i) + added)
        start = stop
