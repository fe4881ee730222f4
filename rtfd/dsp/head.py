"""A read head whose delay can be changed while it plays: it glides, or crossfades to a second head."""

import math
from typing import Any, Self

from rtfd.dsp.control import CHUNK, Control, clamp, next_chunk
from rtfd.dsp.line import Line
from rtfd.dsp.oscillator import quarter_sine
from rtfd.dsp.readers.reader import Reader, loop_run, narrow
from rtfd.dsp.splice import best_jump
from rtfd.native.intrinsics import call, shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import (
    LANES,
    Lanes,
    double_lanes,
    greater,
    lane_numbers,
    lesser,
    load,
    select,
    smallest,
    store,
)
from rtfd.native.memory import Doubles, Floats, Struct

CHANGES = ("auto", "glide", "crossfade", "splice")
_AUTO, _GLIDE, _CROSSFADE, _SPLICE = range(4)
SPLICE_SECONDS = 0.025  # how far a splice looks, and over how much signal: one period of 40 Hz

# Speeds are in samples of delay per sample.
_SEMITONE = 1 - 2 ** (-1 / 12)
_OCTAVE_UP, _OCTAVE_DOWN = -1.0, 0.5
_AFTER_SPLICE = 0.025
_ARRIVED = 1e-6


class Glide(Struct):
    """A delay on its way to a target, through three lags in a row, the first of them limited in speed."""

    target: float
    first: float
    second: float
    delay: float
    pace: float
    until: int  # It counts as on its way up to this frame, on the grid of chunks, even if it arrives sooner.
    fastest_fall: float
    fastest_rise: float
    delays: Doubles  # with the modulation, while it is on its way
    base: float  # for this span, the delay at frame i is base + offsets[i]
    offsets: Doubles
    start: int  # of this span
    before: float  # the delay just before it, or NaN
    last: float  # at its end


class Head(Struct):
    started: bool
    requested: float  # differs from the playing head's target only after a splice
    playing: Glide
    leaving: Glide
    fade_length: int
    fade_done: int
    fading: bool  # in this span
    progress: Floats  # of the fade at each frame, from 0 to 1
    faded: Floats  # what the leaving head read
    reach: int  # of a splice, in samples

    @classmethod
    def new(cls, rate: float) -> Self:
        glides = {name: Glide(delays=Doubles(CHUNK)) for name in ("playing", "leaving")}
        return cls(**glides, progress=Floats(CHUNK), faded=Floats(CHUNK), reach=int(SPLICE_SECONDS * rate))

    @staticmethod
    def line_length(longest: float, rate: float) -> float:
        """With room for a splice to look at."""
        return longest + 2 * int(SPLICE_SECONDS * rate)

    def delay(self) -> float:
        """Roughly where the head is, in samples, for a display. The two glides trade places, so ask the request."""
        glide = min(self.playing, self.leaving, key=lambda it: abs(it.target - self.requested))
        return glide.delay if math.isnan(glide.last) else glide.last


@kernel
def steer(head: Head, request: tuple[float, int, float], modulation: Control, line: Line, span: Any) -> int:
    """Plan the head's path over as much of a span as one plan covers, and return the frame at which that stops.

    `request` is the delay wanted, the way to change and the length of a fade. `span` is the chunk's frame count at
    its index 0, and the indices to start and stop at. A request made during a fade waits for the fade's end.
    """
    target, change, fade = request
    frame, start, stop = span
    if not head.started:
        head.started, head.requested = True, target
        _place(head.playing, target)
    if head.fade_done >= head.fade_length and target != head.playing.target:
        _begin_change(head, target, change, fade, line, frame + start, modulation.values[start])
        head.requested = target
    head.fading = head.fade_done < head.fade_length
    if head.fading:
        stop = lesser(stop, start + head.fade_length - head.fade_done)
        for i in range(start, stop, LANES):
            store(head.progress, i, double_lanes(lane_numbers() + (head.fade_done + i - start + 1)) / head.fade_length)
        head.fade_done += stop - start
        _travel(head.leaving, modulation, frame, start, stop)
    _travel(head.playing, modulation, frame, start, stop)
    return int(stop)


@kernel
def is_at_rest(head: Head, target: float, frame: int) -> bool:
    """Whether `steer` would leave it at `target` plus the modulation. If so, `stay` may stand in for that."""
    glide = head.playing  # One that is on its way has an `until` ahead, or has it at this very frame.
    return (
        head.started
        and head.fade_done >= head.fade_length
        and frame > glide.until
        and target == glide.target == glide.delay
    )


@kernel
def stay(head: Head, modulation: Control, frames: int) -> None:
    head.fading, head.playing.last = False, head.playing.target + modulation.values[frames - 1]


@cold
def _begin_change(head: Head, target: float, change: int, fade: float, line: Line, frame: int, offset: float) -> None:
    glide, lag = head.playing, greater(fade / 3, 1.0)
    if fade < 1:
        _place(glide, target)
    elif change == _GLIDE:
        _aim(glide, target, lag, _OCTAVE_UP, _OCTAVE_DOWN)
    elif target == head.requested:
        _aim(glide, target, lag, -_AFTER_SPLICE, _AFTER_SPLICE)
    elif change != _CROSSFADE and _top_speed(glide, target, lag) < _SEMITONE:
        _aim(glide, target, lag, -_SEMITONE * 8, _SEMITONE * 8)
    else:
        head.playing, head.leaving = head.leaving, glide
        head.fade_done, head.fade_length = 0, int(fade + 0.5)
        _place(head.playing, target)
        if change == _SPLICE:
            wanted, room = target + offset, line.longest - head.reach
            low = greater(lesser(wanted - head.reach / 2, room - head.reach), lesser(wanted, 64.0))
            now = clamp(glide.delay + offset, 0.0, room)
            landing = best_jump(line, frame, now, wanted, low, lesser(low + head.reach, room), head.reach)
            # It holds still for the fade, or the heads would drift out of phase, and then goes on to the target.
            _place(head.playing, landing - offset)


@kernel
def _place(glide: Glide, delay: float) -> None:
    glide.target, glide.first, glide.second, glide.delay = delay, delay, delay, delay
    glide.last, glide.until = math.nan, 0


@kernel
def _aim(glide: Glide, target: float, lag: float, fastest_fall: float, fastest_rise: float) -> None:
    glide.target, glide.pace = target, 1 / lag
    glide.fastest_fall, glide.fastest_rise = fastest_fall, fastest_rise


@kernel
def _top_speed(glide: Glide, target: float, lag: float) -> float:
    """The greatest speed that gliding to `target` would reach, from the closed form of the three lags."""
    first, second, third = target - glide.first, glide.first - glide.second, glide.second - glide.delay
    top = 0.0
    for step in range(9):
        t = step / 4
        top = greater(abs(third + second * t + first * t * t / 2) * math.exp(-t), top)
    return top / lag


@kernel
def _travel(glide: Glide, modulation: Control, frame: int, start: int, stop: int) -> None:
    if glide.first != glide.target or glide.second != glide.target or glide.delay != glide.target:
        glide.until = next_chunk(frame)
    if frame >= glide.until:
        glide.base, glide.offsets = glide.target, modulation.values
    else:
        _glide(glide, modulation, start, stop)
    glide.start, glide.before, glide.last = start, glide.last, glide.base + glide.offsets[stop - 1]


@cold
def _glide(glide: Glide, modulation: Control, start: int, stop: int) -> None:
    target, first, second, delay = glide.target, glide.first, glide.second, glide.delay
    for i in range(start, stop):
        first += clamp((target - first) * glide.pace, glide.fastest_fall, glide.fastest_rise)
        second += (first - second) * glide.pace
        delay += (second - delay) * glide.pace
        if abs(target - first) + abs(target - second) + abs(target - delay) < _ARRIVED + target * 1e-10:
            first, second, delay = target, target, target
        glide.delays[i] = delay + modulation.values[i]
    glide.first, glide.second, glide.delay = first, second, delay
    glide.base, glide.offsets = 0.0, glide.delays


@kernel
def shortest_of(delays: Doubles, start: int, stop: int) -> float:
    least = double_lanes(math.inf)
    for i in range(start, stop, LANES):
        least = select(lane_numbers() < stop - i, lesser(load(delays, i), least), least)
    return float(smallest(least))


@kernel
def head_run(head: Head, reader: Reader, start: int, stop: int) -> int:
    """How many frames of the planned span a loop may read at a time."""
    shortest = head.playing.base + shortest_of(head.playing.offsets, start, stop)
    if head.fading:
        shortest = lesser(head.leaving.base + shortest_of(head.leaving.offsets, start, stop), shortest)
    return loop_run(reader, shortest)


@kernel
def least_delay(head: Head, target: float, change: int) -> float:
    """A bound on the delays, before modulation, that the head can pass while `target` is what is requested."""
    least = target - head.reach * (change == _SPLICE)
    for index in range(head.started + (head.fade_done < head.fade_length)):
        glide = head.leaving if index else head.playing
        least = lesser(lesser(lesser(glide.target, glide.first), lesser(glide.second, glide.delay)), least)
    return least


@kernel
def read_head(head: Head, reader: Reader, line: Line, span: Any, out: Floats, shortest: float) -> None:
    """Read part of the planned span into `out`, and into `head.faded` during a fade. `blend` joins the two."""
    frame, start, stop = span
    for index in range(1 + head.fading):
        glide, into = (head.leaving, head.faded) if index else (head.playing, out)
        offsets = shifted(glide.offsets, start)
        call(reader.run, reader, line, frame + start, glide.base, offsets, shifted(into, start), stop - start, shortest)
        way = (shortest - reader.minimum, glide.before if start == glide.start else glide.base + offsets[-1])
        narrow(reader, line, frame + start, glide.base, offsets, shifted(into, start), stop - start, way)


@kernel
def blend(head: Head, arriving: Lanes, i: int, power: Lanes) -> Lanes:
    """The fade from frame `i` on. At `power` 0 the two gains sum to 1, and at 1 their squares do."""
    if not head.fading:
        return arriving
    share = 0.5 + 0.5 * quarter_sine(2 * lesser(load(head.progress, i), 1.0) - 1)
    rising = share + (quarter_sine(share) - share) * power
    falling = 1 - share + (quarter_sine(1 - share) - (1 - share)) * power
    return arriving * rising + load(head.faded, i) * falling


@kernel
def read_blended(head: Head, reader: Reader, line: Line, span: Any, out: Floats, shortest: float) -> None:
    """`read_head`, and then `blend` by amplitude."""
    _, start, stop = span
    read_head(head, reader, line, span, out, shortest)
    if head.fading:
        for i in range(start, stop, LANES):
            store(out, i, blend(head, load(out, i), i, 0.0))
