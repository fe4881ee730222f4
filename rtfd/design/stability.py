"""Refusal of recursive designs that are unstable, with the range of delays that would work."""

import math
from collections.abc import Callable

import numpy as np

from rtfd.common.errors import InputError
from rtfd.design.checks import Array

_LEAST_PRECISION = 1e-4  # how much of the response rounding may claim


def survives_rounding(a: Array) -> bool:
    """False when poles crowd so near to z = 1 or z = -1 that doubles cannot hold the denominator."""
    least = min(a.sum(), a[::2].sum() - a[1::2].sum())
    return bool(np.finfo(np.float64).eps * np.abs(a).sum() < _LEAST_PRECISION * least)


def is_stable(a: Array) -> bool:
    """The Schur-Cohn test: every reflection coefficient is inside the unit circle."""
    if not survives_rounding(a):
        return False
    while len(a) > 1:
        reflection = a[-1] / a[0]
        if not abs(reflection) < 1:
            return False
        a = (a - reflection * a[::-1])[:-1]
    return True


def stable_denominator(
    design: Callable[[float], Array],
    delay: float,
    lowest: float,
    safe: float,
    name: str,
    test: Callable[[Array], bool] = is_stable,
) -> Array:
    """`design(delay)`, if it passes `test`. Theory excludes `lowest` and all below it; the delay `safe` works."""
    a = design(delay)
    if test(a):
        return a
    if delay < safe:
        raise InputError(
            f"{name} is unstable at delay {delay:.17g}, too near the end of its range, {lowest:g} < delay. "
            f"Use a delay nearer to {safe:g}."
        )
    # Bisect on the logarithm, because the request may be far too large.
    good, bad = 1e-4, delay - safe
    while bad > 1.005 * good:
        middle = math.sqrt(good) * math.sqrt(bad)
        good, bad = (middle, bad) if test(design(safe + middle)) else (good, middle)
    highest = math.floor((safe + good) * 1000) / 1000
    raise InputError(
        f"{name} has no stable design for delay {delay:.15g}. "
        f"The range is {lowest:g} < delay <= {highest:.15g} or so. Put the whole samples in a delay line."
    )
