"""Keeping an oscillator in step with the bar.

The oscillator itself jumps with the transport. What that would do to its wave is taken back, and then let go along a
curve. All of this is a function of the frame count, so nothing drifts.
"""

from typing import Self

from rtfd.dsp.control import CHUNK, Control, clamp
from rtfd.dsp.oscillator import Oscillator, make_steady, phase_at, phases_of, steady_phases, turn
from rtfd.dsp.transport import Transport, beat_at
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, double_lanes, floor, lane_numbers, store
from rtfd.native.memory import Struct

_JUMP_SECONDS = 0.9  # Half a cycle in this time adds at most 1.04 Hz to the rate.
_TRIM_SECONDS = 0.1
_LARGEST_TRIM = 0.053  # of that time. It changes the rate by a tenth.
_WAY_ROUND = 0.499  # Exactly half a cycle is common, and rounding must not decide it.


class Glide(Struct):
    """A lead in cycles that comes to rest at 0: (1 - u)³ (a + bu + cu²), as u goes from 0 to 1."""

    length: int
    end: int
    a: float
    b: float
    c: float


class BarLock(Struct):
    is_busy: bool  # it is on, or has a glide to finish
    is_on: bool
    per_beat: float  # 0 while the oscillator runs at its own rate
    revision: int
    started_at: int
    jump: Glide
    trim: Glide  # Apart from the jump, whose end a clock's ticks would otherwise keep putting off.

    @classmethod
    def new(cls, rate: float) -> Self:
        return cls(jump=Glide(length=round(_JUMP_SECONDS * rate)), trim=Glide(length=round(_TRIM_SECONDS * rate)))


@kernel
def turn_with_bar(
    oscillator: Oscillator, lock: BarLock, sync: Control, rate: Control, transport: Transport, frame: int, frames: int
) -> None:
    """As `turn`, for an oscillator that has a `sync` switch."""
    if lock.is_busy or sync.value != 0:
        _follow(oscillator, lock, sync.value != 0, rate, transport, frame, frames)
    else:
        turn(oscillator, rate, frame, frames)


@cold
def _follow(
    oscillator: Oscillator, lock: BarLock, is_on: bool, rate: Control, transport: Transport, frame: int, frames: int
) -> None:
    _notice_changes(oscillator, lock, is_on, rate, transport, frame)
    is_gliding = frame & -CHUNK < max(lock.jump.end, lock.trim.end)  # It ends on the grid, whatever the block size.
    if lock.per_beat == 0:
        turn(oscillator, rate, frame, frames)
    else:
        oscillator.frame, oscillator.frames = frame, frames
        if not is_gliding and not oscillator.steady:
            make_steady(oscillator)
    if is_gliding:
        for i in range(0, frames, LANES):
            now = double_lanes(lane_numbers()) + (frame + i)
            phases = phases_of(oscillator, i) if lock.per_beat == 0 else steady_phases(oscillator, i)
            store(oscillator.phases, i, phases + (_lead(lock.jump, now) + _lead(lock.trim, now)))
        oscillator.steady = False
    if not frame & (CHUNK - 1) and frame >= oscillator.fade_end:
        _fade_laps(oscillator, lock, frame)
    lock.is_busy = is_on or is_gliding or oscillator.old_laps != 0 or oscillator.laps != 0


@kernel
def _notice_changes(
    oscillator: Oscillator, lock: BarLock, is_on: bool, rate: Control, transport: Transport, frame: int
) -> None:
    per_beat, own_rate = rate.per_beat if is_on else 0.0, rate.values[0]
    old_rate = own_rate if lock.per_beat == 0 else oscillator.rate
    if per_beat != 0:
        if per_beat != lock.per_beat or transport.revision != lock.revision:
            _move(oscillator, lock, frame, beat_at(transport, frame) * per_beat, old_rate, transport.speed * per_beat)
    elif is_on and (not lock.is_on or transport.started_at != lock.started_at):
        _move(oscillator, lock, frame, (frame - transport.started_at) * rate.target, old_rate, own_rate)
    elif lock.per_beat != 0:  # It goes on from where it is, at its own rate.
        _steer(lock.trim, frame, 0.0, old_rate - own_rate)
    lock.is_on, lock.per_beat = is_on, per_beat
    lock.revision, lock.started_at = transport.revision, transport.started_at


@kernel
def _move(oscillator: Oscillator, lock: BarLock, frame: int, phase: float, old_rate: float, rate: float) -> None:
    """Put the oscillator on a new line. Unless it is only now starting, its wave gets there gradually."""
    if oscillator.started:
        # A new rate is taken up quickly. To make up as quickly for the ground lost meanwhile would overshoot it.
        lost = (rate - old_rate) * lock.trim.length / 2
        _steer(lock.trim, frame, lost, old_rate - rate)
        step = phase_at(oscillator, frame) - phase - lost
        if abs(step) <= _LARGEST_TRIM * lock.trim.length * rate:
            _steer(lock.trim, frame, step, 0.0)
        else:
            laps = floor(step + _lead(lock.jump, float(frame)) + _WAY_ROUND)
            _steer(lock.jump, frame, step - laps, 0.0)
            oscillator.old_laps += laps
            oscillator.laps += laps
    oscillator.origin, oscillator.origin_frame, oscillator.rate = phase, frame, rate
    oscillator.started, oscillator.steady = True, False


@kernel
def _fade_laps(oscillator: Oscillator, lock: BarLock, frame: int) -> None:
    """A jump during a fade waits for the next, so two must fit in a glide's time. They keep to the grid of chunks."""
    oscillator.old_laps = oscillator.laps
    if oscillator.laps != 0:
        oscillator.laps, oscillator.fade_start = 0.0, frame
        oscillator.fade_end = frame + (lock.jump.length // 2 & -CHUNK)


@kernel
def _progress(glide: Glide, now: Lanes) -> Lanes:
    return clamp(1 - (glide.end - now) * (1 / glide.length), 0.0, 1.0)


@kernel
def _lead(glide: Glide, now: Lanes) -> Lanes:
    """At a frame, or lanes of them."""
    u = _progress(glide, now)
    return (1 - u) * (1 - u) * (1 - u) * (glide.a + u * (glide.b + u * glide.c))


@kernel
def _steer(glide: Glide, frame: int, more_lead: float, more_rate: float) -> None:
    """Start afresh from the present lead, slope and curvature, with something added to the first two."""
    u = _progress(glide, float(frame))
    left, factor, its_slope = 1 - u, glide.a + u * (glide.b + u * glide.c), glide.b + 2 * u * glide.c
    lead = left * left * left * factor + more_lead
    slope = left * left * (left * its_slope - 3 * factor) + more_rate * glide.length
    half_curvature = left * (3 * factor - 3 * left * its_slope + left * left * glide.c)
    glide.a, glide.b, glide.c = lead, slope + 3 * lead, half_curvature + 3 * slope + 6 * lead
    glide.end = frame + glide.length
