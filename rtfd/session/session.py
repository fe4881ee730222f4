"""A performance: its songs, and every address that can be set. The same for a live host and for a render."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.common.text import quoted
from rtfd.dsp.readers.build import build_reader
from rtfd.engine import keys
from rtfd.engine.client import EngineClient
from rtfd.engine.runner import panic
from rtfd.midi.keyboard import Keyboard
from rtfd.midi.tempo import Clock, Taps
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Value
from rtfd.params.readers import ReaderSpec
from rtfd.params.units import LEVEL, SILENT_DB, Quantity, Timing
from rtfd.params.words import parse_switch
from rtfd.patch.change import read_settings
from rtfd.patch.controls import snapshot_named
from rtfd.patch.describe import channels_heard, describe_nodes, require_room
from rtfd.patch.patch import GLOBALS, Mapping, Show
from rtfd.session.edited_show import Moment, PreparedShow
from rtfd.session.revision import build, draft_change, draft_new
from rtfd.session.song import Revision, Song
from rtfd.session.switcher import SongSwitcher


def channels_of(show: Show, rate: float, in_channels: int) -> int:
    """How many channels the widest song gives."""
    return max(channels_heard(song, describe_nodes(song, rate, in_channels), in_channels) for song in show.songs)


class Change(NamedTuple):
    """A checked value, for the song that was playing."""

    address: Address
    value: Value
    song: Song
    visit: int


class Session:
    """One thread at a time may use it. `time` is in seconds on any steady clock, and its user keeps it up to date.

    `prepare` and `prepare_show` are slow and change nothing, so one more thread may be in either. Nothing else may be
    committed between one of them and its own commit.
    """

    def __init__(self, show: Show, client: EngineClient, settings: Sequence[str] = ()) -> None:
        self.show, self.client = show, client
        self.time = 0.0
        self.index = 0
        self.held: dict[Mapping, str] = {}  # the momentary switches that are down, with their ports
        self._visit = 0  # counts the changes of song
        drafts = [draft_new(*it, client) for it in zip(show.songs, read_settings(show, settings), strict=True)]
        require_room(show.name, (draft.as_turned for draft in drafts))
        self.songs = [Song(client) for _ in drafts]
        for song, draft in zip(self.songs, drafts, strict=True):
            song.take(build(song, draft, client, may_be_left=False), fade=False)
        for warning in dict.fromkeys(it for patch in show.songs for it in patch.tuning.warnings):
            notify(warning)
        self.songs[0].begin(is_sounding=False, tempo=None)
        self.switcher = SongSwitcher(client, self.songs[0])
        self.keyboard, self.clock, self._taps = Keyboard(self), Clock(), Taps()
        self.host_values: dict[str, Value] = {
            address: self.song.built.host_values.get(address, parameter.default)
            for address, parameter in GLOBALS.items()
            if Address(address).node == "host" and not isinstance(parameter, Action)
        }
        self._send_levels(at_once=True)
        self._catch_up()

    @property
    def song(self) -> Song:
        return self.switcher.current

    def value(self, address: str) -> Value:
        return self.host_values[address] if address in self.host_values else self.song.values.get(address)

    @property
    def nan_notice(self) -> str:
        """What to tell the player when a node has given NaN or infinity."""
        instances = (it for song in self.switcher.sounding for it in song.graph.instances.items())
        names = [name for name, it in instances if it.node.address == self.client.engine.culprit]
        node = f"The node {quoted(names[0])}" if names else "A node"
        return f"{node} gave NaN or infinity. It was silenced, and the patch started afresh. Lower the gain up to it."

    def is_action(self, address: str) -> bool:
        """Raises InputError if there is no such address."""
        return isinstance(self.song.patch.parameter(address), Action)

    def set(self, address: str, written: object = True) -> None:
        """From what a patch takes. Raises InputError, and then changes nothing."""
        change = self.parse(address, written)
        self.commit(change, self.prepare(change))

    def apply(self, address: str, value: Value) -> None:
        """Set a checked value, or fire an action if the value is true."""
        change = self._change(address, value)
        self.commit(change, self.prepare(change))

    def parse(self, address: str, written: object) -> Change:
        """From what a patch takes."""
        address, song = Address(address), self.song
        parameter = song.patch.parameter(address)
        with _naming(address):
            if address == "host.snapshot" and self._names_a_snapshot(written):
                return self._change(address, snapshot_named(song.patch, str(written)))
            return self._change(address, song.patch.located(parameter.parse(written, song.timing)))

    def at_position(self, address: str, position: float) -> Change:
        """From a knob's position, 0 to 1."""
        address, patch = Address(address), self.song.built
        parameter = patch.parameter(address)
        if not 0 <= position <= 1:
            raise InputError(f"{address}: {position} is not a knob's position. Give a number from 0 to 1.")
        if None in (ends := patch.travel(address)):
            raise InputError(f"{address} has no knob. Set it by value.")
        return self._change(address, parameter.between(ends, position, self.song.timing))

    def at_start(self, address: str) -> Change:
        """Back to the value that the song starts at."""
        default = self.song.patch.parameter(address).default
        return self._change(address, self.song.start.get(Address(address), default))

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
            draft = draft_change(song, address, value, self.client)
            others = [it.graph.descriptions for it in self.songs if it is not song]
            require_room(self.show.name, [draft.as_turned, *others])
            return build(song, draft, self.client, may_be_left=bool(others))

    def commit(self, change: Change, revision: Revision | None) -> None:
        """If the song has been left since, the change is gone, as are all its other turned values."""
        if change.visit != self._visit:
            return
        if revision:
            self.switcher.revise(change.song, revision)
            self._catch_up()
        else:
            self.turn(change.address, change.value)

    def turn(self, address: str, value: Value) -> None:
        """As `apply`, for a live parameter. It cannot fail: a time that outgrows its line stops at the line's end."""
        song, address = self.song, Address(address)
        if address in self.host_values:
            self.host_values[address] = value
            self._send_levels()
        elif address in song.values:
            song.set(address, value)
            if address == "tuning.a4":
                song.follow_tuning(self.keyboard)
        elif address == "host.snapshot" and isinstance(value, str):
            self.recall(value)
        elif value and address.node == "host":
            self._fire(address.name)
        elif value:
            song.fire(address)

    def let_go(self, mappings: Iterable[Mapping]) -> None:
        """Lift momentary switches that are held."""
        for mapping in mappings:
            del self.held[mapping]
            self.turn(mapping.address, mapping.ends[0])

    def set_tempo(self, tempo: float | None) -> None:
        parameter: Any = GLOBALS["tempo"]
        if tempo is not None and tempo != self.song.timing.tempo:
            self.song.set("tempo", Quantity(parameter.for_kernel(Quantity(tempo, "BPM"), Timing()), "BPM"))

    def recall(self, snapshot: str) -> None:
        """Whatever another snapshot sets and this one does not goes back to its written value."""
        song = self.song
        if snapshot in song.patch.snapshots:
            start, snapshots = song.start, song.patch.snapshots
            others = {address: start[address] for it in snapshots.values() for address in it if address in start}
            with self.client.together():
                for address, value in {**others, **snapshots[snapshot]}.items():
                    self.turn(address, value)
            song.snapshot = snapshot

    def select(self, index: int) -> None:
        """Go to a song. One that is not in the set, or is already playing, changes nothing."""
        if 0 <= index < len(self.songs) and self.songs[index] is not self.song:
            self.let_go([it for it in self.held if it.address not in self.host_values])
            left, self.index = self.song, index
            self.switcher.enter(self.songs[index], self.clock.tempo_at(self.time))
            if left.spare and left in self.songs:  # It rings out as it is, and its spare stands in the set.
                (spare, revision), left.spare = left.spare, None
                spare.take(revision, fade=False)
                self.songs = [spare if it is left else it for it in self.songs]
            self._visit += 1
            self._catch_up()

    def moment(self) -> Moment:
        """What `prepare_show` builds on."""
        return Moment(self.songs, self.song, self.song.turned, self.song.spare is not None, self._visit)

    def commit_early(self, prepared: PreparedShow, index: int) -> None:
        """Do one song's share of `commit_show`, if that song is not playing. A whole set at once would take long."""
        song, revision = prepared.songs[index], prepared.revisions[index]
        if revision and song is not self.song and prepared.visit in (None, self._visit):
            self.switcher.revise(song, revision)
            prepared.revisions[index] = None

    def commit_show(self, prepared: PreparedShow) -> bool:
        """Returns False if a change of song has outdated it. Then prepare it again."""
        if prepared.visit not in (None, self._visit):
            return False
        self.client.retire(self.songs)
        self.show, self.songs = prepared.show, prepared.songs
        for song, patch, revision in zip(self.songs, self.show.songs, prepared.revisions, strict=True):
            if revision:
                self.switcher.revise(song, revision)
            song.patch = patch  # Even if it is equal, its lines or its file may have moved.
        edited = [it for it in self.held if it not in self.song.patch.mappings and it.address not in self.host_values]
        self.held = {mapping: port for mapping, port in self.held.items() if mapping not in edited}
        if self.song in self.songs:
            self.index = self.songs.index(self.song)
        self.select(min(self.index, len(self.songs) - 1))
        self._catch_up()
        return True

    def tell(self, message: int, note: int, value: float = 0.0, channel: int = 0) -> None:
        """New notes go to the song that is playing, and all else to its forerunners too."""
        for song in [self.song] if message == keys.NOTE_ON else self.switcher.sounding:
            song.tell(message, note, value, channel)

    def follow_channel(self, channel: int) -> None:
        for song in self.switcher.sounding:
            song.follow_channel(self.keyboard, channel)

    def follow_tuning(self) -> None:
        for song in self.switcher.sounding:
            song.follow_tuning(self.keyboard)

    def _change(self, address: str, value: Value) -> Change:
        return Change(Address(address), value, self.song, self._visit)

    def _catch_up(self) -> None:
        self.song.follow_tuning(self.keyboard)
        for channel in range(16):
            self.song.follow_channel(self.keyboard, channel)

    def _names_a_snapshot(self, written: object) -> bool:
        if not isinstance(written, str):
            return False
        try:
            parse_switch(written)
        except InputError:
            return True
        return written.casefold() in map(str.casefold, self.song.patch.snapshots)

    def _fire(self, action: str) -> None:
        if action in ("next", "previous"):
            self.select(self.index + (1 if action == "next" else -1))
        elif action == "tap":
            self.set_tempo(self._taps.tap(self.time))
        elif action == "snapshot" and (names := list(self.song.patch.snapshots)):
            self.recall(names[(names.index(self.song.snapshot) + 1) % len(names) if self.song.snapshot in names else 0])
        elif action == "panic":
            self.keyboard.release()
            self.song.leave()
            self.client.send(panic, self.client.engine)

    def _send_levels(self, at_once: bool = False) -> None:
        engine, values = self.client.engine, self.host_values
        is_muted = values["host.mute"] or values["host.tuner"]
        self.client.set(engine.output.level, 0.0 if is_muted else _gain(values["host.level"]), at_once)
        self.client.set(engine.input.level, 0.0 if values["host.tuner"] else _gain(values["host.input_level"]), at_once)


def _needs_building(change: Change) -> bool:
    address, value, song, _ = change
    if address in GLOBALS or address not in song.values:
        return False
    return value != song.values[address] and not song.graph.instances[address.node].can_take(
        address.name, value, song.timing
    )


@contextmanager
def _naming(address: Address) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(str(error) if address in str(error) else f"{address}: {error}") from None


def _gain(level: Any) -> float:
    decibels = LEVEL.in_base_unit(level, Timing())
    return 10 ** (decibels / 20) if decibels > SILENT_DB else 0.0
