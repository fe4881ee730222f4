"""Soft clipping that does not alias: x / sqrt(1 + x²), at eight times the rate, averaged between those samples.

The mean of that curve from a to b is (a + b) / (sqrt(1 + a²) + sqrt(1 + b²)), which is exact even when a equals b.
A bias moves the signal off the curve's middle, which adds even harmonics.
"""

import math
from typing import Self

from rtfd.dsp.control import Control, Derived, derive, lanes_of, rests_at
from rtfd.dsp.line import Line, window, write, write_lanes
from rtfd.dsp.mixing import copy_into
from rtfd.dsp.oversampling import LATENCY, TAPS, low_pass_taps, lowered, raised
from rtfd.dsp.shapes import ease
from rtfd.native.intrinsics import scratch_floats
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, load, square_root, store
from rtfd.native.memory import Array, Floats, Struct

_PHASES = 8
_LEAST_GAIN, _MOST_GAIN = 0.7, 40.0
_STEADY_PEAK = 0.2  # the amplitude that comes out unchanged at any drive
_MOST_BIAS = 0.7
_ONSET = 0.1  # the lowest share of the drive's range, over which the clipping fades in


class Overdrive(Struct):
    """One channel."""

    clean: Line
    clipped: Array[Line]  # one for each phase of the higher rate
    taps: Floats  # of the low-pass on the way up and on the way down
    gains: Derived
    even: Control  # the bias, from 0 to 1

    @classmethod
    def new(cls, even: Control | None = None) -> Self:
        lines = [Line.new(TAPS) for _ in range(1 + _PHASES)]
        taps, even = low_pass_taps(_PHASES, between=0.5), even or Control.at(0.0, 0.0)
        return cls(clean=lines[0], clipped=Array(lines[1:]), taps=taps, gains=Derived.new(), even=even)


@kernel
def _gain(drive: float) -> float:
    return _LEAST_GAIN * math.exp(drive * math.log(_MOST_GAIN / _LEAST_GAIN))


@kernel
def late_input(overdrive: Overdrive, frame: int) -> Floats:
    """What went in, in step with what comes out from `frame` on."""
    return window(overdrive.clean, frame - LATENCY, 0)


@kernel
def run_overdrive(overdrive: Overdrive, drive: Control, frame: int, samples: Floats, out: Floats, frames: int) -> None:
    """`out` may be `samples`. At no drive it is the input, LATENCY later."""
    write(overdrive.clean, frame, samples, frames)
    late = late_input(overdrive, frame)
    if rests_at(drive, 0.0):
        copy_into(out, late, frames)
        return
    gains = derive(overdrive.gains, _gain, drive, frames)
    _clip(overdrive, gains, frame, frames)
    for i in range(0, frames, LANES):
        driven = lowered(overdrive.clipped, frame + i, overdrive.taps, _PHASES)
        share = ease(lanes_of(drive, i) * (1 / _ONSET))
        store(out, i, load(late, i) + (driven - load(late, i)) * share)


@kernel
def _mean(a: Lanes, b: Lanes) -> Lanes:
    return (a + b) / (square_root(1 + a * a) + square_root(1 + b * b))


@kernel
def _clip(overdrive: Overdrive, gains: Floats, frame: int, frames: int) -> None:
    fine = scratch_floats()
    for i in range(0, frames, LANES):
        gain, bias, at_rest = load(gains, i), lanes_of(overdrive.even, i) * _MOST_BIAS, float_lanes(0.0)
        if rests_at(overdrive.even, 0.0):
            make_up = square_root(1 + gain * gain * _STEADY_PEAK**2) / gain
        else:
            top, bottom, at_rest = bias + gain * _STEADY_PEAK, bias - gain * _STEADY_PEAK, _mean(bias, bias)
            make_up = (2 * _STEADY_PEAK) / (_mean(top, top) - _mean(bottom, bottom))
        for step in range(_PHASES + 1):  # The first is the last phase of the frame before.
            sample = raised(overdrive.clean, frame + i - int(step == 0), overdrive.taps, _PHASES, (step - 1) % _PHASES)
            store(fine, step * LANES, sample * gain + bias)
        for phase in range(_PHASES):
            mean = _mean(load(fine, phase * LANES), load(fine, (phase + 1) * LANES))
            write_lanes(overdrive.clipped[phase], frame + i, (mean - at_rest) * make_up)
