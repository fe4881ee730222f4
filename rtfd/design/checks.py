"""Argument checks shared by the designs. Each refusal gives the valid range."""

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from rtfd.common.errors import InputError, nearest
from rtfd.common.limits import DESIGN_ORDER

Array = NDArray[np.float64]
Filter = tuple[Array, Array]


def _as_float(value: object) -> float:
    """NaN, which no range holds, for anything that is not a real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def _shown(value: object) -> str:
    number = _as_float(value)
    if not math.isnan(number):
        return f"{number:.15g}"
    return "a number this large" if type(value) is int else repr(value)[:40]


def whole(name: str, value: object, low: int, high: int) -> int:
    number = _as_float(value)
    if not (low <= number <= high and number.is_integer()):
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {_shown(value)}.")
    return int(number)


def within(name: str, value: object, low: float, high: float, ends: str = "[]", why: str = "") -> float:
    """`ends` says in interval notation which ends belong to the range."""
    number = _as_float(value)
    low_in, high_in = ends[0] == "[", ends[1] == "]"
    if not (low < number < high or (low_in and number == low) or (high_in and number == high)):
        span = f"{low:g} {'<=' if low_in else '<'} {name} {'<=' if high_in else '<'} {high:g}"
        raise InputError(f"{name} must be in the range {span}{why}, not {_shown(value)}.")
    return number


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    valid = list(choices)
    if not isinstance(value, str) or value not in valid:
        hint = nearest(str(value), valid)
        listing = "" if hint.startswith("Choose") else f" Choose from: {', '.join(valid)}."
        raise InputError(f"Unknown {name} {_shown(value)}. {hint}{listing}")
    return value


def valid_order(order: object) -> int:
    return whole("order", order, 1, DESIGN_ORDER)


def valid_band(band: object, may_be_full: bool = False) -> float:
    """No real filter delays the Nyquist frequency by a fraction, so a peak error over the full band means nothing."""
    return within("band", band, 0, 1, "(]" if may_be_full else "()", " (a fraction of the Nyquist frequency)")
