"""Changes to a show that is playing: reloading it, MIDI learn, and saving."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from rtfd.common.errors import InputError, PatchError
from rtfd.common.notices import inform, notify
from rtfd.live.builder import Builder
from rtfd.live.learner import Learner
from rtfd.live.saving import Saving
from rtfd.live.show_files import ShowFiles
from rtfd.session.edited_show import Saved
from rtfd.session.router import Router
from rtfd.session.session import Session

_RETRY_SECONDS = 1.0


class Reloader:
    """Files are read and written, and songs are built, outside the session's lock, so MIDI is not held up."""

    def __init__(self, session: Session, router: Router, builder: Builder, lock: threading.RLock) -> None:
        self.error: str | None = None  # of the last reload, while the old sound plays on
        self._files = ShowFiles(session.show)
        self._session, self._builder, self._lock = session, builder, lock
        self._file_lock = threading.RLock()
        self._learner = Learner(session, router, builder, lock, self._files, self._reload)
        self._next_retry = 0.0

    def watch(self) -> None:
        with self._file_lock:
            self._learner.watch()
            has_changed = self._files.has_changed()
            # The fault may lie in a file that is not watched yet, such as a song that was just added to the set.
            is_retry = self.error is not None and time.monotonic() >= self._next_retry
            if (has_changed or is_retry) and self._reload(is_retry=not has_changed):
                inform(f"Reloaded {self._session.show.name}.")

    def learn(self, *addresses: str) -> None:
        """Map the next controls that move to these addresses, in turn. With none, stop learning."""
        self._learner.start(addresses)

    def save(self, index: int | None = None) -> Path:
        """Write what has been turned into the files. With an index, that must be the song that is playing."""
        with self._file_lock:
            with self._lock:
                if index not in (None, self._session.index):
                    raise InputError("The song changed before it could be saved.")
                saving = Saving(self._session)
            try:
                saving.write(self._files)
            finally:  # One file may have been written though another was refused.
                if saving.paths and not self._reload(saved=saving.saved):
                    with suppress(PatchError):  # The songs must still know what their files now say.
                        self._builder.reload(saving.show, saving.saved)
        return saving.paths[0]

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
