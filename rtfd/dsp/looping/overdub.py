"""A looper's record head, which adds the input to a loop that runs at any speed, either way.

It follows the path of the playback at a distance. So it has the input from both sides of each sample that it writes,
and what it has just written is not heard until the next round.
"""

from typing import Self

from rtfd.dsp.looping.headroom import Headroom, follow, gain_for, rounded_sum
from rtfd.dsp.looping.playback import splice_pace
from rtfd.dsp.looping.tape import (
    INPUT,
    REACH,
    STRAY_SECONDS,
    Tape,
    add_sound,
    recent_frames,
    rise,
    sample_at,
    splice_jump,
    wrapped,
    writable,
)
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import floor, lesser
from rtfd.native.memory import Doubles, Struct

GATE_SECONDS = 0.01
_LAG = 5 * REACH  # frames; more than a read takes in at a quarter of the speed
_LOOK_AHEAD_SECONDS = 0.005  # for the headroom
_SPLICING_LAG_SECONDS = 0.05
_WORDS = 5  # of the path, for each frame: place, step, speed, gate and feedback


class Pass(Struct):
    """One stretch of overdubbing."""

    take: int
    lag: int
    is_open: bool
    is_adrift: bool  # The loop has jumped, and it fades out along the path that it was on.
    opened: float  # The gate's fade in ends at 1, and so does its fade out.
    closed: float
    begun_at: int
    busy_until: int
    last_index: int
    stray: float  # of the head that reads the input, which is spliced to keep the pitch at another tempo
    gap: float  # to the head that is leaving
    progress: float


class Overdub(Struct):
    resets = False

    now: Pass
    room: Headroom
    path: Doubles
    sums: Doubles

    @classmethod
    def new(cls, rate: float, channels: int) -> Self:
        path = Doubles(_WORDS * recent_frames(rate))
        return cls(now=Pass(closed=1.0), room=Headroom.new(rate), path=path, sums=Doubles(channels))

    @staticmethod
    def size_in_bytes(rate: float) -> int:
        return 8 * _WORDS * recent_frames(rate)


@kernel
def is_writing(overdub: Overdub, tape: Tape) -> bool:
    return overdub.now.is_open or tape.clock < overdub.now.busy_until


@cold
def punch_in(overdub: Overdub, tape: Tape, take: int, may_splice: bool) -> None:
    now = overdub.now
    now.take, now.lag = take, _LAG + int((_LOOK_AHEAD_SECONDS + _SPLICING_LAG_SECONDS * may_splice) * tape.rate)
    now.is_open, now.opened, now.closed, now.begun_at = True, 0.0, 0.0, tape.clock
    now.is_adrift, now.last_index, now.stray, now.progress = False, -1, 0.0, 1.0


@cold
def write_frame(overdub: Overdub, tape: Tape, place: float, step: float, speed: float, feedback: float) -> None:
    """The loop is at `place` and moves by `step`. That differs from `speed` by its sign and the change of tempo."""
    now, pace = overdub.now, 1 / (GATE_SECONDS * tape.rate)
    now.opened += pace
    now.closed += pace * (not now.is_open)
    if now.closed < 1:
        now.busy_until = tape.clock + now.lag + 2
    noted, last = _noted_at(overdub, tape, tape.clock), _noted_at(overdub, tape, tape.clock - 1)
    noted[0], noted[1] = last[0] + last[1] if now.is_adrift else place, step
    noted[2], noted[3], noted[4] = speed, rise(now.opened) * (1 - rise(now.closed)), feedback
    if tape.clock - now.lag >= now.begun_at:
        _write_past(overdub, tape, tape.clock - now.lag)


@kernel
def _write_past(overdub: Overdub, tape: Tape, then: int) -> None:
    """Each sample that the loop passed in one frame."""
    now, ahead = overdub.now, int(_LOOK_AHEAD_SECONDS * tape.rate)
    past, after = _noted_at(overdub, tape, then), _noted_at(overdub, tape, then + 1)
    sign, stride, speed = 1 if past[1] > 0 else -1, abs(past[1]), past[2]
    start = sign * past[0]
    for passed in range(-int(floor(-start)), -int(floor(-(start + stride)))):
        index, late = wrapped(tape, now.take, sign * passed), (passed - start) / stride
        if index != now.last_index and past[3] != 0:  # At the seam, rounding may come to one sample twice.
            now.last_index = index
            _read_input(overdub, tape, then + late * stride / speed, 1 / speed, 1 / speed - 1 / stride)
            gate, feedback = past[3] + late * (after[3] - past[3]), past[4] + late * (after[4] - past[4])
            coming = (sign * (passed + int(ahead * speed)), then + int(now.stray) + ahead)
            _add_to_loop(overdub, tape, index, coming, gate, feedback)
    now.stray += stride / speed - 1


@kernel
def _noted_at(overdub: Overdub, tape: Tape, clock: int) -> Doubles:
    return shifted(overdub.path, _WORDS * (clock & tape.mask))


@kernel
def _read_input(overdub: Overdub, tape: Tape, moment: float, step: float, drift: float) -> None:
    now = overdub.now
    for channel in range(len(tape.tracks)):
        overdub.sums[channel] = 0.0
    if abs(now.stray) > STRAY_SECONDS * tape.rate and now.progress >= 1:
        jump = splice_jump(tape, INPUT, moment + now.stray, 1, now.stray)
        now.stray, now.gap, now.progress = now.stray + jump, -jump, 0.0
    share = rise(now.progress)
    add_sound(tape, INPUT, moment + now.stray, step, share, overdub.sums)
    if now.progress < 1:
        add_sound(tape, INPUT, moment + now.stray + now.gap, step, 1 - share, overdub.sums)
        now.progress += splice_pace(tape.rate, drift)


@kernel
def _add_to_loop(
    overdub: Overdub, tape: Tape, index: int, coming: tuple[int, int], gate: float, feedback: float
) -> None:
    """`coming` is a place in the loop and a moment of the input that will soon be added up."""
    spot, needed = writable(tape, overdub.now.take, index), 1.0
    for channel in range(len(tape.tracks)):
        old = sample_at(tape, overdub.now.take, channel, coming[0]) * feedback
        needed = lesser(gain_for(old, sample_at(tape, INPUT, channel, coming[1]) + 0.0), needed)
        needed = lesser(gain_for(tape.tracks[channel][spot] * feedback, overdub.sums[channel]), needed)
    gain = follow(overdub.room, needed)
    for channel in range(len(tape.tracks)):
        before = tape.tracks[channel][spot]
        after = rounded_sum(before * feedback * gain, overdub.sums[channel] * gain)
        tape.tracks[channel][spot] = before + gate * (after - before)
