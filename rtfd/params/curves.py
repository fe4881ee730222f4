"""How a knob's position is shared out over its range."""

import math

from rtfd.native.kernel import kernel

CURVES = ("linear", "log", "exp", "smooth", "fader")
_LOG, _EXP, _SMOOTH, _FADER = range(1, len(CURVES))


@kernel
def bend(position: float, curve: int, start: float, end: float) -> float:
    """The share of the way from start to end that a knob has covered. Python may call it."""
    if curve == _LOG and start != end:
        # Equal turns give equal ratios. No ratio spans zero, so there the curve is that of a range of 100 to 1.
        ratio = end / start if start * end > 0 else 100.0 if abs(end) > abs(start) else 0.01
        return float((ratio**position - 1) / (ratio - 1)) if 1e-12 < ratio < 1e12 and ratio != 1 else position
    if curve == _FADER and 0 < abs(end - start) < 1000:
        # For decibels: the amplitude is the square of the position, as on a volume pedal.
        span, rise = abs(end - start), position if end > start else 1 - position
        root = 10 ** (-span / 40)
        share = 1 + 40 * math.log10(root + (1 - root) * rise) / span
        return share if end > start else 1 - share
    if curve == _SMOOTH:
        return position * position * (3 - 2 * position)
    return position * position if curve == _EXP else position
