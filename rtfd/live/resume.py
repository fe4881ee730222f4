"""Keeping a show's bookmark up to date, and starting from it."""

import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from rtfd.common.errors import InputError
from rtfd.common.notices import inform, notify
from rtfd.common.text import quoted
from rtfd.live.bookmark import Bookmark, bookmark_path, read_bookmark, song_file, write_bookmark
from rtfd.live.masters import LEVELS, MASTERS
from rtfd.live.state import State
from rtfd.params.address import Address
from rtfd.params.parameter import written_form
from rtfd.params.units import Quantity
from rtfd.patch.patch import GLOBALS, SetList, Show

if TYPE_CHECKING:
    from rtfd.live.session import LiveSession

LOOK_SECONDS = 0.1
_WRITE_SECONDS = 2.0  # between the writes that a pedal causes, in the long run: an SD card wears out
_BURST = 5  # writes that need not wait for that
_DEFAULTS = {address: written_form(GLOBALS[address].default) for address in MASTERS}


class Resumer:
    """It always keeps the bookmark, and starts from it if `resumes`. What `settings` give wins over it."""

    def __init__(self, show: Show, resumes: bool, settings: Sequence[str]) -> None:
        self._path, self._resumes = bookmark_path(show), resumes
        self._given = {Address(name): written for name, _, written in (it.partition("=") for it in settings)}
        self._found = self._read()
        self._written = self._found
        self._seen: Bookmark | None = None
        self._beneath = dict(self._found.beneath) if self._found and resumes else {}
        self._song: tuple[Show, int, str, int] | None = None
        self._rested_at = 0.0  # when the writes so far will have been paid for
        self._has_failed = False
        self._writing = threading.Lock()

    @property
    def settings(self) -> list[str]:
        """The masters to build the session with, so that not a sample sounds at another level."""
        wanted = {address: it for address, it in self._beneath.items() if address not in self._given}
        return [f"{address}={it}" for address, it in wanted.items() if it != _DEFAULTS[address]]

    def restore(self, live: "LiveSession") -> None:
        """Before the device opens."""
        if not (self._resumes and (found := self._found)):
            return
        if (index := found.index_in(live.state.show)) is None:
            notify(f"{quoted(found.name)} is no longer in the set, which starts at its first song.")
        else:
            live.select(index)
            if found.snapshot is not None:
                self._recall(live, found.snapshot)
        state = live.state
        imposed, present = _imposed(state), _masters(state)
        for address, written in found.masters.items():
            # A value that came from the set's files stays theirs: they may have been edited, and must undo it.
            is_theirs = address in imposed and found.imposed.get(address) == written
            if written != present[address] and not is_theirs and address not in self._given:
                live.set(address, written)
        inform(f"Resumed {_in_words(live.state)}.")

    def follow(self, state: State) -> None:
        """Every LOOK_SECONDS. A level is written once it rests, and now and then while it moves."""
        before = self._seen
        bookmark, now = self.note(state), time.monotonic()
        if bookmark == self._written:
            return
        is_urgent = self._written is None or _without_levels(bookmark) != _without_levels(self._written)
        allowance = _BURST * _WRITE_SECONDS if bookmark == before else 0.0
        if now >= self._rested_at or (not self._has_failed and (is_urgent or now + allowance >= self._rested_at)):
            self._rested_at = max(self._rested_at + _WRITE_SECONDS * (not is_urgent), now + _WRITE_SECONDS)
            self.write()

    def note(self, state: State) -> Bookmark:
        """Take this as the state to write."""
        if not (self._song and self._song[0] is state.show and self._song[1] == state.index):
            *earlier, file = map(song_file, state.show.songs[: state.index + 1])
            self._song = state.show, state.index, file, earlier.count(file)
        masters, imposed, (_, _, file, repeat) = _masters(state), _imposed(state), self._song
        self._beneath = self._beneath | {address: it for address, it in masters.items() if address not in imposed}
        self._seen = Bookmark(file, state.patch.name, repeat, state.snapshot, masters, imposed, self._beneath)
        return self._seen

    def write(self) -> None:
        with self._writing:
            if (bookmark := self._seen) is None or bookmark == self._written:
                return
            try:
                write_bookmark(self._path, bookmark)
            except OSError as error:
                if self._resumes and not self._has_failed:
                    cause = f"{self._path}: cannot be written: {error.strerror or error}"
                    notify(f"{cause}. Until that is put right, this show cannot be resumed.")
                self._has_failed = True
            else:
                self._written, self._has_failed = bookmark, False

    def _read(self) -> Bookmark | None:
        try:
            return read_bookmark(self._path)
        except InputError as error:
            if self._resumes and os.path.lexists(self._path):
                notify(f"{error} The show starts from its beginning.")
            elif self._resumes:
                inform("There is nothing to resume yet. The show starts from its beginning.")
            return None

    def _recall(self, live: "LiveSession", snapshot: str) -> None:
        if (values := live.state.patch.snapshots.get(snapshot)) is None:
            notify(f"The song no longer has the snapshot {quoted(snapshot)}, and starts without it.")
            return
        live.recall(snapshot)
        for address in self._given.keys() & values.keys():
            with suppress(InputError):  # `auto` is a value to start at, and none to go to.
                live.set(address, self._given[address])


def _masters(state: State) -> dict[str, str]:
    return {address: written_form(state.values[address]) for address in MASTERS}


def _imposed(state: State) -> dict[str, str]:
    song = state.show.songs[state.index]
    values = song.entry_values | song.snapshots.get(state.snapshot or "", {})
    return {address: written_form(values[address]) for address in map(Address, MASTERS) if address in values}


def _without_levels(bookmark: Bookmark) -> Bookmark:
    return replace(bookmark, masters=bookmark.masters | dict.fromkeys(LEVELS, ""), beneath={})


def _in_words(state: State) -> str:
    place = f", song {state.index + 1} of {len(state.show.songs)}" if isinstance(state.show, SetList) else ""
    parts = [quoted(state.patch.name) + place, *([f"snapshot {quoted(state.snapshot)}"] if state.snapshot else [])]
    for address in MASTERS:
        if (value := state.values[address]) != GLOBALS[address].default:
            parts.append(f"{address} {value.rounded(3) if isinstance(value, Quantity) else 'on'}")
    return ", ".join(parts)
