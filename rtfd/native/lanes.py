# mypy: disable-error-code="empty-body"
"""Sixteen numbers at once, in the processor's vector registers, whatever their width.

Lanes hold float32, float64, int32 or the results of a comparison. Operators work lane by lane; a plain number is
converted and given to every lane. Lanes of two kinds do not mix unless one is converted.
"""

from typing import Any, TypeVar

from rtfd.native.kernel import intrinsic
from rtfd.native.memory import LANES, Buffer

__all__ = [
    "LANES",
    "Lanes",
    "bits_of",
    "double_lanes",
    "every",
    "float_lanes",
    "floor",
    "gather",
    "greater",
    "int_lanes",
    "lane_numbers",
    "lesser",
    "load",
    "load_columns",
    "pair_sums",
    "select",
    "smallest",
    "some",
    "square_root",
    "store",
    "store_columns",
    "total",
    "zipped",
]

Lanes = Any  # Operators, `abs(lanes)` and `lanes[i]` work; a type checker cannot tell the kinds apart.
Number = TypeVar("Number")


@intrinsic
def load(buffer: Buffer, index: int) -> Lanes:
    """The numbers from `index` on."""


@intrinsic
def store(buffer: Buffer, index: int, values: Lanes) -> None:
    """Write the lanes from `index` on, converted to the buffer's type."""


@intrinsic
def load_columns(buffer: Buffer, index: int, width: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Four neighbouring columns of float32, from sixteen rows that are `width` apart."""


@intrinsic
def store_columns(buffer: Buffer, index: int, width: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    """The reverse of `load_columns`."""


@intrinsic
def gather(buffer: Buffer, indices: Lanes) -> Lanes:
    """One number from each index. Much slower than `load`."""


@intrinsic
def float_lanes(value: Lanes) -> Lanes:
    """A number or lanes, as float32 lanes."""


@intrinsic
def double_lanes(value: Lanes) -> Lanes:
    """A number or lanes, as float64 lanes."""


@intrinsic
def int_lanes(value: Lanes) -> Lanes:
    """A number or lanes, as int32 lanes, rounded toward zero. Clamp first: NaN has no defined result."""


@intrinsic
def lane_numbers() -> Lanes:
    """0, 1, 2 ... 15."""


@intrinsic
def select(condition: Lanes, if_true: Lanes, if_false: Lanes) -> Lanes:
    """Choose lane by lane."""


@intrinsic
def lesser(value: Number, limit: Lanes) -> Number:
    """The smaller of two numbers or lanes, and `limit` where `value` is NaN."""


@intrinsic
def greater(value: Number, limit: Lanes) -> Number:
    """The larger of two numbers or lanes, and `limit` where `value` is NaN."""


@intrinsic
def floor(value: Number) -> Number:
    """A number or lanes rounded down, and still floating."""


@intrinsic
def square_root(value: Number) -> Number:
    """Of a number or lanes."""


@intrinsic
def every(conditions: Lanes) -> bool:
    """Whether all lanes are true."""


@intrinsic
def some(conditions: Lanes) -> bool:
    """Whether any lane is true."""


@intrinsic
def bits_of(values: Lanes) -> Lanes:
    """The bits of float32 lanes, as int32 lanes."""


@intrinsic
def pair_sums(first: Lanes, second: Lanes) -> Lanes:
    """The sums of neighbouring lanes: eight from the first, and then eight from the second."""


@intrinsic
def zipped(first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    """A lane from each in turn, which makes two groups."""


@intrinsic
def total(values: Lanes) -> Any:
    """The sum of the lanes."""


@intrinsic
def smallest(values: Lanes) -> Any:
    """The least of the lanes."""
