"""Changes to a show that is playing: reloading it, MIDI learn, and saving."""

import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rtfd.common.errors import InputError, PatchError
from rtfd.common.notices import inform, notify
from rtfd.live.builder import Builder
from rtfd.live.show_files import ShowFiles
from rtfd.midi.learning import Learning
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Switch
from rtfd.patch.change import with_songs, with_values
from rtfd.patch.library import file_of, shortened
from rtfd.patch.patch import Source
from rtfd.patch.save import save_mapping, save_values, with_mapping
from rtfd.session.edited_show import Saved
from rtfd.session.router import Router
from rtfd.session.session import Session

_RETRY_SECONDS = 1.0


class Reloader:
    """Files are read and written, and songs are built, outside the session's lock, so MIDI is not held up."""

    def __init__(self, session: Session, router: Router, builder: Builder, lock: threading.RLock) -> None:
        self.error: str | None = None  # of the last reload, while the old sound plays on
        self._files = ShowFiles(session.show)
        self._session, self._router, self._builder, self._lock = session, router, builder, lock
        self._file_lock = threading.RLock()
        self._to_learn: deque[str] = deque()
        self._next_retry = 0.0

    def watch(self) -> None:
        with self._file_lock:
            with self._lock:
                learning = self._router.learning
                source = learning.source(time.monotonic()) if learning else None
            if learning and source:
                self._map(learning, source)
            has_changed = self._files.has_changed()
            # The fault may lie in a file that is not watched yet, such as a song that was just added to the set.
            is_retry = self.error is not None and time.monotonic() >= self._next_retry
            if (has_changed or is_retry) and self._reload(is_retry=not has_changed):
                inform(f"Reloaded {self._session.show.name}.")

    def learn(self, *addresses: str) -> None:
        """Map the next controls that move to these addresses, in turn. With none, stop learning."""
        with self._lock:
            addresses = tuple(map(Address, addresses))
            for address in addresses:
                if not self._session.song.patch.parameter(address).live:
                    raise InputError(f"{address} is fixed while a patch plays, so no control can move it.")
            self._to_learn = deque(addresses)
            self._learn_next()

    def save(self, index: int | None = None) -> Path:
        """Write what has been turned into the song's file. With an index, that must be the song that is playing."""
        with self._file_lock:
            with self._lock:
                if index not in (None, self._session.index):
                    raise InputError("The song changed before it could be saved.")
                song, show, turned = self._session.song, self._session.show, self._session.song.turned
            if (file := file_of(song.patch)) is None:
                raise InputError("this patch was not loaded from a file, so there is none to save it to.")
            for address in song.holds:  # A freeze that is on would be on, and empty, at the next start.
                turned.pop(address, None)
            path, values = save_values(file, turned, song.patch)
            self._files.note_saved(file, path)
            saved = {song: {address: turned[address] for address in values}}
            if not self._reload(saved=saved):  # The song must still know what its file now says.
                patch = replace(with_values(song.patch, values), path=path)
                with suppress(PatchError):
                    self._builder.reload(
                        with_songs(show, (patch if file_of(it) == file else it for it in show.songs)), saved
                    )
        if edited := [address for address in turned if address not in values]:
            notify(f"{shortened(path)}: its own edit of {', '.join(edited)} is kept, and not what was turned.")
        inform(f"Saved {shortened(path)}.")
        return path

    def _reload(self, is_retry: bool = False, saved: Saved | None = None) -> bool:
        if self._files.path is None:
            return False
        try:
            self._builder.reload(self._files.read(), saved)
        except PatchError as error:
            if not is_retry or str(error) != self.error:
                notify(f"{error}\nThe edit was not loaded. The last good version plays on.")
            self.error, self._next_retry = str(error), time.monotonic() + _RETRY_SECONDS
            return False
        self.error = None
        return True

    def _learn_next(self) -> None:
        self._router.learning = Learning(self._to_learn.popleft()) if self._to_learn else None
        if self._router.learning:
            inform(f"Move the control for {self._router.learning.address}.")

    def _map(self, learning: Learning, source: Source) -> None:
        session, address = self._session, Address(learning.address)
        with self._lock:
            self._learn_next()
            if self._router.learning:
                self._router.learning.ignored = source  # It is probably still moving.
            show, index, song = session.show, session.index, session.song.patch
        parameter = song.parameter(address)
        toggles = isinstance(parameter, Switch) and not isinstance(parameter, Action) and learning.is_button
        patch, mapping = with_mapping(song, address, source, "toggle" if toggles else None)
        self._builder.reload(with_songs(show, (*show.songs[:index], patch, *show.songs[index + 1 :])))
        path = file_of(show if address.node == "host" else song)  # What outlasts a song belongs to the set.
        if path is None:
            inform(f"Learned: {source} moves {address}. The patch has no file, so this lasts until it stops.")
            return
        try:
            saved = save_mapping(path, mapping)
        except InputError as error:
            notify(f"{error}\n{source} moves {address} for now, but that could not be saved.")
            return
        self._files.note_saved(path, saved)
        self._reload()
        inform(f"Learned: {source} moves {address}. Saved in {shortened(saved)}.")
