"""Tape's saturation, for use inside a loop: gain × x / sqrt(1 + (hardness × gain × x)²).

The curve is applied at once, and so aliases. What takes the aliases out again is worked out at four times the rate, and
is ready LATENCY frames later. Only the bend is filtered, so a quiet sound goes round unchanged.
"""

from typing import Self

from rtfd.dsp.control import next_chunk
from rtfd.dsp.line import Line, window, write_lanes
from rtfd.dsp.oversampling import LATENCY, TAPS, low_pass_taps, lowered, raised
from rtfd.native.kernel import kernel
from rtfd.native.lanes import Lanes, load, square_root
from rtfd.native.memory import Array, Floats, Struct

_PHASES = 4


class Saturator(Struct):
    """One channel."""

    clean: Line
    bends: Line  # what the curve added
    fine_bends: Array[Line]
    repairs: Line  # to be added to the output of LATENCY frames before
    taps: Floats
    busy_until: int  # Unused, it must run up to this frame, to empty its lines. It is on the grid of chunks.

    @classmethod
    def new(cls, longest_repair: int) -> Self:
        return cls(
            clean=Line.new(TAPS),
            bends=Line.new(TAPS),
            fine_bends=Array(Line.new(TAPS) for _ in range(_PHASES)),
            repairs=Line.new(longest_repair),
            taps=low_pass_taps(_PHASES),
        )


@kernel
def is_busy(saturator: Saturator, is_used: bool, frame: int) -> bool:
    """Whether `saturated` must be given this chunk."""
    if is_used:
        saturator.busy_until = next_chunk(frame) + 2 * (saturator.repairs.mask + 1)
    return frame < saturator.busy_until


@kernel
def _curve(x: Lanes, gain: Lanes, hardness_squared: Lanes) -> Lanes:
    driven = x * gain
    return driven / square_root(1 + driven * driven * hardness_squared)


@kernel
def saturated(saturator: Saturator, frame: int, x: Lanes, gain: Lanes, hardness_squared: Lanes) -> Lanes:
    write_lanes(saturator.clean, frame, x)
    for phase in range(_PHASES):
        fine = raised(saturator.clean, frame, saturator.taps, _PHASES, phase)
        write_lanes(saturator.fine_bends[phase], frame, _curve(fine, gain, hardness_squared) - fine)
    result = _curve(x, gain, hardness_squared)
    write_lanes(saturator.bends, frame, result - x)
    coarse = load(window(saturator.bends, frame - LATENCY, 0), 0)
    write_lanes(saturator.repairs, frame, lowered(saturator.fine_bends, frame, saturator.taps, _PHASES) - coarse)
    return result
