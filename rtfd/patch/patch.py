"""A checked patch or set list, as plain data."""

import difflib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rtfd.common.errors import InputError, nearest
from rtfd.common.files import working_folder
from rtfd.common.text import quoted
from rtfd.effect.node import Instrument, Node
from rtfd.effect.playable import Playable
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Continuous, Parameter, Value, quantity, switch
from rtfd.params.units import LEVEL, RATE, TEMPO, Quantity, Timing
from rtfd.patch.reading import located
from rtfd.patch.tuning import SCALE_PARAMETERS, TEMPERAMENT, TEMPERAMENT_OR_SCALE, scale_values, with_both_views
from rtfd.tuning.tuning import OWN_SCALE, Tuning

FORMAT_VERSION = 1
INPUT = "input"
RESERVED_NAMES = (INPUT, "host", "tuning")
SOURCES = {"cc": 127, "cc14": 31, "nrpn": 16383, "note": 127, "bend": None, "pressure": None}  # and their top number
SWITCHES = ("momentary", "toggle", "trigger", "hold")
PRESSES = ("short", "long", "double")
ENCODERS = ("twos_complement", "offset", "signed_bit")
SYNTH_TUNINGS = ("mts", "mpe")

_FADER = ("-120 dB", "0 dB")
_GLOBALS: dict[str, Parameter] = {
    "tempo": quantity(TEMPO, "120", "20", "999", "Beats a minute, for note values", knob=("40", "240")),
    "tuning.a4": quantity(RATE, "440 Hz", "20 Hz", "20 kHz", "The reference pitch", knob=("415 Hz", "466 Hz")),
    **SCALE_PARAMETERS,
    "host.level": quantity(LEVEL, "0 dB", "-120 dB", "24 dB", "Output level", knob=_FADER, curve="fader"),
    "host.input_level": quantity(
        LEVEL, "0 dB", "-120 dB", "40 dB", "Input level; tails ring on", knob=_FADER, curve="fader"
    ),
    "host.mute": switch(False, "Silence the output"),
    "host.bypass": switch(False, "Pass the input straight out"),
    "host.tuner": switch(False, "Show the tuner, and silence the output"),
    "host.next": Action(default=False, help="Go to the next song"),
    "host.previous": Action(default=False, help="Go to the previous song"),
    "host.snapshot": Action(default=False, help="Go to the next snapshot, or to the one named"),
    "host.tap": Action(default=False, help="Tap the tempo", is_timed=True),
    "host.panic": Action(default=False, help="End all notes and empty all delay lines"),
}
GLOBALS = {address: parameter.named(address) for address, parameter in _GLOBALS.items()}


@dataclass(frozen=True)
class NodeSpec:
    name: str
    kind: type[Node]
    values: dict[str, Any]  # of every parameter that is not an action
    inputs: tuple[str, ...]
    lines: dict[str, int] = field(default_factory=dict, compare=False)  # in the file, by parameter; "" is the node's
    sidechain: tuple[str, ...] = ()
    returns: tuple[str, ...] = ()  # what it is fed that has come round a loop from it, which `inputs` leaves out
    loop: str = ""  # the same for all the nodes that are in a loop together


@dataclass(frozen=True)
class Modulation:
    source: str
    address: Address
    depth: Quantity


@dataclass(frozen=True)
class Source:
    """A control on a MIDI device."""

    kind: str
    number: int = 0
    channel: int | None = None  # 1 to 16
    port: str | None = None  # part of its name

    def __str__(self) -> str:
        number = "" if SOURCES[self.kind] is None else f" {self.number}"
        return self.kind + number + (f" on channel {self.channel}" if self.channel else "")

    def overlaps(self, other: "Source") -> bool:
        """Whether one message can work both, their ports aside."""
        is_same = (self.kind, self.number) == (other.kind, other.number)
        shares_channel = self.channel == other.channel or None in (self.channel, other.channel)
        return shares_channel and (is_same or self._is_byte_of(other) or other._is_byte_of(self))

    def _is_byte_of(self, whole: "Source") -> bool:
        numbers = {"cc14": (whole.number, whole.number + 32), "nrpn": (6, 38)}.get(whole.kind, ())
        return self.kind == "cc" and self.number in numbers


@dataclass(frozen=True)
class Mapping:
    source: Source
    address: Address
    ends: tuple[Value, Value]
    curve: str | None = None
    switch: str | None = None
    pickup: bool = False
    encoder: str | None = None
    steps: int = 128  # of an encoder, from end to end
    snapshot: str | None = None  # the one that `host.snapshot` goes to
    press: str = "short"
    follow: bool = False  # A new song starts where the control is.


@dataclass(frozen=True)
class MidiOut:
    """What is sent to one port."""

    port: str | None = None  # part of its name; None for rtfd's own
    channel: int | None = None  # 1 to 16: that of `on_load`, of MTS, and of the lamps whose mappings have none
    mirror: bool = False
    clock: bool = False
    on_load: tuple[bytes, ...] = ()  # whole messages, with their channel
    tuning: str | None = None
    voices: int = 15  # These two are for MPE.
    bend_range: int = 12  # semitones. Over 16, a step of the bend would be more than 0.2 cent.


@dataclass(frozen=True)
class Patch:
    """What `rtfd.load` returns for a patch. Only `name` and `description` are public."""

    name: str
    description: str
    path: Path | None = field(compare=False)
    nodes: dict[str, NodeSpec]  # each after those that it depends on
    outputs: tuple[str, ...]
    tempo: Quantity
    tuning: Tuning
    modulations: tuple[Modulation, ...] = ()
    mappings: tuple[Mapping, ...] = ()
    snapshots: dict[str, dict[Address, Value]] = field(default_factory=dict)
    host_values: dict[str, Value] = field(default_factory=dict)  # set from the command line
    midi_out: tuple[MidiOut, ...] = ()
    entry_values: dict[Address, Value] = field(default_factory=dict)  # what its entry in a set list sets
    other_files: tuple[Path, ...] = field(default=(), compare=False)  # a scale, a node's file, a user's effect
    read_from: Path = field(default_factory=working_folder, compare=False)  # what its relative paths start at
    set_by_entries: tuple[tuple[Address, Value], ...] = ()  # of a `before` or an `after`, whose lines must allow them
    size_in_bytes: int = field(default=0, compare=False)  # of its nodes, as its own file was checked

    # A patch answers as a set list of one song would.

    @property
    def songs(self) -> tuple["Patch", ...]:
        return (self,)

    @property
    def patches(self) -> tuple["Patch", ...]:
        return (self,)

    @property
    def outer(self) -> tuple["Patch", ...]:
        return ()

    def owner(self, address: Address, song: "Patch") -> "Patch":
        return song

    @property
    def timing(self) -> Timing:
        return Timing(tempo=self.tempo.number)

    def parameter(self, written: str) -> Parameter:
        """The parameter at an address. Raises InputError with the nearest spelling."""
        if (address := Address(written)) in GLOBALS:
            has_scale = address == TEMPERAMENT and self.tuning.temperament == OWN_SCALE
            return TEMPERAMENT_OR_SCALE if has_scale else GLOBALS[address]
        node, name = address.node, address.name
        if self.has(address):
            return self.nodes[node].kind.parameters[name]
        if node in self.nodes:
            addresses = [f"{node}.{known}" for known in self.nodes[node].kind.parameters]
            raise InputError(f"{quoted(address)} is not a parameter. {nearest(address, addresses)}")
        # The nodes are narrowed first, since a large patch has too many addresses to compare each.
        same_parameter = [f"{it.name}.{name or node}" for it in self.nodes.values() if (name or node) in it.values]
        likely = difflib.get_close_matches(node[:80], self.nodes, n=8, cutoff=0.0 if len(self.nodes) <= 8 else 0.5)
        addresses = [f"{it}.{known}" for it in likely for known in self.nodes[it].values]
        cure = nearest(address, [*(same_parameter or addresses), *GLOBALS])
        raise InputError(f"{quoted(address)} is not an address. {cure}")

    def has(self, address: Address) -> bool:
        """Whether it is the address of a node's parameter or action."""
        return address.node in self.nodes and address.name in self.nodes[address.node].kind.parameters

    def addresses(self) -> set[str]:
        """Those that belong to the song, with its nodes' actions."""
        return {
            *self.written_values(),
            *(f"{it.name}.{name}" for it in self.nodes.values() for name in it.kind.parameters),
        }

    def written_values(self) -> dict[str, Value]:
        """Every address that belongs to the song, with the value that it starts at."""
        values = {f"{spec.name}.{name}": it for spec in self.nodes.values() for name, it in spec.values.items()}
        tuning = {"tuning.a4": Quantity(self.tuning.a4, "Hz"), **scale_values(self.tuning)}
        given = with_both_views(self.host_values)
        return {"tempo": self.tempo} | {address: given.get(address, it) for address, it in tuning.items()} | values

    def located(self, value: Value) -> Value:
        """A value that names a file, with the file found from the patch's folder. Any other is as it was."""
        return located(value, self.read_from / self.path.parent if self.path else self.read_from)

    def travel(self, address: Address) -> tuple[Value, Value]:
        """The ends of a knob for an address. A time's knob ends where its delay line does."""
        parameter, node, name = self.parameter(address), address.node, address.name
        ceiling = self.nodes[node].kind.ceilings.get(name) if node in self.nodes else None
        if ceiling and isinstance(parameter, Continuous) and (top := self.nodes[node].values[ceiling]):
            return min(parameter.travel[0], top, key=lambda it: parameter.for_kernel(it, self.timing)), top
        return parameter.travel


@dataclass(frozen=True)
class SetList:
    """What `rtfd.load` returns for a set list. Its own mappings are already part of each song."""

    name: str
    description: str
    path: Path | None = field(compare=False)
    songs: tuple[Patch, ...]
    channel: int | None = None  # of its program changes
    before: Patch | None = None  # These two play through every change of song.
    after: Patch | None = None
    read_from: Path = field(default_factory=working_folder, compare=False)  # what its relative paths start at

    @property
    def patches(self) -> tuple[Patch, ...]:
        return (*self.songs, *self.outer)

    @property
    def outer(self) -> tuple[Patch, ...]:
        """`before` and `after`, where it has them."""
        return tuple(filter(None, (self.before, self.after)))

    def owner(self, address: Address, song: Patch) -> Patch:
        """Whose an address is while a song plays. The song's nodes come first, and what is no node's is the song's."""
        having = (it for it in (song, *self.outer) if address.name and address.node in it.nodes)
        return next(having, song)


Show = Patch | SetList


def has_instrument(show: Show) -> bool:
    return any(
        spec.kind.is_instrument(spec.values) if issubclass(spec.kind, Playable) else issubclass(spec.kind, Instrument)
        for song in show.patches
        for spec in song.nodes.values()
    )
