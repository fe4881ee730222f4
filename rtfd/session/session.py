"""A performance: its songs, and every address that can be set. The same for a live host and for a render."""

from collections.abc import Iterable, Sequence
from typing import Any

from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.engine import keys
from rtfd.engine.client import EngineClient
from rtfd.engine.runner import panic
from rtfd.midi.keyboard import Keyboard
from rtfd.midi.tempo import Clock, Taps
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Value
from rtfd.params.units import LEVEL, SILENT_DB, Quantity, Timing
from rtfd.params.words import parse_switch
from rtfd.patch.change import with_values
from rtfd.patch.controls import snapshot_named
from rtfd.patch.describe import channels_heard, describe_nodes, require_room
from rtfd.patch.patch import GLOBALS, Mapping, Show
from rtfd.session.song import Revision, Song, revise
from rtfd.session.switcher import SongSwitcher


def channels_of(show: Show, rate: float, in_channels: int) -> int:
    """How many channels the widest song gives."""
    return max(channels_heard(song, describe_nodes(song, rate, in_channels), in_channels) for song in show.songs)


class Session:
    """One thread at a time may use it. `time` is in seconds on any steady clock, and its user keeps it up to date."""

    def __init__(self, show: Show, client: EngineClient) -> None:
        self.show, self.client = show, client
        self.time = 0.0
        self.index = 0
        self.held: dict[Mapping, str] = {}  # the momentary switches that are down, with their ports
        revisions = [revise(patch, client) for patch in show.songs]
        require_room(show.name, (revision.descriptions for revision in revisions))
        self.songs = [Song(revision, client) for revision in revisions]
        for warning in dict.fromkeys(it for patch in show.songs for it in patch.tuning.warnings):
            notify(warning)
        self.songs[0].begin(is_sounding=False, tempo=None)
        self.switcher = SongSwitcher(client, self.songs[0])
        self.keyboard, self.clock, self._taps = Keyboard(self), Clock(), Taps()
        self.host_values: dict[str, Value] = {
            address: self.song.patch.host_values.get(address, parameter.default)
            for address, parameter in GLOBALS.items()
            if address.startswith("host.") and not isinstance(parameter, Action)
        }
        self._send_levels(at_once=True)
        self._catch_up()

    @property
    def song(self) -> Song:
        return self.switcher.current

    def value(self, address: str) -> Value:
        return self.host_values[address] if address in self.host_values else self.song.values.get(address)

    def is_action(self, address: str) -> bool:
        return isinstance(GLOBALS.get(address.casefold()), Action)

    def set(self, address: str, written: object = True) -> None:
        """From what a patch takes. Raises InputError, and then changes nothing."""
        address = address.strip().casefold()
        parameter = self.song.patch.parameter(address)
        try:
            if address == "host.snapshot" and self._names_a_snapshot(written):
                self.recall(snapshot_named(self.song.patch, str(written)))
            else:
                self.apply(address, parameter.parse(written, self.song.timing))
        except InputError as error:
            raise type(error)(str(error) if address in str(error) else f"{address}: {error}") from None

    def set_position(self, address: str, position: float) -> None:
        """From a knob's position, 0 to 1."""
        address, patch = Address(address), self.song.patch
        parameter = patch.parameter(address)
        if not 0 <= position <= 1:
            raise InputError(f"{address}: {position} is not a knob's position. Give a number from 0 to 1.")
        if None in (ends := patch.travel(address)):
            raise InputError(f"{address} has no knob. Set it by value.")
        self.apply(address, parameter.between(ends, position, self.song.timing))

    def apply(self, address: str, value: Value) -> None:
        """Set a checked value, or fire an action if the value is true."""
        song, (node, _, name) = self.song, address.partition(".")
        if address in GLOBALS or song.graph.instances[node].can_take(name, value, song.timing):
            self.turn(address, value)
        elif value != song.values[address]:
            self.switcher.revise(song, revise(with_values(song.patch, {address: value}), self.client, song))
            self._catch_up()

    def turn(self, address: str, value: Value) -> None:
        """As `apply`, for a live parameter. It cannot fail: a time that outgrows its line stops at the line's end."""
        song, (node, _, name) = self.song, address.partition(".")
        if address in self.host_values:
            self.host_values[address] = value
            self._send_levels()
        elif node == "host":
            if value:
                self._fire(name)
        else:
            song.set(address, value)
            if address == "tuning.a4":
                song.follow_tuning(self.keyboard)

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
            written, snapshots = song.patch.written_values(), song.patch.snapshots
            others = {address: written[address] for it in snapshots.values() for address in it if address in written}
            with self.client.together():
                for address, value in {**others, **snapshots[snapshot]}.items():
                    self.turn(address, value)
            song.snapshot = snapshot

    def select(self, index: int) -> None:
        """Go to a song. One that is not in the set, or is already playing, changes nothing."""
        if 0 <= index < len(self.songs) and self.songs[index] is not self.song:
            self.let_go([it for it in self.held if it.address not in self.host_values])
            self.index = index
            self.switcher.enter(self.songs[index], self.clock.tempo_at(self.time))
            self._catch_up()

    def reload(self, show: Show) -> None:
        """Play an edited show. Raises PatchError, and then changes nothing."""
        matched = _match(self.songs, show, self.song)
        revisions = [
            Revision(patch, song.values, song.graph.descriptions)
            if song and song.patch == patch
            else revise(patch, self.client, song if song is self.song else None)
            for patch, song in zip(show.songs, matched, strict=True)
        ]
        require_room(show.name, (revision.descriptions for revision in revisions))
        songs = [song or Song(revision, self.client) for song, revision in zip(matched, revisions, strict=True)]
        self.client.retire(self.songs)
        self.show, self.songs = show, songs
        for song, revision in zip(songs, revisions, strict=True):
            if song.patch != revision.patch:
                self.switcher.revise(song, revision)
            song.patch = revision.patch  # Even if it is equal, its lines or its file may have moved.
        edited = [it for it in self.held if it not in self.song.patch.mappings and it.address not in self.host_values]
        self.held = {mapping: port for mapping, port in self.held.items() if mapping not in edited}
        if self.song in self.songs:
            self.index = self.songs.index(self.song)
        self.select(min(self.index, len(self.songs) - 1))
        self._catch_up()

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


def _gain(level: Any) -> float:
    decibels = LEVEL.in_base_unit(level, Timing())
    return 10 ** (decibels / 20) if decibels > SILENT_DB else 0.0


def _match(songs: Sequence[Song], show: Show, playing: Song) -> list[Song | None]:
    """For each patch of a show, the song that it is a version of."""
    if len(songs) == len(show.songs) == 1:
        return [playing]
    unmatched, matched = list(songs), []
    for patch in show.songs:
        stem = patch.path and patch.path.stem
        same_file = [it for it in unmatched if it.patch.path == patch.path]
        # Saving a shipped patch moves it to the user's folder, under the same name.
        song = next(iter(same_file or (it for it in unmatched if it.patch.path and it.patch.path.stem == stem)), None)
        matched.append(song)
        unmatched = [it for it in unmatched if it is not song]
    return matched
