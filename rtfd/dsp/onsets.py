"""Hears a note begin among others that ring: many bands at once rise above all that they have lately held."""

from typing import Self

import numpy as np

from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, greater, load, smallest, store, total
from rtfd.native.memory import Floats, Struct

_LOWEST_HERTZ, _HIGHEST_HERTZ, _Q = 100.0, 10000.0, 4.0
_TICK_SECONDS = 0.001
_NEW_TICKS = 8  # A low band takes this long to answer.
_OLD_TICKS = 45  # Longer than a cycle of a low note, or of the roughness in a chord
_KEPT_TICKS = 64
_MASKING = 0.002  # A band this far under the loudest tells nothing.
_STATES = 4 * LANES


class Onsets(Struct):
    """A lane is a band: two band-passes in a row. They are state-variable filters, which float32 suits at any rate."""

    tangents: Floats
    scales: Floats
    states: Floats
    peaks: Floats  # of each band in each recent tick
    tick_frames: int
    frames: int  # of this tick so far
    tick: int

    @classmethod
    def new(cls, rate: float, channels: int) -> Self:
        tangents = np.tan(np.pi * np.geomspace(_LOWEST_HERTZ, min(_HIGHEST_HERTZ, 0.4 * rate), LANES) / rate)
        return cls(
            tangents=Floats.table(tangents),
            scales=Floats.table(1 / (1 + tangents * (tangents + 1 / _Q))),
            states=Floats(channels * _STATES),
            peaks=Floats(_KEPT_TICKS * LANES),
            tick_frames=round(_TICK_SECONDS * rate),
        )


@kernel
def listen(onsets: Onsets, channel: int, sample: float) -> None:
    at = channel * _STATES
    bands = _band_pass(onsets, at + 2 * LANES, _band_pass(onsets, at, float_lanes(sample)))
    store(onsets.peaks, onsets.tick * LANES, greater(abs(bands), load(onsets.peaks, onsets.tick * LANES)))


@kernel
def _band_pass(onsets: Onsets, at: int, x: Lanes) -> Lanes:
    tangents, old_band, old_low = load(onsets.tangents, 0), load(onsets.states, at), load(onsets.states, at + LANES)
    band = load(onsets.scales, 0) * (old_band + tangents * (x - old_low))
    store(onsets.states, at, 2 * band - old_band)
    store(onsets.states, at + LANES, old_low + 2 * tangents * band)
    return band * (1 / _Q)


@kernel
def novelty(onsets: Onsets, faintest: float) -> float:
    """Call it once a frame, after `listen`. At each tick's end it is the mean share of a band that is new; else 0."""
    onsets.frames += 1
    if onsets.frames < onsets.tick_frames:
        return 0.0
    new, old = _peaks_of(onsets, 0, _NEW_TICKS), _peaks_of(onsets, _NEW_TICKS, _NEW_TICKS + _OLD_TICKS)
    known = old + (faintest - _MASKING * smallest(-old))
    onsets.frames, onsets.tick = 0, (onsets.tick + 1) & (_KEPT_TICKS - 1)
    store(onsets.peaks, onsets.tick * LANES, 0.0)
    return float(total(1 - known / greater(new, known))) / LANES


@kernel
def _peaks_of(onsets: Onsets, youngest: int, oldest: int) -> Lanes:
    peaks = float_lanes(0.0)
    for age in range(youngest, oldest):
        peaks = greater(load(onsets.peaks, ((onsets.tick - age) & (_KEPT_TICKS - 1)) * LANES), peaks)
    return peaks
