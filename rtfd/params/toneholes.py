"""A bore's list of holes, and the fingering of each key. The value of each is its text, in one spelling."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.params.parameter import Continuous, Parameter, quantity
from rtfd.params.units import DISTANCE, Quantity, Timing
from rtfd.params.words import parse_key

MOST_HOLES = 10
FINGERS = {"x": 0.0, "o": 1.0} | {str(it): it / 10 for it in range(1, 10)}  # how far each letter opens its hole

_SIZES: dict[str, Continuous] = {
    "at": quantity(DISTANCE, None, "0 mm", "4 m", "From the mouthpiece"),
    "radius": quantity(DISTANCE, "3 mm", "0.5 mm", "50 mm", "Of the opening"),
    "height": quantity(DISTANCE, "4 mm", "0 mm", "50 mm", "Of the chimney"),
}
_HOLE = "{at: 222 mm, radius: 3 mm, height: 4 mm}"
_FINGERINGS = "{G3: xxx, A3: xxo, Bb3: x5o}"
_BRACES = re.compile(r"\{([^{}]*)\}")


class Hole(NamedTuple):
    """In metres."""

    at: float
    radius: float
    height: float


@dataclass(frozen=True, kw_only=True)
class _Listing(Parameter):
    live: bool = False

    @property
    def travel(self) -> tuple[Any, Any]:
        return self.default, self.default

    def for_kernel(self, value: Any, timing: Timing) -> float:
        return 0.0


@dataclass(frozen=True, kw_only=True)
class Holes(_Listing):
    def parse(self, written: object, timing: Timing) -> str:
        holes = (", ".join(f"{name}: {size}" for name, size in it.items()) for it in _holes(written))
        return "[" + ", ".join(f"{{{it}}}" for it in holes) + "]"

    @property
    def allowed(self) -> str:
        return f"up to {MOST_HOLES}, such as [{_HOLE}]"


@dataclass(frozen=True, kw_only=True)
class Fingerings(_Listing):
    def parse(self, written: object, timing: Timing) -> str:
        return "{" + ", ".join(f"{name}: {letters}" for name, letters in fingerings_of(written).values()) + "}"

    @property
    def allowed(self) -> str:
        return f"a letter for each hole (x closed, o open, or 1 to 9 tenths open), such as {_FINGERINGS}"


def hole_list(help: str) -> Any:
    return Holes(default="[]", help=help)


def fingering_table(help: str) -> Any:
    return Fingerings(default="{}", help=help)


def holes_of(value: str) -> list[Hole]:
    return [Hole(*(DISTANCE.in_base_unit(size, Timing()) for size in it.values())) for it in _holes(value)]


def _pairs(written: object, example: str) -> Iterable[tuple[str, object]]:
    """Of a mapping, or of one written on a line, as the panel and the command line give it."""
    if isinstance(written, Mapping):
        return [(str(key).strip(), value) for key, value in written.items()]
    if isinstance(written, str):
        entries = re.split(r",(?![0-9]+(?![0-9]|\s*:))", written.strip(" {},\n"))  # not at a decimal comma
        parts = [it.partition(":") for it in entries if it.strip()]
        if all(colon for _, colon, _ in parts):
            return [(key.strip(" '\"\n"), value.strip(" '\"\n")) for key, _, value in parts]
    raise InputError(f"this must be a mapping, such as {example}.")


def _holes(written: object) -> list[dict[str, Quantity]]:
    if isinstance(written, str) and not _BRACES.sub("", written).strip("[], \n"):
        written = _BRACES.findall(written)
    elif isinstance(written, Mapping):
        written = [written]
    if not isinstance(written, list | tuple):
        raise InputError(f"this must be a list of holes, such as [{_HOLE}].")
    if len(written) > MOST_HOLES:
        raise InputError(f"{len(written)} holes are too many. List at most {MOST_HOLES}.")
    holes = []
    for number, entry in enumerate(written, 1):
        try:
            holes.append(_hole(entry))
        except InputError as error:
            raise InputError(f"hole {number}: {error}") from None
    return holes


def _hole(written: object) -> dict[str, Quantity]:
    given: dict[str, Quantity] = {}
    for key, value in _pairs(written, _HOLE):
        name = key.casefold()
        if name not in _SIZES:
            raise InputError(f"a hole has no {quoted(key)}. {nearest(name, _SIZES)}")
        if name in given:
            raise InputError(f"'{name}' is given twice. Keep one.")
        try:
            given[name] = _SIZES[name].parse(value, Timing())
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if "at" not in given:
        raise InputError(f"it needs 'at', its distance from the mouthpiece, as in {_HOLE}.")
    return {name: given.get(name, size.default) for name, size in _SIZES.items()}


def fingerings_of(written: object) -> dict[int, tuple[str, str]]:
    """By key: its name as written, and its letters."""
    table: dict[int, tuple[str, str]] = {}
    for name, value in _pairs(written, _FINGERINGS):
        key, letters = parse_key(name), "".join(str(value).casefold().split())
        if key in table:
            raise InputError(f"{quoted(table[key][0])} and {quoted(name)} are the same key. Keep one.")
        if not (isinstance(value, str) and letters and set(letters) <= set(FINGERS)):
            cure = "Write a letter for each hole: x closed, o open, or 1 to 9 for tenths open."
            raise InputError(f"{quoted(str(value))}, for {quoted(name)}, is not a fingering. {cure}")
        if len(letters) > MOST_HOLES:
            raise InputError(
                f"{quoted(name)} has {len(letters)} letters. Write one for each hole, at most {MOST_HOLES}."
            )
        table[key] = (name.capitalize() if re.fullmatch(r"[\w#-]+", name) else str(key), letters)
    return table
