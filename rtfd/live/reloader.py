"""Changes to a show that is playing: reloading it, MIDI learn, and saving."""

import threading
import time
from collections import deque
from dataclasses import replace
from pathlib import Path

from rtfd.common.errors import InputError, PatchError
from rtfd.common.notices import inform, notify
from rtfd.live.show_files import ShowFiles
from rtfd.midi.learning import Learning
from rtfd.params.parameter import Action, Switch
from rtfd.patch.patch import SetList, Source
from rtfd.patch.save import save_mapping, save_values, with_mapping
from rtfd.session.router import Router
from rtfd.session.session import Session
from rtfd.session.song import build_readers

_RETRY_SECONDS = 1.0


class Reloader:
    """Files are read and written outside the session's lock, so MIDI is not held up."""

    def __init__(self, files: ShowFiles, session: Session, router: Router, lock: threading.RLock) -> None:
        self.error: str | None = None  # of the last reload, while the old sound plays on
        self._files, self._session, self._router, self._lock = files, session, router, lock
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
            addresses = tuple(address.strip().casefold() for address in addresses)
            for address in addresses:
                if not self._session.song.patch.parameter(address).live:
                    raise InputError(f"{address} is fixed while a patch plays, so no control can move it.")
            self._to_learn = deque(addresses)
            self._learn_next()

    def save(self) -> Path:
        """Write the song's values, as they are now, into its file."""
        with self._file_lock:
            with self._lock:
                patch, values = self._session.song.patch, dict(self._session.song.values)
            if patch.path is None:
                raise InputError("this patch was not loaded from a file, so there is none to save it to.")
            for spec in patch.nodes.values():  # A freeze that is on would be on, and empty, at the next start.
                values = {
                    it: value
                    for it, value in values.items()
                    if it not in (f"{spec.name}.{hold}" for hold in spec.kind.holds)
                }
            saved = save_values(patch.path, values)
            self._files.note_saved(patch.path, saved)
            self._reload()
        inform(f"Saved {saved}.")
        return saved

    def _reload(self, is_retry: bool = False) -> bool:
        if self._files.path is None:
            return False
        try:
            show = self._files.read()
            for patch in show.songs:
                build_readers(patch, self._session.client.rate)
            with self._lock:
                self._session.reload(show)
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
        session, address = self._session, learning.address
        with self._lock:
            self._learn_next()
            if self._router.learning:
                self._router.learning.ignored = source  # It is probably still moving.
            show, song = session.show, session.song.patch
            parameter = song.parameter(address)
            toggles = isinstance(parameter, Switch) and not isinstance(parameter, Action) and learning.is_button
            patch, mapping = with_mapping(song, address, source, "toggle" if toggles else None)
            if isinstance(show, SetList):
                session.reload(
                    replace(show, songs=(*show.songs[: session.index], patch, *show.songs[session.index + 1 :]))
                )
            else:
                session.reload(patch)
        # What outlasts a song belongs to the set.
        path = show.path if address.startswith("host.") else song.path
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
        inform(f"Learned: {source} moves {address}. Saved in {saved}.")
