"""A patch's live parameters, as a host sees them.

Projects store a parameter's id or symbol, and its automation as a position. So those, the tapers and the lists of steps
must stay as they are from one release to the next, and must not depend on anything else in the patch.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from rtfd.common.errors import InputError
from rtfd.common.text import quoted
from rtfd.effect.node import Instrument
from rtfd.effect.tuned import Tuned
from rtfd.export.entries import ACTION, FOLLOWING, PRESET, QUANTITY, STEPPED
from rtfd.params import units
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Continuous, Parameter, ReaderChoice, Value, written_form
from rtfd.params.scales import ScaleChoice
from rtfd.params.units import Quantity, Timing
from rtfd.patch.describe import Description
from rtfd.patch.patch import Patch
from rtfd.patch.tuning import EDO, ROOT, TEMPERAMENT, with_both_views
from rtfd.session.tables import steps_of
from rtfd.tuning.tuning import OWN_SCALE, ROOTS, TEMPERAMENTS

BYPASS, FOLLOW, SNAPSHOT = "host.bypass", "tempo.host", "host.snapshot"
AS_WRITTEN = "As written"
FIRST_ID = 1 << 16  # Those below are the shim's, for MIDI controllers.

_NOTE_VALUES = [f"1/{part}{kind}" for part in (32, 16, 8, 4, 2, 1) for kind in (" triplet", "", " dotted")]
_NOTE_VALUES += ["2 bars", "4 bars", "8 bars", "16 bars"]
_MODES = ("major", "minor", "harmonic minor", "major pentatonic", "minor pentatonic", "blues", "dorian", "mixolydian")
_READERS = (
    "linear",
    "allpass",
    "lagrange3",
    "lagrange5",
    "farrow5",
    "newton9",
    "thiran4",
    "sinc32",
    "minimax48",
    "antialias32",
)
_SWITCH = ["Off", "On"]
_LONG_SECONDS = 0.1  # A time whose knob starts here is shown in seconds.
_UNITS = {units.AMOUNT: "%", units.ANGLE: "deg", units.TIME: "ms"}


@dataclass
class HostParameter:
    """A value is a number in `unit`, or else an index of `labels`."""

    name: str  # its address, or for a note value, the address and ".note"
    role: int
    address: str = ""
    help: str = ""
    unit: str = ""
    size: float = 1.0  # of that unit, in the base unit
    curve: str = "linear"
    is_whole: bool = False
    ends: tuple[float, ...] = (0.0, 0.0, 1.0, 1.0)  # as in a `Taper`
    most: float = float("inf")  # where its line ends
    labels: list[str] = field(default_factory=list)
    steps: int = 0  # how many of the labels a host's control can reach. The others are the patch's alone.
    known: list[tuple[float, Value]] = field(default_factory=list)  # for each step, or each quantity in the patch
    initial: float = 0.0
    partner: int = -1

    @property
    def id(self) -> int:
        return FIRST_ID + zlib.crc32(self.name.encode()) % ((1 << 31) - FIRST_ID)

    @property
    def symbol(self) -> str:
        symbol = re.sub(r"^(?=[0-9])|[^a-z0-9]", "_", self.name)
        return symbol if re.fullmatch(r"[a-z][a-z0-9]*(\.[a-z0-9_.]+)?", self.name) else f"{symbol}_{self.id:x}"

    def value_of(self, value: Value) -> float | None:
        """None where that is for its partner to say."""
        fallback = 0.0 if self.role == STEPPED else None
        return next((number for number, it in self.known if it == value), fallback)


def parameters_of(patch: Patch, descriptions: dict[str, Description]) -> list[HostParameter]:
    """A quantity comes just before the steps that share its slot."""
    values, found = _values_in(patch), list[HostParameter]()
    for address in _addresses(patch):
        parameter = patch.parameter(address)
        if isinstance(parameter, Action):
            found.append(HostParameter(address, ACTION, address, parameter.help, labels=_SWITCH, steps=2))
        elif not isinstance(parameter, Continuous):
            found.append(
                _stepped(address, address, parameter.help, _steps(parameter, values[address][0]), values[address])
            )
        else:
            found.append(_quantity(address, parameter, values[address], patch, descriptions))
            if partner := _partner(address, patch, values):
                partner.partner, found[-1].partner = len(found) - 1, len(found)
                found.append(partner)
    if any(it.name.endswith((".note", ".sync")) for it in found) or _has_depths_in_beats(patch):
        tempo: Any = patch.parameter("tempo")
        found.append(
            HostParameter(FOLLOW, FOLLOWING, "", "Follow the host's tempo", labels=_SWITCH, steps=2, initial=1)
        )
        found.append(_quantity(Address("tempo"), tempo, values["tempo"], patch, descriptions))
    if names := [*patch.snapshots]:
        labels = [*names, AS_WRITTEN]
        found.append(HostParameter(SNAPSHOT, PRESET, labels=labels, steps=len(labels), initial=len(names)))
    _require_distinct(found, patch)
    return found


def presets_of(patch: Patch, parameters: Sequence[HostParameter]) -> list[dict[int, float]]:
    """What each snapshot gives to the parameters, by their places, and last the patch as it is written."""
    snapshots = [with_both_views(it) for it in patch.snapshots.values()]
    named, presets = {address for it in snapshots for address in it}, []
    for values in snapshots:  # What only another one sets goes back.
        presets.append({at: float(it.initial) for at, it in enumerate(parameters) if it.address in named})
        for at, it in enumerate(parameters):
            if it.address in values and (value := it.value_of(values[it.address])) is not None:
                presets[-1][at] = float(value)
    written = {at: float(it.initial) for at, it in enumerate(parameters) if it.address not in ("", BYPASS)}
    return [*presets, written] if presets else []


def _addresses(patch: Patch) -> Iterator[Address]:
    for spec in patch.nodes.values():
        for name, parameter in spec.kind.parameters.items():
            if parameter.live and not (spec.kind.has_errands and name == "save"):
                yield Address.of(spec.name, name)
    if any(issubclass(it.kind, Instrument | Tuned) for it in patch.nodes.values()):
        yield from (Address("tuning.a4"), EDO, ROOT)
    yield from map(Address, ("host.input_level", "host.level", "host.mute", "host.panic", BYPASS))


def _values_in(patch: Patch) -> dict[str, list[Value]]:
    """By address, the value to start at, and then those that snapshots and mappings can give."""
    written = patch.written_values()
    values: dict[str, list[Value]] = defaultdict(list)
    for address in (*_addresses(patch), "tempo", TEMPERAMENT):
        parameter = patch.parameter(address)
        value = written.get(address, parameter.default)
        values[address].append(parameter.travel[0] if value is None else value)
    for address, value in (it for snapshot in patch.snapshots.values() for it in with_both_views(snapshot).items()):
        values[address].append(value)
    for mapping in patch.mappings:
        parameter = patch.parameter(mapping.address)
        values[mapping.address] += mapping.ends if isinstance(parameter, Continuous) else steps_of(mapping, parameter)
    return values


def _quantity(
    address: Address, parameter: Continuous, values: list[Any], patch: Patch, descriptions: dict[str, Description]
) -> HostParameter:
    dimension, timing = parameter.dimension, patch.timing
    unit = _UNITS.get(dimension, next(iter(dimension.units)))
    if dimension is units.TIME and dimension.in_base_unit(parameter.travel[0], Timing()) >= _LONG_SECONDS:
        unit = "s"
    elif dimension is not units.TIME and parameter.travel[1].unit in ("rpm", "cents", "mm"):
        unit = parameter.travel[1].unit
    size = dimension.units[unit]

    def shown(value: Quantity, timing: Timing) -> float:
        return float(f"{dimension.in_base_unit(value, timing) / size:.12g}")

    ends = tuple(
        shown(it, Timing())
        for it in (parameter.low, *sorted(parameter.travel, key=lambda it: shown(it, timing)), parameter.high)
    )
    found = HostParameter(
        address, QUANTITY, address, parameter.help, unit, size, parameter.curve, parameter.whole, ends
    )
    found.known = [(shown(it, timing), it) for it in dict.fromkeys(values) if not it.follows_tempo]
    found.initial = shown(values[0], timing)
    if address.node in descriptions and address.name in (setup := descriptions[address.node].setup).capacities:
        found.most = setup.capacities[address.name] / setup.rate / size
    return found


def _partner(address: Address, patch: Patch, values: dict[str, list[Any]]) -> HostParameter | None:
    if address == EDO:
        names: list[Value] = [*sorted(TEMPERAMENTS, key="equal".__ne__), OWN_SCALE]
        return _stepped(
            TEMPERAMENT, TEMPERAMENT, "In place of equal steps; `scale` is the patch's own", names, values[TEMPERAMENT]
        )
    kind = patch.nodes[address.node].kind if address.node in patch.nodes else None
    is_usual = kind and (address.name in kind.ceilings or (address.name == "rate" and "sync" in kind.parameters))
    notes = [it if it.follows_tempo else None for it in values[address]]
    if not (is_usual or any(notes)):
        return None
    steps = _with_own([None, *map(units.TIME.parse, _NOTE_VALUES)], notes[0])
    return _stepped(f"{address}.note", address, "A note value in its place, which follows the tempo", steps, notes)


def _steps(parameter: Parameter, own: Value) -> list[Value]:
    if isinstance(parameter, ScaleChoice):
        names = ["all", *(f"{root} {mode}" for mode in _MODES for root in ROOTS), "C lydian"]
    elif isinstance(parameter, ReaderChoice):
        names = [*_READERS, "lagrange7"]
    else:
        return parameter.steps(parameter.travel)
    return _with_own([parameter.parse(it, Timing()) for it in names], own)


def _with_own(steps: list[Value], own: Value) -> list[Value]:
    """In a list that leaves values out, the last step gives way to the patch's own."""
    return steps if own in steps else [*steps[:-1], own]


def _stepped(name: str, address: str, help: str, steps: list[Value], values: list[Value]) -> HostParameter:
    known = [*steps, *(it for it in dict.fromkeys(values) if it not in steps)]
    labels = [_SWITCH[bool(it)] if isinstance(it, bool | None) else written_form(it) for it in known]
    found = HostParameter(name, STEPPED, address, help, labels=labels, steps=len(steps), initial=known.index(values[0]))
    found.known = list(enumerate(known))
    return found


def _has_depths_in_beats(patch: Patch) -> bool:
    return any(it.depth.follows_tempo for it in patch.modulations)


def _require_distinct(parameters: list[HostParameter], patch: Patch) -> None:
    seen: dict[object, str] = {}
    for it in parameters:
        for key in (it.id, it.symbol):
            if (other := seen.setdefault(key, it.name)) != it.name:
                cause = f"a host could not tell {quoted(other)} from {quoted(it.name)}"
                raise InputError(f"{patch.path or patch.name}: {cause}. Rename one of them.")
