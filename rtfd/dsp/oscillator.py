"""Low-frequency oscillators. At a steady rate the phase is a function of the frame count, so it never drifts."""

from typing import Self

from rtfd.dsp.control import CHUNK, Control, clamp, rests_at
from rtfd.dsp.shapes import ease
from rtfd.dsp.sine import SPAN, Sine, draw, set_rate
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, double_lanes, floor, int_lanes, lane_numbers, load, select, some, store
from rtfd.native.memory import Doubles, Struct

SHAPES = ("sine", "triangle", "random", "saw", "square")
_SINE, _TRIANGLE, _RANDOM, _SAW = range(4)
_ROW = 3 * LANES
_EDGE = 0.05  # the share of a cycle in which a saw or a square makes its jump


class Oscillator(Struct):
    started: bool
    steady: bool
    rate: float
    origin: float  # the phase, in cycles, at `origin_frame`
    origin_frame: int
    frame: int
    frames: int
    seed: int
    laps: float  # whole cycles that `sync` has skipped, which only a random wave shows
    old_laps: float  # those that it is fading from
    fade_start: int
    fade_end: int
    phases: Doubles  # while the rate moves
    sine: Sine  # of the copy that was last asked for
    starts: Doubles  # for each copy: sines, cosines, and the phase and 1 + the rate that they are for

    @classmethod
    def new(cls, seed: int = 0) -> Self:
        return cls(seed=seed & 0xFFFFFF, phases=Doubles(CHUNK), sine=Sine.new(), starts=Doubles(8 * _ROW))


@kernel
def triangle(phase: Lanes) -> Lanes:
    """Of a number or lanes, in cycles. It rises through 0 at phase 0, as a sine does."""
    later = phase + 0.25
    return 1 - abs(4 * (later - floor(later)) - 2)


@kernel
def quarter_sine(x: Lanes) -> Lanes:
    """sin(πx / 2) for x from -1 to 1, within 1e-13: a Chebyshev fit."""
    s = x * x
    high = -0.004681752997862193 + s * (
        0.0001604383985082114 + s * (-3.5951830545943864e-06 + s * 5.446468809289229e-08)
    )
    return x * (1.570796326794307 + s * (-0.6459640974841816 + s * (0.07969262600763632 + s * high)))


@kernel
def sine(phase: Lanes) -> Lanes:
    """Of a number or lanes, in cycles."""
    return quarter_sine(triangle(phase))


@kernel
def turn(oscillator: Oscillator, rate: Control, frame: int, frames: int) -> None:
    """Advance to this chunk. Call it once, before `wave`."""
    if not oscillator.started:
        oscillator.started, oscillator.origin_frame = True, frame
    oscillator.frame, oscillator.frames = frame, frames
    if rate.moving or not oscillator.steady or oscillator.rate != rate.value:
        _change_rate(oscillator, rate, frame, frames)


@cold
def _change_rate(oscillator: Oscillator, rate: Control, frame: int, frames: int) -> None:
    phase = phase_at(oscillator, frame)
    if rate.moving:
        for i in range(frames):
            oscillator.phases[i] = phase
            phase += rate.values[i]
        oscillator.origin, oscillator.origin_frame, oscillator.steady = phase, frame + frames, False
    else:
        if rate.value != oscillator.rate:  # A new origin in each chunk would round by the block size.
            oscillator.origin, oscillator.origin_frame, oscillator.rate = phase, frame, rate.value
        make_steady(oscillator)


@kernel
def make_steady(oscillator: Oscillator) -> None:
    oscillator.steady = True
    set_rate(oscillator.sine, oscillator.rate, sine)


@kernel
def phase_at(oscillator: Oscillator, frame: int) -> float:
    """At the first frame of the next chunk."""
    return oscillator.origin + (frame - oscillator.origin_frame) * oscillator.rate


@kernel
def phases_of(oscillator: Oscillator, i: int) -> Lanes:
    """The phase in cycles from this chunk's frame `i` on."""
    return steady_phases(oscillator, i) if oscillator.steady else load(oscillator.phases, i)


@kernel
def steady_phases(oscillator: Oscillator, i: int) -> Lanes:
    elapsed = double_lanes(lane_numbers()) + (oscillator.frame + i - oscillator.origin_frame)
    return oscillator.origin + elapsed * oscillator.rate


@kernel
def wave(oscillator: Oscillator, shape: Control, phase: Control, share: float, ahead: float, out: Doubles) -> None:
    """This chunk of a wave from -1 to 1 that leads by `share` of the control `phase`, and by `ahead`, in cycles.

    A whole `share` from 0 to 7 also tells the copies of one oscillator apart.
    """
    if sine_or_wave(oscillator, shape, phase, share, ahead, out):
        draw(oscillator.sine, 1.0, 0.0, oscillator.frame, oscillator.frames, out)
        oscillator.sine.is_steady = False  # It has been drawn.


@kernel
def sine_or_wave(
    oscillator: Oscillator, shape: Control, phase: Control, share: float, ahead: float, out: Doubles
) -> bool:
    """As `wave`, but a steady sine is left in `oscillator.sine`, to be drawn. Returns whether it is one."""
    is_steady = oscillator.steady and rests_at(shape, _SINE) and (share == 0 or not phase.moving)
    oscillator.sine.is_steady = is_steady
    if not is_steady:
        _any_wave(oscillator, shape, phase, share, ahead, out)
        return False
    elapsed = (oscillator.frame & -SPAN) - oscillator.origin_frame
    first = oscillator.origin + elapsed * oscillator.rate + (ahead + share * phase.value)
    starts = shifted(oscillator.starts, int(share) * _ROW)
    if starts[2 * LANES] != first or starts[2 * LANES + 1] != oscillator.rate + 1:
        _fill_starts(starts, first, oscillator.rate)
    oscillator.sine.starts = starts
    return True


@cold
def _fill_starts(starts: Doubles, first: float, rate: float) -> None:
    starts[2 * LANES], starts[2 * LANES + 1] = first, rate + 1
    phases = double_lanes(lane_numbers() * CHUNK) * rate + first
    store(starts, 0, sine(phases))
    store(starts, LANES, sine(phases + 0.25))


@cold
def _any_wave(oscillator: Oscillator, shape: Control, phase: Control, share: float, ahead: float, out: Doubles) -> None:
    for i in range(0, oscillator.frames, LANES):
        phases = phases_of(oscillator, i) + (load(phase.values, i) * share + ahead)
        if not shape.moving:
            store(out, i, _shaped(int(shape.value), phases, oscillator, i))
            continue
        # A change of shape blends through those that lie between.
        blend = double_lanes(0.0)
        for index in range(len(SHAPES)):
            nearness = clamp(1 - abs(load(shape.values, i) - index), 0.0, 1.0)
            if some(nearness > 0):
                blend += nearness * nearness * (3 - 2 * nearness) * _shaped(index, phases, oscillator, i)
        store(out, i, blend)


@kernel
def _shaped(shape: int, phase: Lanes, oscillator: Oscillator, i: int) -> Lanes:
    if shape == _SINE:
        return sine(phase)
    if shape == _TRIANGLE:
        return triangle(phase)
    if shape == _RANDOM:
        return _random(phase, oscillator, i)
    return saw(phase) if shape == _SAW else square(phase)


@kernel
def _random(phase: Lanes, oscillator: Oscillator, i: int) -> Lanes:
    new = wander(phase + oscillator.laps, oscillator.seed)
    if oscillator.old_laps == oscillator.laps:
        return new
    old = wander(phase + oscillator.old_laps, oscillator.seed)
    elapsed = double_lanes(lane_numbers()) + (oscillator.frame + i - oscillator.fade_start)
    return old + (new - old) * ease(elapsed / (oscillator.fade_end - oscillator.fade_start))


@kernel
def square(phase: Lanes) -> Lanes:
    """Of a number or lanes, with rounded edges."""
    return quarter_sine(clamp(triangle(phase) / (2 * _EDGE), -1, 1))


@kernel
def saw(phase: Lanes) -> Lanes:
    ramp = 2 * (phase - floor(phase + 0.5))
    return select(abs(ramp) < 1 - _EDGE, ramp / (1 - _EDGE), square(phase))


@kernel
def wander(phase: Lanes, seed: int) -> Lanes:
    """A smooth random wave from -1 to 1: half a cosine between chance levels, two of them in a cycle."""
    position = 2 * phase
    passed = floor(position)
    index = int_lanes(passed - floor(passed * 2.0**-30) * 2.0**30)
    start, end = _chance(index + seed), _chance(((index + 1) & (2**30 - 1)) + seed)
    return start + (end - start) * (0.5 + 0.5 * quarter_sine(2 * (position - passed) - 1))


@kernel
def _chance(index: Lanes) -> Lanes:
    mixed = (index + 1) * 0x2C1B3C6D
    mixed = (mixed ^ ((mixed >> 15) & 0x1FFFF)) * 0x297A2D39
    mixed = (mixed ^ ((mixed >> 13) & 0x7FFFF)) * 0x5BD1E995
    return double_lanes(mixed) * 2.0**-31
