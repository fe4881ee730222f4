"""Knobs that were turned as edits. Each sounds at once, and goes into its file's text when it has come to rest."""

import threading
import time
from pathlib import Path
from typing import NamedTuple

from rtfd.common.errors import InputError
from rtfd.live.drafts import Drafts
from rtfd.params.address import Address
from rtfd.params.parameter import Value
from rtfd.patch.edits.editing import Editing, path_of
from rtfd.patch.edits.values import has_place, write_value
from rtfd.patch.patch import Patch, Show
from rtfd.patch.tuning import with_both_views
from rtfd.session.edited_show import Saved
from rtfd.session.session import Change

_REST_SECONDS = 0.4


class Turn(NamedTuple):
    change: Change
    written: Value
    place: int  # in the set
    patch: Patch  # the song that was playing

    @property
    def saved(self) -> Saved:
        """So that the reload does not set back a knob that has moved on."""
        address, value, song, _ = self.change
        is_own = address in song.start and not (song.is_outer and address in self.patch.entry_values)
        return {song: with_both_views({address: value})} if is_own else {}

    def texts(self, show: Show, drafts: Drafts) -> dict[Path, str]:
        """Raises InputError."""
        places = [index for index, it in enumerate(show.songs) if path_of(it) == path_of(self.patch)]
        index = self.place if self.place in places else next(iter(places), None)
        if index is None or not has_place(show, show.songs[index], self.change.address):
            raise InputError("It has been removed.")
        editing = Editing(show, index, drafts.text)
        write_value(editing, index, self.change.address, self.written)
        return editing.texts


class Turns:
    def __init__(self) -> None:
        self._waiting: dict[tuple[int, Address], Turn] = {}
        self._rests_at, self._lock = 0.0, threading.Lock()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    @property
    def have_rested(self) -> bool:
        return bool(self._waiting) and time.monotonic() >= self._rests_at

    def add(self, turn: Turn) -> None:
        with self._lock:
            self._waiting[turn.place, turn.change.address] = turn
            self._rests_at = time.monotonic() + _REST_SECONDS

    def take(self) -> list[Turn]:
        with self._lock:
            turns, self._waiting = list(self._waiting.values()), {}
        return turns
