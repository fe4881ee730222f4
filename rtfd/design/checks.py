"""Argument checks shared by the designs. Each refusal gives the valid range."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from rtfd.common.arguments import as_float, shown, whole
from rtfd.common.errors import InputError, nearest
from rtfd.common.limits import DESIGN_ORDER

Array = NDArray[np.float64]
Filter = tuple[Array, Array]


def within(name: str, value: object, low: float, high: float, ends: str = "[]", why: str = "") -> float:
    """`ends` says in interval notation which ends belong to the range."""
    number = as_float(value)
    low_in, high_in = ends[0] == "[", ends[1] == "]"
    if not (low < number < high or (low_in and number == low) or (high_in and number == high)):
        span = f"{low:g} {'<=' if low_in else '<'} {name} {'<=' if high_in else '<'} {high:g}"
        raise InputError(f"{name} must be in the range {span}{why}, not {shown(value)}.")
    return number


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    valid = list(choices)
    if not isinstance(value, str) or value not in valid:
        hint = nearest(value if isinstance(value, str) else shown(value), valid)
        listing = "" if hint.startswith("Choose") else f" Choose from: {', '.join(valid)}."
        raise InputError(f"Unknown {name} {shown(value)}. {hint}{listing}")
    return value


def valid_order(order: object) -> int:
    return whole("order", order, 1, DESIGN_ORDER)


def valid_band(band: object, may_be_full: bool = False) -> float:
    """No real filter delays the Nyquist frequency by a fraction, so a peak error over the full band means nothing."""
    return within("band", band, 0, 1, "(]" if may_be_full else "()", " (a fraction of the Nyquist frequency)")
