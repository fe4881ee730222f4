"""From a host's 0 to 1 to a parameter's value, and back.

Projects store automation as positions, so a taper depends on a parameter's declaration alone, and never on the patch.
The knob's travel has the middle, and the rest of the range lies in the last tenth at either end.
"""

import math

import numpy as np

from rtfd.dsp.control import clamp
from rtfd.native.kernel import cold, entry, kernel
from rtfd.native.lanes import greater
from rtfd.native.memory import Struct
from rtfd.params.curves import CURVES, bend

_OUTER = 0.1
_DIGITS = 5
_LOG = CURVES.index("log")


class Taper(Struct):
    """The shim declares it too."""

    curve: int
    is_whole: bool
    low: float
    knob_low: float
    knob_high: float
    high: float


@entry
def value_at(taper: Taper, position: float, present: float, initial: float) -> float:
    """Rounded to the digits that are shown. Hosts round positions, so one near either other value gives that."""
    value = _unrounded(taper, clamp(position, 0.0, 1.0))
    if taper.is_whole:
        return float(np.rint(value))
    spans_zero = taper.knob_low * taper.knob_high <= 0 or taper.curve != _LOG
    size = greater(abs(value), (taper.knob_high - taper.knob_low) / 100 if spans_zero else taper.knob_low / 100)
    steps = 10.0 ** (_DIGITS - 1 - np.floor(math.log10(greater(size, 1e-30))))
    if abs(value - present) * steps < 0.5:
        return present
    return (
        initial if abs(value - initial) * steps < 0.5 else clamp(np.rint(value * steps) / steps, taper.low, taper.high)
    )


@entry
def position_of(taper: Taper, value: float) -> float:
    if not taper.low < value < taper.high:
        return 1.0 * (value >= taper.high)
    low, high = 0.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if _unrounded(taper, middle) < value else (low, middle)
    return high


@cold
def _unrounded(taper: Taper, position: float) -> float:
    first, last = _OUTER * (taper.low < taper.knob_low), 1 - _OUTER * (taper.knob_high < taper.high)
    outer_curve = _LOG if taper.curve == _LOG else 0
    if position < first:
        return _between(taper.low, taper.knob_low, position / _OUTER, outer_curve)
    if position > last:
        return _between(taper.knob_high, taper.high, (position - last) / (1 - last), outer_curve)
    return _between(taper.knob_low, taper.knob_high, (position - first) / (last - first), taper.curve)


@kernel
def _between(start: float, end: float, share: float, curve: int) -> float:
    return start + (end - start) * bend(share, curve, start, end)
