"""The wow and flutter of tape, as a swing of its delay. It can be held still, at a whole number of samples."""

import math
from typing import Self

from rtfd.dsp.control import Control, rests_at
from rtfd.dsp.oscillator import sine, wander
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, double_lanes, lane_numbers, load, store
from rtfd.native.memory import Struct

# At 100%, each bends the pitch by about 15 cents.
_WOW_HERTZ, _WOW_SECONDS = 0.57, 0.0025
_FLUTTER_HERTZ, _FLUTTER_SECONDS = 7.3, 0.00015
_NEARLY = 1e-4


class Wobble(Struct):
    wow: Control
    flutter: Control
    hold: Control
    rate: float
    seed: int
    total: Control  # with the time's own modulation
    is_used: bool
    is_held: bool
    held_swing: float
    held_at: int
    paused: int  # frames for which its clock has stood

    @classmethod
    def new(cls, wow: Control, flutter: Control, hold: Control, rate: float, seed: int) -> Self:
        return cls(wow=wow, flutter=flutter, hold=hold, rate=rate, seed=seed & 0xFFFFFF, total=Control.at(0.0, None))


@kernel
def wobbled(wobble: Wobble, time: Control, frame: int, frames: int) -> Control:
    """All that modulates a time in this chunk. A hold begins and ends where the swing is, or the pitch would lurch."""
    hold = wobble.hold
    if wobble.is_held != (hold.target != 0):
        wobble.is_held = not wobble.is_held
        if wobble.is_held and hold.values[0] < _NEARLY:
            wobble.held_swing, wobble.held_at = math.floor(_swing(wobble, frame, 0)[0] + 0.5), frame
        elif not wobble.is_held and hold.values[0] > 1 - _NEARLY:
            wobble.paused, wobble.held_at = wobble.paused + frame - wobble.held_at, frame
    is_even = rests_at(wobble.wow, 0.0) and rests_at(wobble.flutter, 0.0)
    wobble.is_used = not (is_even and (wobble.held_swing == 0 or rests_at(hold, 0.0)))
    if not wobble.is_used:
        return time
    for i in range(0, frames, LANES):
        held = load(hold.values, i)
        swing = _swing(wobble, frame, i) * (1 - held) + wobble.held_swing * held
        store(wobble.total.values, i, load(time.values, i) + swing)
    return wobble.total


@kernel
def _swing(wobble: Wobble, frame: int, i: int) -> Lanes:
    seconds, swing = (double_lanes(lane_numbers()) + (frame + i - wobble.paused)) / wobble.rate, double_lanes(0.0)
    for index in range(2):
        hertz, depth = (_FLUTTER_HERTZ, _FLUTTER_SECONDS) if index else (_WOW_HERTZ, _WOW_SECONDS)
        # A wheel that is out of round, and the tape's own unevenness.
        wave = 0.6 * sine(seconds * hertz) + 0.4 * wander(seconds * (1.3 * hertz), wobble.seed + 7919 * index)
        swing += wave * load((wobble.flutter if index else wobble.wow).values, i) * (depth * wobble.rate)
    return swing
