"""Where the elements of an array stand: distances along a line, or pairs of them in a plane."""

import re
from dataclasses import dataclass
from typing import Any

from rtfd.common.arguments import as_written
from rtfd.common.errors import InputError
from rtfd.common.limits import CHANNELS
from rtfd.params.parameter import Parameter
from rtfd.params.units import DISTANCE, Quantity, Timing

FARTHEST = 100.0  # metres

_PAIR = r"\[([^][]*)\]"


@dataclass(frozen=True, kw_only=True)
class Positions(Parameter):
    """Its value is text in one spelling, as a patch has it: `[0 cm, 5 cm]` or `[[0 m, 0 m], [1 m, 2 m]]`."""

    def parse(self, written: object, timing: Timing) -> str | None:
        if str(written).strip().casefold() == "auto":
            return None
        return as_written([[str(it) for it in place] if place[1:] else str(place[0]) for place in _places(written)])

    @property
    def travel(self) -> tuple[None, None]:
        return None, None

    @property
    def allowed(self) -> str:
        return f"up to {CHANNELS} distances, such as [0 cm, 5 cm], or pairs, such as [[0 m, 0 m], [1 m, 2 m]]"

    def for_kernel(self, value: Any, timing: Timing) -> float:
        return len(_places(value))


def positions_of(help: str) -> Any:
    return Positions(default=None, help=help, live=False)


def in_metres(value: str) -> list[tuple[float, float]]:
    """Each as (along the line, in front of it)."""
    return [(_metres(place[0]), _metres(place[1]) if place[1:] else 0.0) for place in _places(value)]


def _places(written: object) -> list[list[Quantity]]:
    text = as_written(written).strip()
    if re.fullmatch(rf"\[(\s*+{_PAIR}\s*+,?)++\s*+\]|({_PAIR}\s*+,\s*+)++{_PAIR}", text):
        places = [pair.split(",") for pair in re.findall(_PAIR, text)]
        if odd := [number for number, it in enumerate(places, 1) if len(it) != 2]:
            raise InputError(f"position {odd[0]} is not a pair. Write two distances, as in [1 m, 2 m].")
    elif re.search(r"[][{}]", text := text.removeprefix("[").removesuffix("]").strip(", ")) or not text:
        raise InputError("this must be a list of distances, such as [0 cm, 5 cm], or one of pairs alone.")
    else:
        places = [[it] for it in text.split(",")]
    if len(places) > CHANNELS:
        raise InputError(f"{len(places)} positions are too many. List at most {CHANNELS}.")
    return [[_distance(it.strip(), number) for it in place] for number, place in enumerate(places, 1)]


def _distance(text: str, number: int) -> Quantity:
    try:
        distance = Quantity(0.0, "m") if text in ("0", "0.0") else DISTANCE.parse(text)
    except InputError as error:
        raise InputError(f"position {number}: {error}") from None
    if abs(_metres(distance)) > FARTHEST:
        raise InputError(f"position {number}: {distance} is too far. Choose from -{FARTHEST:g} m to {FARTHEST:g} m.")
    return distance


def _metres(distance: Quantity) -> float:
    return DISTANCE.in_base_unit(distance, Timing())
