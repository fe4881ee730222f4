"""The songs of a show, as the audio thread has them. It changes song by itself, so this follows, and keeps memory."""

from rtfd.engine.tracks import AFTER, BEFORE, FIRST_SONG, SILENT
from rtfd.midi import dispatch
from rtfd.midi.tables import SetTable
from rtfd.native.memory import Array
from rtfd.patch.patch import SetList, Show
from rtfd.session.control_client import ControlClient
from rtfd.session.edited_show import PreparedShow
from rtfd.session.song import Revision, Song


class RunningOrder:
    def __init__(self, control: ControlClient) -> None:
        self.outer = [Song(control, BEFORE), Song(control, AFTER)]
        self.songs: list[Song] = []
        self._control, self._client = control, control.client
        self._known: dict[int, Song] = {}  # by the address of its state: each that the audio thread may reach
        self._fading: set[Song] = set()  # after an edit
        self._table = SetTable()

    @property
    def playing(self) -> Song:
        while (song := self._known.get(self._control.controller.address_in("song"))) is None:
            pass  # Between the two reads it was left, and another thread let go of it.
        return song

    @property
    def sounding(self) -> list[Song]:
        mixer, songs = self._client.engine.mixer, {it.state.track.address: it for it in self._known.values()}
        return [songs[it] for it in reversed(mixer.tracks.addresses()[FIRST_SONG : mixer.count]) if it in songs]

    @property
    def is_busy(self) -> bool:
        return bool(self._fading) or len(self._known) > len(self.songs)

    def index_of(self, song: Song) -> int:
        songs = self.catch_up()
        return songs.index(song) if song in songs else min(self._control.controller.index, len(songs) - 1)

    def begin(self, prepared: PreparedShow) -> None:
        """Before any sound, so that the audio thread's pointers can be set from here."""
        with self._client.together():
            self.take(prepared)
            controller = self._control.controller
            controller.song, controller.set = self.songs[0].state, self._table
            self._control.send(dispatch.BEGIN)
            self._control.send(dispatch.SETTLE)
        self._client.sync()

    def take(self, prepared: PreparedShow) -> None:
        for song in list(prepared.revisions):
            self.take_from(prepared, song)
        for song, patch in prepared.patches.items():
            song.patch = patch  # Even if it is equal, its lines or its file may have moved.
        self._arrange(prepared.songs, prepared.show)

    def take_from(self, prepared: PreparedShow, song: Song) -> None:
        self._control.is_in_set |= isinstance(prepared.show, SetList)
        self.revise(song, prepared.revisions.pop(song))

    def revise(self, song: Song, revision: Revision) -> None:
        cells = song.cells
        song.take(revision)
        if song.spare:
            self._remember(song.spare[0])
        if song.fades_until is not None:
            self._fading.add(song)
        if song.is_outer and song.cells != cells:
            self._control.outer_cells = self.outer[1].cells | self.outer[0].cells
            for other in self._known.values():
                if other.names_outer_nodes:
                    other.renew_tables({})

    def catch_up(self) -> list[Song]:
        """A song that was left with rebuilt nodes rings out as it is, and its spare stands in the set."""
        if len(self._known) > len(self.songs) and any(it.state.is_replaced for it in self.songs):
            self._arrange([_standing_in_for(it) for it in self.songs])
        return self.songs

    def tidy(self) -> None:
        for song in list(self._fading):
            song.tidy()
        self._fading = {it for it in self._fading if it.fades_until is not None}
        if len(self._known) > len(self.songs) and self._client.is_taken:
            needed = {*self.songs, *(it for it in self._known.values() if it.state.track.state != SILENT)}
            needed |= {it.spare[0] for it in self.songs if it.spare}
            self._known = {address: it for address, it in self._known.items() if it in needed}
            self.catch_up()

    def _arrange(self, songs: list[Song], show: Show | None = None) -> None:
        old = self._table
        self.songs, self._table = songs, SetTable(songs=Array(it.state for it in songs))
        self._table.is_set = isinstance(show, SetList) if show else old.is_set
        self._table.channel = (getattr(show, "channel", None) or 0) if show else old.channel
        self._remember(*songs)
        self._control.send(dispatch.ADOPT_SET, self._table.address)
        self._client.retire(old)

    def _remember(self, *songs: Song) -> None:
        self._known = self._known | {it.state.address: it for it in songs}  # A new one: other threads read it.


def _standing_in_for(song: Song) -> Song:
    while song.state.is_replaced and song.spare:
        song = song.spare[0]
    return song
