"""What a Python caller passes, as plain Python values. numpy's scalars would overflow in their own width."""

import math
import os
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real

import numpy as np

from rtfd.common.errors import InputError

_DEEPEST = 3  # No value of a patch is nested further, and a list may hold itself.


def as_float(value: object) -> float:
    """NaN, which no range holds, for anything that is not a real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


def shown(value: object) -> str:
    """Any value, briefly, for a message."""
    number = as_float(value)
    if not math.isnan(number):
        return f"{number:.15g}"
    if type(value) is int:
        return "a number this large"
    try:
        return repr(value)[:40]
    except ValueError:  # Python refuses to print a very long integer.
        return f"this {type(value).__name__}"


def whole(name: str, value: object, low: int, high: int) -> int:
    number = as_float(value)
    if not (low <= number <= high and number.is_integer()):
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {shown(value)}.")
    return int(number)


def as_text(name: str, value: object, example: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, such as '{example}', not {shown(value)}.")
    return value


def as_address(value: object) -> str:
    return as_text("an address", value, "echo.time").strip().casefold()


def as_path(name: str, value: object) -> str:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(path, str) or "\0" in path:
        raise InputError(f"{name} must be a path, as text or a pathlib.Path, not {shown(value)}.")
    return path


def as_list(name: str, value: object, example: str) -> list[object]:
    try:
        if not isinstance(value, str | bytes | Mapping):
            return list(value)  # type: ignore[call-overload, no-any-return]
    except TypeError:
        pass
    raise InputError(f"{name} must be a list, such as {example}, not {shown(value)}.")


def as_written(value: object, depth: int = 0) -> str:
    """A value as a patch would write it."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | range) and depth < _DEEPEST:
        return "[" + ", ".join(as_written(it, depth + 1) for it in value) + "]"
    if isinstance(value, Mapping) and depth < _DEEPEST:
        return "{" + ", ".join(": ".join(as_written(it, depth + 1) for it in pair) for pair in value.items()) + "}"
    if isinstance(value, float | np.floating):
        return str(value)  # Its shortest form: as a float64, float32's 0.95 is not 0.95.
    return value if isinstance(value, str) else str(value) if isinstance(value, np.bool_) else shown(value)
