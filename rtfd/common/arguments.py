"""What a Python caller passes, as plain Python values. numpy's scalars would overflow in their own width."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import count, islice
from numbers import Real

import numpy as np

from rtfd.common import limits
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


def as_list(name: str, value: object, example: str, most: int = limits.LIST_VALUES) -> list[object]:
    items = None
    with suppress(TypeError):
        if not isinstance(value, str | bytes | Mapping):
            items = list[object](islice(value, most + 1))  # type: ignore[call-overload]
    if items is None:
        raise InputError(f"{name} must be a list, such as {example}, not {shown(value)}.")
    if len(items) > most:
        raise InputError(f"{name} has more than {most:,} items, the limit. Give fewer.")
    return items


def as_written(value: object) -> str:
    """A value as a patch would write it. Raises InputError if it holds too many."""
    return _written(value, 0, count(1))


def too_many_values() -> InputError:
    return InputError(f"this holds more than {limits.LIST_VALUES:,} values, the limit for one parameter. Give fewer.")


def _written(value: object, depth: int, counter: Iterator[int]) -> str:
    if next(counter) + (value.size if isinstance(value, np.ndarray) else 0) > limits.LIST_VALUES:
        raise too_many_values()
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | range) and depth < _DEEPEST:
        return "[" + ", ".join(_written(it, depth + 1, counter) for it in value) + "]"
    if isinstance(value, Mapping) and depth < _DEEPEST:
        pairs = (": ".join(_written(it, depth + 1, counter) for it in pair) for pair in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, float | np.floating):
        return str(value)  # Its shortest form: as a float64, float32's 0.95 is not 0.95.
    return value if isinstance(value, str) else str(value) if isinstance(value, np.bool_) else shown(value)
