"""A blown pipe: one loop, with a reed or an air jet at its mouth.

Its loss is a mean over a part of a period. That delays all frequencies alike, and neither mouth has a memory, so the
wave is symmetric in time and its period is exactly the loop's, however hard it is blown. The mean also takes too much
from the upper resonances for one of them to take over. The line holds the wave's running sum, so that a mean of any
width is the difference of two reads.
"""

import math
from typing import Self

from rtfd.dsp.control import clamp
from rtfd.dsp.line import Line, write_one
from rtfd.dsp.readers.polynomial import lagrange_at
from rtfd.dsp.reed import reed
from rtfd.dsp.shapes import ease
from rtfd.native.kernel import kernel
from rtfd.native.lanes import lesser
from rtfd.native.memory import Struct

SHORTEST_PERIOD = 6.5  # samples: the nearer read must not reach what is yet to be written
REACH = 1.6  # periods: the line's length

_ORDER = 5
_ZEROS = 16  # A note starts after so many, and reads nothing older.
_LEAK_SECONDS = 0.1
_WIDEST = 1 / 6  # of a period: the mean
_TONGUE_PERIODS = 3.0

# The reed's pipe is closed at the mouth: a wave comes back inverted, after half a period.
_REED_RETURN = -0.98
_SOFT_MOUTH, _HARD_MOUTH = 0.62, 0.85
_REED_TONGUE = 0.11
_MEAN_SECONDS, _NARROWEST = 0.0003, 1 / 11  # so its low notes are the richest
_REED_CUTOFF, _RICHEST = 1500.0, 6.0  # hertz, and the highest harmonic that this may be

# The jet's is open: a wave comes back after a period, and bends a jet that takes half a period more to reach the edge.
_JET_RETURN = 0.7
_JET_FLOW = 0.12
_SOFT_JET, _HARD_JET = 0.6, 1.1  # its gain for a small wave
_SOFT_OFFSET, _HARD_OFFSET = 0.8, 2.3  # from the edge, which gives the even harmonics
_JET_TONGUE = 0.22


class Pipe(Struct):
    line: Line
    rate: float
    leak: float  # the share of the sum that is lost at each sample, which keeps it small
    clock: int
    periods: float  # since the note began
    total: float
    unradiated: float

    @classmethod
    def new(cls, line: Line, rate: float) -> Self:
        return cls(line=line, rate=rate, leak=1 / (_LEAK_SECONDS * rate))


@kernel
def start(pipe: Pipe) -> None:
    for frame in range(_ZEROS):
        write_one(pipe.line, frame, 0.0)
    pipe.clock, pipe.periods, pipe.total, pipe.unradiated = _ZEROS, 0.0, 0.0, 0.0


@kernel
def blow(pipe: Pipe, is_jet: bool, period: float, breath: float) -> float:
    """The next sample. It sounds at any `breath` from 0 to 1, which sets the tone more than the level."""
    onset, tongue = 1.0, 0.0
    if pipe.periods < _TONGUE_PERIODS:  # A short push at its pitch, so that a low or soft note need not grow for long.
        onset = ease(pipe.periods)
        tongue = math.sin(math.tau * pipe.periods) * math.sin(math.pi / _TONGUE_PERIODS * pipe.periods) ** 2
        pipe.periods += 1 / period
    if is_jet:
        gain = _SOFT_JET + (_HARD_JET - _SOFT_JET) * breath
        offset, width = _SOFT_OFFSET + (_HARD_OFFSET - _SOFT_OFFSET) * breath, _WIDEST * period
        aside = offset - gain / _JET_FLOW * _returning(pipe, 1.5 * period, width)
        flow = onset * _JET_FLOW * aside / math.sqrt(1 + aside * aside)
        wave = _JET_RETURN * _returning(pipe, period, width) + flow + _JET_TONGUE * tongue
        cutoff = 1.0
    else:
        mouth = onset * (_SOFT_MOUTH + (_HARD_MOUTH - _SOFT_MOUTH) * breath)
        width = clamp(_MEAN_SECONDS * pipe.rate, _NARROWEST * period, _WIDEST * period)
        wave = reed(mouth, _REED_RETURN * _returning(pipe, 0.5 * period, width)) + _REED_TONGUE * tongue
        cutoff = clamp(_REED_CUTOFF / pipe.rate * period, 1.0, _RICHEST)
    wave = clamp(wave, -1.0, 1.0)
    pipe.total += wave - pipe.leak * pipe.total
    write_one(pipe.line, pipe.clock, pipe.total)
    pipe.clock += 1
    return _radiate(pipe, wave, period, cutoff)


@kernel
def _returning(pipe: Pipe, delay: float, width: float) -> float:
    oldest = pipe.clock - _ZEROS / 2
    leaked = pipe.leak * width  # It favours the newer samples, so the mean is moved back to make up for that.
    newest = delay - (width - 1) / 2 + leaked * width / 12
    near = lagrange_at(pipe.line, pipe.clock, lesser(newest, oldest), _ORDER)
    far = lagrange_at(pipe.line, pipe.clock, lesser(newest + width, oldest), _ORDER)
    # Of the far sum, (1 - leak)^width is still in the near one: (1 - half) / (1 + half), as a Padé ratio.
    half = 0.5 * leaked * (1 + 0.5 * pipe.leak)
    return (near * (1 + half) - far * (1 - half)) / width


@kernel
def _radiate(pipe: Pipe, wave: float, period: float, harmonic: float) -> float:
    """Less gets out below a `harmonic`. A one-pole high-pass, scaled to leave the fundamental as it is."""
    step = math.pi * harmonic / period
    leaving = (wave - pipe.unradiated) / (1 + step)
    pipe.unradiated += 2 * step * leaving
    return leaving * math.sqrt(1 + harmonic * harmonic)
