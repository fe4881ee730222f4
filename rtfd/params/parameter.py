"""What a parameter is. Validation, help, the schema, MIDI scaling, smoothing and the panel all derive from this."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.params.curves import CURVES, bend
from rtfd.params.file_name import FileName
from rtfd.params.readers import USUAL, ReaderSpec, parse_reader
from rtfd.params.units import NUMBER, Dimension, Quantity, Timing
from rtfd.params.words import EVERY, parse_key, parse_switch

Value = Quantity | bool | str | ReaderSpec | FileName | tuple[int, ...] | None

SMOOTHING = 0.0025
"""Seconds. A change passes three lags of this length, and is 99% done after 8.4 of them."""
SLOW = 0.015
"""Smoothing for what moves a read head, which would otherwise chirp."""


@dataclass(frozen=True, kw_only=True)
class Parameter(ABC):
    default: Any
    help: str
    smoothing: float | None = SMOOTHING  # None: the node follows the target itself
    name: str = ""
    live: bool = True  # False if a change means building the node anew

    @abstractmethod
    def parse(self, written: object, timing: Timing) -> Value:
        """A valid value, from what a patch takes. Raises InputError with the cause and the cure."""

    def parse_first(self, written: object, timing: Timing) -> Value:
        """As `parse`, for a value to start at. `auto` leaves the choice to the node, where it has one."""
        is_auto = self.default is None and str(written).strip().casefold() == "auto"
        return None if is_auto else self.parse(written, timing)

    @property
    @abstractmethod
    def travel(self) -> tuple[Any, Any]:
        """The ends of a knob for this parameter."""

    @property
    @abstractmethod
    def allowed(self) -> str:
        """The valid values, in words."""

    def for_kernel(self, value: Any, timing: Timing) -> float:
        return float(value)

    def between(self, ends: tuple[Any, Any], position: float, timing: Timing, curve: str | None = None) -> Value:
        """The value of a knob at a position from 0 to 1."""
        steps = self.steps(ends)
        return steps[min(int(position * len(steps)), len(steps) - 1)]

    def position(self, ends: tuple[Any, Any], value: Any, timing: Timing, curve: str | None = None) -> float:
        """Where a knob must stand to give `value`, or the nearest it can come."""
        steps = self.steps(ends)
        return steps.index(value) / (len(steps) - 1) if value in steps and len(steps) > 1 else 0.0

    def steps(self, ends: tuple[Any, Any]) -> list[Value]:
        return list(ends)

    def named(self, name: str) -> "Parameter":
        return replace(self, name=name)


@dataclass(frozen=True, kw_only=True)
class Continuous(Parameter):
    dimension: Dimension
    low: Quantity
    high: Quantity
    knob: tuple[Quantity, Quantity] | None = None  # the useful part of a very wide range
    curve: str = "linear"
    whole: bool = False

    def parse(self, written: object, timing: Timing) -> Quantity:
        value = self.dimension.parse(written)
        low, number, high = (self.dimension.in_base_unit(it, timing) for it in (self.low, value, self.high))
        slack = 1e-9 * max(abs(low), abs(number))
        if not low - slack <= number <= high + slack or math.isinf(number):
            hint = f" For a percentage, write '{value}%'." if self.high.unit == "%" and not value.unit else ""
            raise InputError(f"{value} is out of range. Choose from {self.allowed}.{hint}")
        if self.whole and not number.is_integer():
            raise InputError(f"{value} is not a whole number. Choose one from {self.allowed}.")
        return value

    @property
    def travel(self) -> tuple[Quantity, Quantity]:
        return self.knob or (self.low, self.high)

    @property
    def allowed(self) -> str:
        return f"{self.low} to {self.high}"

    def for_kernel(self, value: Any, timing: Timing) -> float:
        low, high = self.kernel_range(timing)
        return min(max(self.dimension.for_kernel(value, timing), low), high)

    def kernel_range(self, timing: Timing) -> tuple[float, float]:
        return self.dimension.for_kernel(self.low, timing), self.dimension.for_kernel(self.high, timing)

    def between(self, ends: tuple[Any, Any], position: float, timing: Timing, curve: str | None = None) -> Value:
        if not 0 < position < 1:
            return ends[1] if position >= 1 else ends[0]  # type: ignore[no-any-return]
        start, end = (self.dimension.in_base_unit(it, timing) for it in ends)
        number = start + (end - start) * min(
            max(bend(position, CURVES.index(curve or self.curve), start, end), 0.0), 1.0
        )
        return self.dimension.from_base_unit(float(round(number)) if self.whole else number, ends[1], timing)

    def position(self, ends: tuple[Any, Any], value: Any, timing: Timing, curve: str | None = None) -> float:
        start, end, number = (self.dimension.in_base_unit(it, timing) for it in (*ends, value))
        share = (number - start) / (end - start) if end != start else 0.0
        if not 0 < share < 1:
            return float(share >= 1)
        low, high = 0.0, 1.0
        for _ in range(32):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if bend(middle, CURVES.index(curve or self.curve), start, end) < share else (low, middle)
            )
        return low


@dataclass(frozen=True, kw_only=True)
class Switch(Parameter):
    def parse(self, written: object, timing: Timing) -> bool:
        return parse_switch(written)

    @property
    def travel(self) -> tuple[bool, bool]:
        return False, True

    @property
    def allowed(self) -> str:
        return "on, off"


@dataclass(frozen=True, kw_only=True)
class Action(Switch):
    """A button: it fires on a press, and has no value to keep."""

    is_timed: bool = False  # Its moment is its meaning, so it never waits to see whether a press is a long one.


@dataclass(frozen=True, kw_only=True)
class Choice(Parameter):
    choices: tuple[str, ...] = field(default=())

    def parse(self, written: object, timing: Timing) -> str:
        word = str(written).strip().casefold()
        if word not in self.choices:
            raise InputError(f"{quoted(str(written))} is not a choice here. {nearest(word, self.choices)}")
        return word

    @property
    def travel(self) -> tuple[str, str]:
        return self.choices[0], self.choices[-1]

    @property
    def allowed(self) -> str:
        return ", ".join(self.choices)

    def for_kernel(self, value: Any, timing: Timing) -> float:
        return self.choices.index(value)

    def steps(self, ends: tuple[Any, Any]) -> list[Value]:
        return [self.choices[index] for index in _inclusive(*map(self.choices.index, ends))]


@dataclass(frozen=True, kw_only=True)
class MidiChannel(Choice):
    """A kernel sees its number from 1, or 0 for any."""

    choices: tuple[str, ...] = ("any", *map(str, range(1, 17)))

    def parse(self, written: object, timing: Timing) -> str:
        word = str(written).strip().casefold().removesuffix(".0").lstrip("0")  # OSC sends floats.
        if word not in (*self.choices, *EVERY):
            raise InputError(f"{quoted(str(written))} is not a MIDI channel. Choose {self.allowed}.")
        return "any" if word in EVERY else word

    @property
    def allowed(self) -> str:
        return "1 to 16, or any"


@dataclass(frozen=True, kw_only=True)
class ReaderChoice(Parameter):
    def parse(self, written: object, timing: Timing) -> ReaderSpec:
        return parse_reader(written)

    @property
    def travel(self) -> tuple[ReaderSpec, ReaderSpec]:
        return parse_reader(USUAL[0]), parse_reader(USUAL[-1])

    @property
    def allowed(self) -> str:
        return "any reader"

    def steps(self, ends: tuple[Any, Any]) -> list[Value]:
        """A knob between two orders of one family passes every order, and one over the whole travel the usual ones."""
        first, last = ends
        if ends == self.travel:
            return [parse_reader(name) for name in USUAL]
        if replace(first, order=last.order) == last and "oetken" not in (first.type, first.design):
            return [replace(first, order=order) for order in _inclusive(first.order, last.order)]
        return [first, last]


@dataclass(frozen=True, kw_only=True)
class Notes(Parameter):
    most: int

    def parse(self, written: object, timing: Timing) -> tuple[int, ...]:
        words = _listed(written)
        if len(words) > self.most:
            raise InputError(f"{len(words)} notes are too many. List at most {self.most}.")
        return tuple(parse_key(word) for word in words)

    @property
    def travel(self) -> tuple[Any, Any]:
        return self.default, self.default

    @property
    def allowed(self) -> str:
        return f"up to {self.most} notes, such as [D3, A3, 62]"

    def for_kernel(self, value: Any, timing: Timing) -> float:
        return len(value)


@dataclass(frozen=True, kw_only=True)
class KeyRange(Notes):
    """The lowest key and the highest."""

    most: int = 2

    def parse(self, written: object, timing: Timing) -> tuple[int, ...]:
        if str(written).strip().casefold() in EVERY:
            return 0, 127
        if len(words := _listed(written)) != 2:
            raise InputError("a range of keys has two ends. Write the lowest and the highest, as in [C1, B2].")
        low, high = map(parse_key, words)
        if low > high:
            raise InputError(f"{words[0]} is above {words[1]}. Write the lowest key first: [{words[1]}, {words[0]}].")
        return low, high

    @property
    def allowed(self) -> str:
        return "a range such as [C1, B2], or all"


@dataclass(frozen=True, kw_only=True)
class AudioFile(Parameter):
    def parse(self, written: object, timing: Timing) -> FileName | None:
        if not isinstance(written, str | os.PathLike) or not (text := os.fsdecode(written).strip().strip('"')):
            raise InputError(f"this must be {self.allowed}.")
        return None if text.casefold() == "auto" else FileName(text.replace("\\", "/"))

    @property
    def travel(self) -> tuple[None, None]:
        return None, None

    @property
    def allowed(self) -> str:
        return "the path of an audio file, from the patch's folder"

    def for_kernel(self, value: Any, timing: Timing) -> float:
        return 0.0


def _listed(written: object) -> Sequence[object]:
    return written if isinstance(written, list | tuple) else str(written).strip("[] ").replace(",", " ").split()


def _inclusive(first: int, last: int) -> range:
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def written_form(value: Value) -> str:
    """A value as a patch would have it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, tuple):
        return f"[{', '.join(map(str, value))}]"
    return "auto" if value is None else str(value)


# The declarations below return Any because they stand as the defaults of a node's typed fields.


def quantity(
    dimension: Dimension,
    default: str | None,
    low: str,
    high: str,
    help: str,
    *,
    curve: str = "linear",
    knob: tuple[str, str] | None = None,
    smoothing: float | None = SMOOTHING,
) -> Any:
    """A continuous parameter. A default of None leaves the choice to the node."""
    return Continuous(
        dimension=dimension,
        default=default and dimension.parse(default),
        low=dimension.parse(low),
        high=dimension.parse(high),
        knob=knob and (dimension.parse(knob[0]), dimension.parse(knob[1])),
        help=help,
        curve=curve,
        smoothing=smoothing,
    )


def count(default: int, low: int, high: int, help: str, *, smoothing: float = SMOOTHING) -> Any:
    return replace(quantity(NUMBER, str(default), str(low), str(high), help, smoothing=smoothing), whole=True)


def switch(default: bool, help: str, *, smoothing: float = SMOOTHING) -> Any:
    """A kernel sees it slide between 0 and 1."""
    return Switch(default=default, help=help, smoothing=smoothing)


def choice(default: str, choices: tuple[str, ...], help: str, *, smoothing: float = 0.0) -> Any:
    """A kernel sees the choice's index, which slides if there is smoothing."""
    return Choice(default=default, choices=choices, help=help, smoothing=smoothing)


def reader_choice(default: str = "lagrange5") -> Any:
    return ReaderChoice(default=parse_reader(default), help="How the delay is read between samples", smoothing=0.0)


def notes(default: str, most: int, help: str) -> Any:
    return Notes(default=tuple(map(parse_key, default.split())), most=most, help=help, live=False)


def midi_channel(help: str) -> Any:
    return MidiChannel(default="any", help=help, smoothing=0.0)


def key_range(help: str) -> Any:
    return KeyRange(default=(0, 127), help=help, live=False)


def action(help: str, *, is_timed: bool = False) -> Any:
    """A button. A kernel asks whether it has `fired`."""
    return Action(default=False, help=help, smoothing=None, is_timed=is_timed)


def audio_file(help: str) -> Any:
    """A file that the node reads when it is built."""
    return AudioFile(default=None, help=help, live=False)


def fixed(parameter: Parameter) -> Any:
    """One that stays as it is while the node plays: a change builds the node anew."""
    return replace(parameter, live=False)
