"""The way onto an echo's tape, in stereo: saturation, and then a tone filter. Together they take `lag` frames."""

from typing import Any, Self

from rtfd.dsp.blur import blurred, first_tap
from rtfd.dsp.control import Control, Derived, derive, lanes_of, rests_at
from rtfd.dsp.line import Line, write_lanes
from rtfd.dsp.oversampling import LATENCY
from rtfd.dsp.saturation import Saturator, is_busy, saturated
from rtfd.dsp.shapes import ease
from rtfd.dsp.tone import closed_share
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, greater, load
from rtfd.native.memory import Array, Struct

_RUNAWAY_TAP = 0.1


class Recorder(Struct):
    inlets: Array[Line]  # before the tone filter
    lines: Array[Line]
    tone: Control
    open_tone: float
    freeze: Control  # takes the tone filter out
    runaway: Control  # dulls the top a little, or an oscillation would climb to where the tape cannot squash it
    lag: int
    first_taps: Derived
    saturators: Array[Saturator]
    saturates: bool  # in this chunk

    @classmethod
    def new(cls, lag: int, **parts: Any) -> Self:
        saturators = Array(Saturator.new(2 * lag) for _ in range(2))
        return cls(lag=lag, first_taps=Derived.new(), saturators=saturators, **parts)


@kernel
def begin_recording(recorder: Recorder, is_saturated: bool, frame: int, frames: int) -> None:
    """Call it once in each chunk. Then give each run to `take_saturated` if it `saturates`, and else to `take`."""
    derive(recorder.first_taps, first_tap, recorder.tone, frames)
    recorder.saturates = is_busy(recorder.saturators[0], is_saturated, frame)


@kernel
def take(recorder: Recorder, side: int, frame: int, x: Lanes) -> None:
    write_lanes(recorder.inlets[side], frame, x)


@kernel
def take_saturated(recorder: Recorder, side: int, frame: int, x: Lanes, gain: Lanes, hardness_squared: Lanes) -> None:
    take(recorder, side, frame, saturated(recorder.saturators[side], frame, x, gain, hardness_squared))


@kernel
def record(recorder: Recorder, side: int, frame: int, start: int, stop: int) -> None:
    """Put a run that has been taken onto the line."""
    lag, repairs = recorder.lag, recorder.saturators[side].repairs
    for i in range(start, stop, LANES):
        sound = _toned(recorder, recorder.inlets[side], frame, i, lag)
        if recorder.saturates and lag >= LATENCY:  # The repairs come late, so the filter reaches less far into them.
            sound += _toned(recorder, repairs, frame, i, lag - LATENCY)
        write_lanes(recorder.lines[side], frame + i, sound)


@kernel
def _toned(recorder: Recorder, line: Line, frame: int, i: int, lag: int) -> Lanes:
    middle = frame + i - lag
    sound = load(line.samples, middle & line.mask)
    if rests_at(recorder.tone, recorder.open_tone) and rests_at(recorder.runaway, 0.0):
        return sound
    share, first = closed_share(recorder.tone, recorder.open_tone, i), load(recorder.first_taps.values, i)
    if not rests_at(recorder.runaway, 0.0):
        dulled = ease(lanes_of(recorder.runaway, i) * 10)
        share, first = share + (1 - share) * dulled, greater(first, dulled * _RUNAWAY_TAP)
    return sound + (blurred(line, middle, first, lag) - sound) * (share * (1 - lanes_of(recorder.freeze, i)))
