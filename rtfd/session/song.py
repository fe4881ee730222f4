"""A patch that is ready to play: its graph, and a slot for each of its addresses."""

from collections import ChainMap
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from rtfd.engine.block import new_bus
from rtfd.engine.keys import Keys
from rtfd.engine.tracks import AFTER, BEFORE, FIRST_SONG, PLAYING
from rtfd.graph.graph import DEPTH_FADE_SECONDS, Graph
from rtfd.graph.instance import Instance
from rtfd.graph.steps import Signal
from rtfd.midi import dispatch, slots
from rtfd.midi.follower import Follower
from rtfd.midi.scale import SongTuning
from rtfd.midi.slots import Slot
from rtfd.midi.tables import Binding, Receiver, SongState, Tables
from rtfd.native.loader import routine
from rtfd.native.memory import Array, Doubles
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Value
from rtfd.params.units import RATE, Timing
from rtfd.patch.describe import Description, channels_heard
from rtfd.patch.patch import Mapping, Patch
from rtfd.patch.renames import renamed
from rtfd.patch.tuning import EDO, ROOT, TEMPERAMENT, TWELVE, with_one_view
from rtfd.session.cell import Cell, ScaleCell, depth_slot, scale_number
from rtfd.session.control_client import ControlClient
from rtfd.session.tables import followers_of, sendings_of, settings_of, snapshots_of
from rtfd.tuning.tuning import Tuning

_QUIET_SECONDS = 0.25


class Revision(NamedTuple):
    """A version of a song that has been built, and can be taken in a moment."""

    patch: Patch
    settings: dict[str, Value]
    in_channels: int
    start: dict[str, Value]
    kept: dict[str, Value]  # an address here keeps its present value, if it has been turned away from this one
    imposed: dict[str, Value]
    built: Patch
    descriptions: dict[str, Description]
    instances: dict[str, Instance]
    spare: "tuple[Song, Revision] | None"
    renames: dict[str, str]  # of nodes, by old name


class Song:
    """It is empty until it takes a revision. Its values are the engine's: sync the client to see what was just sent."""

    patch: Patch  # as its file has it
    settings: dict[str, Value]  # from the command line
    in_channels: int
    start: dict[str, Value]  # every value, as those two give it
    built: Patch  # with the values that its nodes were built for

    def __init__(self, control: ControlClient, place: int = FIRST_SONG) -> None:
        """`place` says whether it is a set's `before` or `after`."""
        self.control, self._client, self._place = control, control.client, place
        self.is_outer = place != FIRST_SONG
        self.state = SongState(track=self._client.new_track(), keys=Keys.new(), snapshot=-1)
        self.state.track.owner = self.state.address
        self.graph = Graph(self._client, self.state.keys)
        self.cells: dict[str, Cell] = {}
        self.spare: tuple[Song, Revision] | None = None  # to take its place, if its nodes cannot go back to `start`
        self.fades_until: int | None = None  # a frame
        self.errands: list[Callable[[], None]] = []
        self._followers: dict[Mapping, Follower] = {}
        self._snapshots: list[str] = []
        self._as_built: dict[str, Value] = {}
        if self.is_outer:
            self.state.track.state = PLAYING
            self._client.engine.mixer.tracks[place] = self.state.track

    @property
    def values(self) -> dict[str, Value]:
        return {address: self.value(address) for address in self._as_built}

    @property
    def turned(self) -> dict[str, Value]:
        """The values that have been changed since the song began."""
        return {address: value for address, value in self.values.items() if value != self.start[address]}

    @property
    def holds(self) -> list[Address]:
        """The switches that sustain a sound."""
        return [Address.of(spec.name, hold) for spec in self.patch.nodes.values() for hold in spec.kind.holds]

    @property
    def snapshot(self) -> str | None:
        number, names = self.state.snapshot, self._snapshots
        return names[number] if 0 <= number < len(names) else None

    @property
    def timing(self) -> Timing:
        return Timing(self._client.rate, self.state.track.tempo)

    @property
    def a4(self) -> float:
        reference: Any = self.value("tuning.a4")
        return RATE.in_base_unit(reference, self.timing)

    @property
    def tuning(self) -> Tuning:
        """As it now sounds, after every turn and every retuning from MIDI."""
        keys = self.state.keys
        table = keys.pitches.array * (self._client.rate * 2 ** (keys.transpose[0] / 12))
        return Tuning(self.a4, tuple(it or None for it in table.tolist())) if table.any() else self.patch.tuning

    @property
    def longest_silence(self) -> int:
        """After this many silent frames, with no input, it will stay silent."""
        return int(self.state.track.patience)

    @property
    def names_outer_nodes(self) -> bool:
        patch = self.patch
        addresses = (*patch.entry_values, *(it.address for it in patch.mappings), *chain(*patch.snapshots.values()))
        return any(it not in self.cells and it not in self.control.cells for it in addresses)

    def value(self, address: str) -> Value:
        """None for an action."""
        cell = self.cells.get(address) or self.control.cells.get(address)
        return cell.value if cell and address in self._as_built else self._as_built.get(address)

    def take(self, revision: Revision) -> None:
        is_first, client = not self.cells, self._client
        if revision.spare and not revision.spare[0].cells:
            revision.spare[0].take(revision.spare[1])
        is_edit = not is_first and revision.patch is not self.patch
        if names := revision.renames:
            self.cells, self._as_built = renamed(self.cells, names), renamed(self._as_built, names)
            self.start = renamed(self.start, names)
        changes = {} if is_first else self._changes_for(revision)
        entry = {} if is_first else self._entry()
        client.retire((self.cells, self.spare))
        self.patch, self.settings, self.start = revision.patch, revision.settings, revision.start
        self.built, self.spare, self.in_channels = revision.built, revision.spare, revision.in_channels
        self._renew_cells()
        if is_first:
            self.state.track.tempo = self.built.tempo.number
        with client.together():  # Fades and the plan that holds them start on one frame.
            self.graph.become(self.built, revision.descriptions, revision.instances, self.timing, not is_first, is_edit)
            self._replan(at_rest=is_first)
            self.renew_tables(changes)
            if not is_first and entry != self._entry():
                self.control.send(dispatch.RENEW_ENTRY, self.state.address)
        nodes = revision.instances.items()
        self.errands = [partial(it.node.run_errands, name) for name, it in nodes if it.kind.has_errands]
        if not is_first:
            self.fades_until = client.now + int(DEPTH_FADE_SECONDS * client.rate)

    def renew_tables(self, changes: dict[str, Value]) -> None:
        control, patch, rate = self.control, self.patch, self._client.rate
        cells, instances = ChainMap(self.cells, control.cells, control.outer_cells), self.graph.instances.values()
        old_snapshots, self._snapshots = self._snapshots, list(patch.snapshots)
        self._followers = followers_of(patch, cells, self._followers, control)
        receivers = [(it.kind.entries["receive"], it.node) for it in instances if "receive" in it.kind.entries]
        unbound = self.start.keys() - with_one_view(self.start).keys()
        bindings = [self._binding(Address(it), cell) for it, cell in self.cells.items() if it not in unbound]
        tuned = {name: self.cells[it].slot for name, it in (("a4", "tuning.a4"), ("root", ROOT), ("scale", EDO))}
        longest = sum(int(it.description.traits.tail) for it in instances) - sum(it.capacity for it in bindings)
        tempo: Any = self.start["tempo"]
        tables = Tables(
            bindings=Array(bindings),
            changes=settings_of(changes, cells),
            depths=Array(self._depths()),
            holds=Array(self.cells[it].slot for it in self.holds),
            followers=Array(self._followers.values()),
            snapshots=snapshots_of(patch, self.start, cells),
            renumbered=Doubles.table(
                [self._snapshots.index(it) if it in patch.snapshots else -1 for it in old_snapshots]
            ),
            entry=settings_of(self._entry(), cells),
            receivers=Array(Receiver(run=routine(function), node=node) for function, node in receivers),
            sendings=sendings_of(patch, control),
            tempo=tempo.number,
            tuning=SongTuning.new(patch.tuning, rate, **tuned),
            patience=longest + int(_QUIET_SECONDS * rate),
            successor=self.spare[0].state.address if self.spare else 0,
        )
        self._hand_over(dispatch.ADOPT_TABLES, self.state, "tables", tables)

    def tidy(self) -> None:
        """Drop the nodes that have faded, and the steps that fading needed."""
        if self.fades_until is not None:
            frame = self._client.now
            has_faded = self.graph.finish_fades(frame)
            has_arrived = frame >= self.fades_until and not self.graph.is_changing
            if has_faded or has_arrived:
                self._replan(at_rest=has_arrived)
            self.fades_until = None if has_arrived else self.fades_until

    def _changes_for(self, revision: Revision) -> dict[str, Value]:
        """Only what the revision itself changes is sent, so a knob that is moving meanwhile is not set back."""
        kept = revision.kept
        edited = {
            address: value
            for address, value in revision.start.items()
            if address not in kept or value != kept[address] == self.value(address)
        }
        changes = edited | revision.imposed
        return {it: value for it, value in changes.items() if revision.patch.parameter(it).live}

    def _entry(self) -> dict[Address, Value]:
        return {address: value for address, value in self.patch.entry_values.items() if address not in self.start}

    def _renew_cells(self) -> None:
        old, cells, self._as_built = self.cells, {}, self.built.written_values()
        nodes = self.patch.nodes.values()
        parameters = {f"{it.name}.{name}": its for it in nodes for name, its in it.kind.parameters.items() if its.live}
        tuning = {it: self.patch.parameter(it) for it in ("tuning.a4", ROOT)}
        for address, parameter in (tuning | parameters).items():
            if address in old and old[address].parameter == parameter:
                cells[address] = old[address]
                continue
            role = slots.PARAMETER if address in parameters else slots.PITCH
            role = slots.ACTION if isinstance(parameter, Action) else role
            cells[address] = Cell(parameter, role, self.state.track, self._client.rate, self.start.get(address, False))
            cells[address].slot.is_outer = self.is_outer
        cells |= self._scale_cells()
        for address, cell in old.items():
            cell.slot.is_gone = address not in cells or cells[address].slot is not cell.slot
        self.cells = cells

    def _scale_cells(self) -> dict[str, Cell]:
        if self.cells:
            slot = self.cells[EDO].slot
        else:
            slot = Cell(self.patch.parameter(EDO), slots.PITCH, self.state.track, self._client.rate, TWELVE).slot
            slot.number = scale_number(with_one_view({it: self.start[it] for it in (TEMPERAMENT, EDO)}).popitem()[1])
            slot.is_outer = self.is_outer
        wanted = {it: self.patch.parameter(it) for it in (TEMPERAMENT, EDO)}
        kept = {it: self.cells[it] for it in wanted if it in self.cells and self.cells[it].parameter == wanted[it]}
        return {it: kept.get(it) or ScaleCell(parameter, slot) for it, parameter in wanted.items()}

    def _binding(self, address: Address, cell: Cell) -> Binding:
        number, unit = cell.encode(self.start.get(address, False))
        binding = Binding(slot=cell.slot, number=number, unit=unit)
        if address.name and (instance := self.graph.instances.get(address.node)):
            binding.control, capacities = instance.controls[address.name], instance.description.setup.capacities
            if list(capacities) == [address.name]:
                binding.capacity = capacities[address.name]
                binding.swing = self.graph.described[address.node].setup.swings.get(address.name, 0.0)
        return binding

    def _depths(self) -> Iterator[Slot]:
        for ends, link in self.graph.depths():
            if ends.target and link.depth and link.depth.follows_tempo:
                parameter: Any = ends.target.kind.parameters[ends.parameter]
                slot = depth_slot(parameter.dimension, link.depth, self.state.track, self._client.rate)
                slot.control = link.fader
                yield slot

    def _replan(self, at_rest: bool) -> None:
        engine, channels = self._client.engine, self._client.engine.output.channels
        is_fed = self.control.is_in_set and not self.is_outer
        bus = new_bus(self.in_channels) if is_fed else engine.mixer.sum if self._place == AFTER else engine.input.bus
        if self._place == BEFORE:
            channels = channels_heard(self.built, self.graph.described, self.in_channels)
        plan = self.graph.plan(Signal(bus, self.in_channels), channels, at_rest)
        plan.is_fed = is_fed
        self._hand_over(dispatch.ADOPT_PLAN, self.state.track, "plan", plan)

    def _hand_over(self, command: int, holder: Any, field: str, new: Any) -> None:
        """The audio thread changes the pointer. Python keeps the old one alive until it has."""
        old = holder.pointers.get(field)
        if old is None:
            setattr(holder, field, new)
        holder.pointers[field] = new
        self.control.send(command, self.state.address, new.address)
        self._client.retire((old, self))
