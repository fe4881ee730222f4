"""A performance: its songs, and every address that can be set. The same for a live host and for a render."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.common.text import quoted
from rtfd.dsp.readers.build import build_reader
from rtfd.engine.client import EngineClient
from rtfd.midi import dispatch
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Parameter, Value
from rtfd.params.readers import ReaderSpec
from rtfd.params.words import parse_switch
from rtfd.patch.change import in_view, read_settings, with_values
from rtfd.patch.controls import snapshot_named
from rtfd.patch.describe import require_room
from rtfd.patch.patch import GLOBALS, SetList, Show
from rtfd.patch.warnings import warnings_of
from rtfd.session.control_client import ControlClient
from rtfd.session.edited_show import Moment, PreparedShow, channels_of, prepare_first
from rtfd.session.revision import build, propose_change
from rtfd.session.running_order import RunningOrder
from rtfd.session.song import Revision, Song

__all__ = ["Change", "Session", "channels_of"]


class Change(NamedTuple):
    """A checked value, for the song that was playing, or for its `before` or `after`."""

    address: Address
    value: Value
    song: Song
    visit: int


class Session:
    """One thread at a time may use it. The audio thread owns the values and the choice of song; this asks, and reads.

    `prepare` and `prepare_show` are slow and change nothing, so one more thread may be in either. Nothing else may be
    committed between one of them and its own commit. It must be kept for as long as its client's engine may run.
    """

    def __init__(self, show: Show, client: EngineClient, settings: Sequence[str] = ()) -> None:
        self._may_have_moved = False  # whether the song or the tempo may depend on a command that is on its way
        self._begin(show, client, read_settings(show, settings))
        for warning in warnings_of(show):
            notify(warning)

    @property
    def song(self) -> Song:
        if self._may_have_moved:
            self._may_have_moved = False
            self.client.sync()
        return self._order.playing

    @property
    def playing(self) -> Song:
        """As `song`, for any thread. It does not wait for what has been sent."""
        return self._order.playing

    @property
    def index(self) -> int:
        return self._order.index_of(self.song)

    @property
    def outer(self) -> list[Song]:
        """`before` and `after`, where the show has them."""
        return [it for it in self._order.outer if it.patch.nodes or it.patch.path]

    @property
    def sounding(self) -> list[Song]:
        """The song that has the input, and the tails of earlier ones."""
        self.client.sync()
        return self._order.sounding

    @property
    def latency(self) -> int:
        """In frames. Any thread may ask."""
        return sum(it.graph.latency for it in (self.playing, *self._order.outer))

    @property
    def longest_silence(self) -> int:
        """After this many silent frames, with no input, the output will stay silent."""
        return max(it.longest_silence for it in self.sounding) + sum(it.longest_silence for it in self.outer)

    @property
    def values(self) -> dict[str, Value]:
        """At every address."""
        self.client.sync()
        song, masters = self.song, self.control.cells.items()
        values = {address: cell.value for address, cell in masters if not isinstance(cell.parameter, Action)}
        for it in reversed(self.outer):
            values |= {
                address: value for address, value in it.values.items() if Address(address).node not in song.patch.nodes
            }
        return values | song.values

    @property
    def nan_notice(self) -> str:
        """What to tell the player when a node has given NaN or infinity."""
        instances = (it for song in (*self._order.sounding, *self.outer) for it in song.graph.instances.items())
        names = [name for name, it in instances if it.node.address == self.client.engine.culprit]
        node = f"The node {quoted(names[0])}" if names else "A node"
        return f"{node} gave NaN or infinity. It was silenced, and the patch started afresh. Lower the gain up to it."

    @property
    def is_busy(self) -> bool:
        """Whether `tidy` has anything to wait for."""
        return self._order.is_busy

    @property
    def errands(self) -> list[Callable[[], None]]:
        """Nodes' slow work, to be called often and with no lock held. Any thread may ask."""
        return [it for song in (*self._order.songs, *self._order.outer) for it in song.errands]

    def tidy(self) -> None:
        self._order.tidy()
        self.client.tidy()

    def value(self, address: str) -> Value:
        """None for an action, and for what is left to its node."""
        self.client.sync()
        cell = self.control.cells.get(address)
        if cell and not isinstance(cell.parameter, Action):
            return cell.value
        return self._owner(Address(address)).value(address)

    def parameter(self, address: str) -> Parameter:
        """Raises InputError if there is no such address."""
        try:
            return self._owner(Address(address)).patch.parameter(address)
        except InputError:
            return in_view(self.show, self.song.patch).parameter(address)  # for the nearest spelling among them all

    def is_action(self, address: str) -> bool:
        return isinstance(self.parameter(address), Action)

    def set(self, address: str, written: object = True) -> None:
        """From what a patch takes. Raises InputError, and then changes nothing."""
        self.apply(address, self.parse(address, written).value)

    def apply(self, address: str, value: Value) -> None:
        """Set a checked value, or fire an action if the value is true."""
        self.client.sync()
        change = self._change(address, value)
        self.commit(change, self.prepare(change))

    def parse(self, address: str, written: object) -> Change:
        """From what a patch takes."""
        address = Address(address)
        song, parameter = self._owner(address), self.parameter(address)
        with _naming(address):
            if address == "host.snapshot" and self._names_a_snapshot(written):
                return self._change(address, snapshot_named(song.patch, str(written)))
            return self._change(address, song.patch.located(parameter.parse(written, song.timing)))

    def at_position(self, address: str, position: float) -> Change:
        """From a knob's position, 0 to 1."""
        address = Address(address)
        song, parameter = self._owner(address), self.parameter(address)
        if not 0 <= position <= 1:
            raise InputError(f"{address}: {position} is not a knob's position. Give a number from 0 to 1.")
        if None in (ends := song.built.travel(address)):
            raise InputError(f"{address} has no knob. Set it by value.")
        return self._change(address, parameter.between(ends, position, song.timing))

    def at_start(self, address: str) -> Change:
        """Back to the value that the song starts at."""
        address, default = Address(address), self.parameter(address).default
        entry: dict[Any, Value] = self.song.patch.entry_values
        start = self._owner(address).start | entry | self.song.start
        return self._change(address, start.get(address, default))

    def is_quick(self, change: Change) -> bool:
        """Whether `turn` can make it, with nothing to prepare."""
        return not isinstance(change.value, ReaderSpec) and not _needs_building(change)

    def prepare(self, change: Change) -> Revision | None:
        """Raises InputError if the song cannot be built with that value."""
        address, value, song, _ = change
        with _naming(address):
            if isinstance(value, ReaderSpec):
                build_reader(value, self.client.rate)
            if not _needs_building(change):
                return None
            proposal, songs = propose_change(song, address, value), self._order.songs
            others = [it.graph.descriptions for it in (*songs, *self.outer) if it is not song]
            require_room(self.show.name, [proposal.as_turned, *others])
            return build(song, proposal, may_be_left=len(songs) > 1 and not song.is_outer)

    def commit(self, change: Change, revision: Revision | None) -> None:
        """If the song has been left since, the change is gone, as are all its other turned values."""
        if change.visit != self._visit and not change.song.is_outer:
            return
        if revision:
            self._order.revise(change.song, revision)
        else:
            self.turn(change.address, change.value)

    def turn(self, address: str, value: Value) -> None:
        """As `apply`, for a live parameter. It cannot fail: a time that outgrows its line stops at the line's end."""
        cell = self.control.cells.get(address) or self._owner(Address(address)).cells.get(address)
        if address == "host.snapshot" and isinstance(value, str):
            self.recall(value)
        elif cell and not isinstance(cell.parameter, Action):
            self.control.send(dispatch.SET, cell.slot.address, *cell.encode(value))
            self._may_have_moved |= address == "tempo"
        elif cell and value:
            self.send(dispatch.FIRE, cell.slot.address)

    def recall(self, snapshot: str) -> None:
        song = self.song
        if snapshot in song.patch.snapshots:
            self.send(dispatch.RECALL, song.state.address, list(song.patch.snapshots).index(snapshot))

    def select(self, index: int) -> None:
        """Go to a song. One that is not in the set, or is already playing, changes nothing."""
        if 0 <= index < len(self.show.songs):
            self.send(dispatch.SELECT, index)

    def let_go(self) -> None:
        """Of keys, pedals, drones and freezes."""
        self.send(dispatch.LET_GO)

    def settle(self) -> None:
        """Before any sound: what has been asked for so far takes effect at once, and leaves no tail."""
        self.send(dispatch.SETTLE)
        self.client.sync()

    def send(self, command: int, *numbers: float) -> None:
        """A command that may change the song."""
        self.control.send(command, *numbers)
        self._may_have_moved = True

    def twin(self, client: EngineClient) -> Self:
        """The same show, built for another engine. It is slow and changes nothing, as `prepare`. Raises InputError."""
        show, twin = self.show, copy.copy(self)
        outer = zip(self._order.outer, (show.before, show.after), strict=True) if isinstance(show, SetList) else ()
        twin._begin(show, client, [it.settings for it in (*self._order.songs, *(it for it, patch in outer if patch))])
        return twin

    def become(self, twin: Self) -> None:
        """Go on with a twin's engine, in the same song and with the same values. No device may be calling either."""
        self.let_go()
        values, index, snapshot = self.values, self.index, self.song.snapshot
        vars(self).update(vars(twin))
        self.select(index)
        if snapshot is not None:
            self.recall(snapshot)
        present = self.values
        for address, value in values.items():
            try:
                if value != present[address]:
                    self.apply(address, value)
            except InputError as error:
                notify(f"{error} It has gone back to its starting value.")

    def moment(self) -> Moment:
        """What `prepare_show` builds on."""
        self.client.sync()
        visit, song, outer = self._visit, self.song, self._order.outer
        turned = {it: it.turned for it in (song, *outer)}
        return Moment(self._order.catch_up(), song, outer, turned, song.spare is not None, visit)

    def commit_early(self, prepared: PreparedShow, song: Song) -> None:
        """Do one song's share of `commit_show`, if that song is not playing. A whole set at once would take long."""
        if song is not self.song and prepared.visit in (None, self._visit):
            self._order.take_from(prepared, song)

    def commit_show(self, prepared: PreparedShow) -> bool:
        """Returns False if a change of song has outdated it. Then prepare it again."""
        if prepared.visit not in (None, self._visit):
            return False
        self.show, self._may_have_moved = prepared.show, True
        self._order.take(prepared)
        return True

    def _begin(self, show: Show, client: EngineClient, given: Sequence[dict[str, Value]]) -> None:
        self.show, self.client = show, client
        first = with_values(show.songs[0], given[0])
        self.control = ControlClient(client, {"tempo": first.tempo, **first.host_values})
        self._order = RunningOrder(self.control)
        self._order.begin(prepare_first(show, given, self._order.outer, self.control))

    @property
    def _visit(self) -> int:
        """Counts the changes of song."""
        return self.song.control.controller.visit

    def _owner(self, address: Address) -> Song:
        song = self.song
        having = (it for it in (song, *self._order.outer) if address.name and address.node in it.patch.nodes)
        return next(having, song)

    def _change(self, address: str, value: Value) -> Change:
        visit = self._visit  # First, so that a change of song in between is noticed.
        return Change(Address(address), value, self._owner(Address(address)), visit)

    def _names_a_snapshot(self, written: object) -> bool:
        if not isinstance(written, str):
            return False
        try:
            parse_switch(written)
        except InputError:
            return True
        return written.casefold() in map(str.casefold, self.song.patch.snapshots)


def _needs_building(change: Change) -> bool:
    address, value, song, _ = change
    if address in GLOBALS or address not in song.start:
        return False
    can_take = song.graph.instances[address.node].can_take(address.name, value, song.timing)
    return not can_take and value != song.value(address)


@contextmanager
def _naming(address: Address) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(str(error) if address in str(error) else f"{address}: {error}") from None
