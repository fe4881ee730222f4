"""Two read heads that run at another speed than the write head, and take turns so that neither runs out of line."""

import math
from typing import Self

from rtfd.dsp.control import CHUNK
from rtfd.dsp.line import Line
from rtfd.dsp.oscillator import quarter_sine
from rtfd.dsp.readers.antialias import narrower_of
from rtfd.dsp.readers.reader import Narrower, Reader, read
from rtfd.dsp.splice import best_match
from rtfd.native.intrinsics import call, shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, double_lanes, greater, lesser, load, select, square_root, store
from rtfd.native.memory import Doubles, Floats, Struct

_SECONDS = {
    "top": 0.0345,
    "cushion": 0.0004,
    "travel": 0.0065,
    "least_jump": 0.0075,
    "usual_jump": 0.018,
    "longest_fade": 0.025,
    "window": 0.025,
}
_TAPS = 32  # of the filter that reads a rising sound
_REACH = 18.0  # the samples that it needs ahead of the head, for each unit of speed


class Shifter(Struct):
    """Lengths are in samples."""

    top: float  # the greatest delay
    bottom: float  # the least, but for the cushion below it
    cushion: float  # stops a head that a turn of the pedal sends toward the write head
    travel: float  # the most that the delay changes during a fade
    least_jump: float
    usual_jump: float
    longest_fade: float
    window: float  # of the correlator

    delay: float  # of the head that is playing or arriving
    last: float  # its delay in the last frame that was planned
    before: float  # and in the frame before this span
    gap: float  # how much more the leaving head's delay is
    likeness: float  # the correlation between the two
    progress: float  # of the fade, which ends at 1
    fading: bool  # in this span
    narrower: Narrower
    delays: Doubles
    progresses: Floats
    path: Doubles
    faded: Floats

    @classmethod
    def new(cls, rate: float, reader_minimum: float, rises: bool) -> Self:
        shifter = cls(**_lengths(rate, reader_minimum), progress=1.0, narrower=narrower_of(_TAPS))
        shifter.delays, shifter.path = Doubles(CHUNK), Doubles(CHUNK)
        shifter.progresses, shifter.faded = Floats(CHUNK), Floats(CHUNK)
        shifter.delay = shifter.last = shifter.bottom + shifter.travel * rises
        return shifter

    @staticmethod
    def line_length(rate: float, reader_minimum: float) -> float:
        lengths = _lengths(rate, reader_minimum)
        return lengths["top"] + lengths["window"]


def _lengths(rate: float, reader_minimum: float) -> dict[str, float]:
    lengths = {name: seconds * rate for name, seconds in _SECONDS.items()}
    bottom = math.ceil(max(reader_minimum, lengths["cushion"]) + lengths["cushion"])
    return lengths | {"bottom": bottom, "top": max(lengths["top"], bottom + lengths["travel"] + lengths["usual_jump"])}


@kernel
def speed_of(semitones: float) -> float:
    return math.exp(semitones * (math.log(2) / 12))


@kernel
def plan(shifter: Shifter, speeds: Floats, guide: Line, span: tuple[int, int, int]) -> int:
    """Move the heads over a span until a fade begins or ends, and return the frame at which that is.

    A splice jumps by the lag at which `guide` best repeats itself, so that the two heads are in phase.
    """
    frame, start, stop = span
    if shifter.progress >= 1 and _is_due(shifter, shifter.delay, speeds[start]):
        jump, shifter.likeness = _best_jump(shifter, guide, frame + start, speeds[start])
        shifter.gap = jump if speeds[start] < 1 else -jump
        shifter.delay, shifter.last, shifter.progress = shifter.delay - shifter.gap, shifter.last - shifter.gap, 0.0
    delay, progress, i = shifter.delay, shifter.progress, start
    fading, per_travel, slowest = progress < 1, 1 / shifter.travel, 1 / shifter.longest_fade
    while i < stop and (progress < 1 if fading else not _is_due(shifter, delay, speeds[i])):
        slope = 1.0 - speeds[i]
        shifter.delays[i], shifter.progresses[i] = delay, progress
        delay += slope
        progress += greater(abs(slope) * per_travel, slowest)
        i += 1
    shifter.delay, shifter.progress, shifter.fading = delay, lesser(progress, 1.0), fading
    shifter.before, shifter.last = shifter.last, shifter.delays[i - 1]
    return i


@kernel
def restart(shifter: Shifter, guide: Line, frame: int) -> None:
    """Put the head, which is not being heard, where it is in phase with the input."""
    shifter.delay = shifter.last = _best_jump(shifter, guide, frame, 1.0)[0]
    shifter.progress = 1.0


@cold
def _best_jump(shifter: Shifter, guide: Line, frame: int, speed: float) -> tuple[float, float]:
    limits = (shifter.least_jump, shifter.usual_jump, shifter.top - _floor(shifter, speed) - shifter.travel)
    return best_match(guide, frame, 0.0, limits, int(shifter.window))


@kernel
def _floor(shifter: Shifter, speed: float) -> float:
    return greater(shifter.bottom, _REACH * speed * (speed > 1))


@kernel
def _is_due(shifter: Shifter, delay: float, speed: float) -> bool:
    if speed > 1:
        return delay <= _floor(shifter, speed) + shifter.travel
    return speed < 1 and delay >= shifter.top - shifter.travel


@kernel
def read_shifted(shifter: Shifter, reader: Reader, line: Line, span: tuple[int, int, int], out: Floats) -> None:
    """Read the planned span. Write its frames to the line first. `reader` serves only where the sound does not rise."""
    frame, start, stop = span
    for head in range(1 + shifter.fading):
        for i in range(start, stop, LANES):
            store(shifter.path, i - start, _cushioned(shifter, load(shifter.delays, i), head))
        into = shifted(shifter.faded if head else out, start)
        read(reader, line, frame + start, shifter.bottom, shifter.path, into, stop - start)
        before, narrower = shifter.bottom + _cushioned(shifter, double_lanes(shifter.before), head)[0], shifter.narrower
        call(narrower.run, narrower, line, frame + start, shifter.bottom, shifter.path, into, stop - start, 0.0, before)
    if shifter.fading:
        for i in range(start, stop, LANES):
            share = 0.5 + 0.5 * quarter_sine(2 * load(shifter.progresses, i) - 1)
            # Heads that are alike add by amplitude, and unrelated ones by power.
            level = square_root(1 - share * (1 - share) * (2 - 2 * shifter.likeness))
            store(out, i, (load(out, i) * share + load(shifter.faded, i) * (1 - share)) / level)


@kernel
def _cushioned(shifter: Shifter, delays: Lanes, head: int) -> Lanes:
    """A head's distance from the bottom."""
    room = delays + (head * shifter.gap - shifter.bottom)
    return select(room < 0, room / (1 - room * (1 / shifter.cushion)), room)
