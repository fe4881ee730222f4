"""Soft clipping that does not alias: x / sqrt(1 + x²), at eight times the rate, averaged between those samples.

The mean of that curve from a to b is (a + b) / (sqrt(1 + a²) + sqrt(1 + b²)), which is exact even when a equals b.
"""

import math
from typing import Self

import numpy as np

from rtfd.dsp.control import Control, Derived, derive, lanes_of, rests_at
from rtfd.dsp.line import Line, window, write, write_lanes
from rtfd.dsp.mixing import copy_into
from rtfd.dsp.shapes import ease
from rtfd.native.intrinsics import scratch_floats
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, load, square_root, store
from rtfd.native.memory import Array, Floats, Struct

LATENCY = 31
_PHASES, _TAPS = 8, 32
_CUTOFF = 0.43  # cycles per sample, so that the stop band starts at the Nyquist frequency
_BETA = 7.5
_LEAST_GAIN, _MOST_GAIN = 0.7, 40.0
_STEADY_PEAK = 0.2  # the amplitude that comes out unchanged at any drive
_ONSET = 0.1  # the lowest share of the drive's range, over which the clipping fades in


class Overdrive(Struct):
    """One channel."""

    clean: Line
    clipped: Array[Line]  # one for each phase of the higher rate
    taps: Floats  # of the low-pass on the way up and on the way down
    gains: Derived

    @classmethod
    def new(cls) -> Self:
        # The two filters, the mean and the choice of the last phase then delay by exactly LATENCY.
        offsets = (np.arange(_PHASES * _TAPS) - (_PHASES * (LATENCY + 1) - 1.5) / 2) / _PHASES
        taps = np.sinc(2 * _CUTOFF * offsets) * np.i0(_BETA * np.sqrt(1 - (2 * offsets / _TAPS) ** 2))
        lines = [Line.new(_TAPS) for _ in range(1 + _PHASES)]
        table = Floats.table(taps * _PHASES / taps.sum())
        return cls(clean=lines[0], clipped=Array(lines[1:]), taps=table, gains=Derived.new())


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
        driven = float_lanes(0.0)
        for phase in range(_PHASES):
            clipped, part = window(overdrive.clipped[phase], frame + i, _TAPS), float_lanes(0.0)
            for k in range(_TAPS):
                part += load(clipped, -k) * overdrive.taps[k * _PHASES + _PHASES - 1 - phase]
            driven += part
        share = ease(lanes_of(drive, i) * (1 / _ONSET))
        store(out, i, load(late, i) + (driven * (1 / _PHASES) - load(late, i)) * share)


@kernel
def _clip(overdrive: Overdrive, gains: Floats, frame: int, frames: int) -> None:
    raised = scratch_floats()
    for i in range(0, frames, LANES):
        clean, gain = window(overdrive.clean, frame + i, _TAPS + 1), load(gains, i)
        make_up = square_root(1 + gain * gain * _STEADY_PEAK**2) / gain
        for step in range(_PHASES + 1):  # The first is the last phase of the frame before.
            phase, back, sample = (step - 1) % _PHASES, int(step == 0), float_lanes(0.0)
            for k in range(_TAPS):
                sample += load(clean, -k - back) * overdrive.taps[k * _PHASES + phase]
            store(raised, step * LANES, sample * gain)
        for phase in range(_PHASES):
            a, b = load(raised, phase * LANES), load(raised, (phase + 1) * LANES)
            mean = (a + b) / (square_root(1 + a * a) + square_root(1 + b * b))
            write_lanes(overdrive.clipped[phase], frame + i, mean * make_up)
