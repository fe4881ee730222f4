"""Reads a line backward, piece by piece. Each piece starts at the present, and fades in over the end of the last."""

from typing import Any, Self

from rtfd.dsp.control import clamp
from rtfd.dsp.line import Line
from rtfd.dsp.oscillator import quarter_sine
from rtfd.dsp.readers.reader import Reader, read
from rtfd.dsp.shapes import ease
from rtfd.native.intrinsics import scratch_doubles, scratch_floats, shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, double_lanes, float_lanes, lane_numbers, lesser, load, store
from rtfd.native.memory import Doubles, Floats, Struct

_FADE_SECONDS = 0.02
_NEAREST_SECONDS = 0.004  # room for wow, and for the reader


class Backward(Struct):
    longest_fade: int
    nearest: int
    age: int  # of this piece, in frames
    length: int
    last_length: int
    fade: int

    @classmethod
    def new(cls, rate: float) -> Self:
        return cls(longest_fade=int(_FADE_SECONDS * rate), nearest=int(_NEAREST_SECONDS * rate))

    @staticmethod
    def line_length(longest: float, rate: float) -> float:
        return 2 * (longest + (_FADE_SECONDS + _NEAREST_SECONDS) * rate) + 2


@kernel
def rewind(backward: Backward) -> None:
    backward.age, backward.length = 0, 0


@kernel
def plan_piece(backward: Backward, length: float, line: Line, start: int, stop: int) -> int:
    """Return the frame at which this piece ends, or `stop`. Read up to there, and then add the frames to `age`."""
    if backward.age >= backward.length:
        room = line.longest / 2 - backward.longest_fade - backward.nearest
        backward.age, backward.last_length = 0, backward.length
        backward.length = int(clamp(lesser(length, room) + 0.5, 4.0, 1e12))
        backward.fade = lesser(backward.length >> 1, backward.longest_fade)
    return lesser(start + backward.length - backward.age, stop)


@kernel
def read_backward(backward: Backward, reader: Reader, line: Line, span: Any, swings: Doubles, out: Floats) -> None:
    """Write the span's frames to the line first. `swings` is added to the delays."""
    frame, start, stop = span
    delays, leaving, frames = scratch_doubles(), scratch_floats(), stop - start
    for i in range(0, frames, LANES):
        store(delays, i, double_lanes(lane_numbers() + (backward.age + i)) * 2 + load(swings, start + i))
    read(reader, line, frame + start, 1.0 * backward.nearest, delays, shifted(out, start), frames)
    if backward.age < backward.fade:
        read(reader, line, frame + start, backward.nearest + 2.0 * backward.last_length, delays, leaving, frames)
        for i in range(0, frames, LANES):
            # By power, since the two pieces are unrelated.
            share = ease(float_lanes(lane_numbers() + (backward.age + i)) / backward.fade)
            faded = load(out, start + i) * quarter_sine(share) + load(leaving, i) * quarter_sine(1 - share)
            store(out, start + i, faded)
