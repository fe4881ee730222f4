"""The addresses that choose a scale.

`tuning.temperament` and `tuning.edo` are two views of one choice, so setting either sets both: a temperament has twelve
steps, and any other number of steps is `equal`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from rtfd.params.address import Address
from rtfd.params.parameter import Choice, Parameter, Value, count
from rtfd.params.units import NUMBER, Timing
from rtfd.tuning.tuning import MOST_DIVISIONS, OWN_SCALE, ROOTS, TEMPERAMENTS, Tuning, root_named, temperament_named

ROOT, TEMPERAMENT, EDO = map(Address, ("tuning.root", "tuning.temperament", "tuning.edo"))
TWELVE = NUMBER.parse("12")


@dataclass(frozen=True, kw_only=True)
class _Root(Choice):
    def parse(self, written: object, timing: Timing) -> str:
        return root_named(str(written))


@dataclass(frozen=True, kw_only=True)
class _Temperament(Choice):
    def parse(self, written: object, timing: Timing) -> str:
        is_own = OWN_SCALE in self.choices and str(written).strip().casefold() == OWN_SCALE
        return OWN_SCALE if is_own else temperament_named(str(written))


SCALE_PARAMETERS: dict[str, Parameter] = {
    TEMPERAMENT: _Temperament(default="equal", choices=tuple(TEMPERAMENTS), help="The temperament", smoothing=0.0),
    ROOT: _Root(default="C", choices=ROOTS, help="The temperament's home note", smoothing=0.0),
    EDO: replace(
        count(12, 1, MOST_DIVISIONS, "Equal steps to the octave, in place of a temperament"),
        knob=(NUMBER.parse("5"), NUMBER.parse("53")),
    ),
}
TEMPERAMENT_OR_SCALE: Parameter = _Temperament(
    name=TEMPERAMENT,
    default=OWN_SCALE,
    choices=(OWN_SCALE, *TEMPERAMENTS),
    help="A temperament, or the patch's own scale",
    smoothing=0.0,
)
"""In a patch that has a Scala scale."""


def scale_values(tuning: Tuning) -> dict[str, Value]:
    return {TEMPERAMENT: tuning.temperament, ROOT: tuning.root, EDO: NUMBER.parse(str(tuning.edo))}


def gives_two_scales(values: Mapping[Any, Value]) -> bool:
    return values.get(TEMPERAMENT, "equal") != "equal" and values.get(EDO, TWELVE) != TWELVE


def with_both_views(values: Mapping[Any, Value]) -> dict[Any, Value]:
    """Values that name either address, with both. Of two that disagree, the later counts."""
    named = [it for it in values if it in (TEMPERAMENT, EDO)]
    others = {it: value for it, value in values.items() if not (gives_two_scales(values) and it == named[0])}
    return others | {TEMPERAMENT: others.get(TEMPERAMENT, "equal"), EDO: others.get(EDO, TWELVE)} if named else others


def with_one_view(values: Mapping[Any, Value]) -> dict[Any, Value]:
    """With only the address that says which scale it is."""
    both = with_both_views(values)
    both.pop(EDO if both.get(EDO) == TWELVE else TEMPERAMENT, None)
    return both
