"""Changes to a show that is playing: reloading it, MIDI learn, and saving."""

import threading
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from rtfd.common.errors import InputError, PatchError
from rtfd.common.notices import inform, notify
from rtfd.live.builder import Builder
from rtfd.live.learner import Learner
from rtfd.live.recovery import Recovery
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
        self.files = ShowFiles(session.show)
        self._session, self._builder, self._lock = session, builder, lock
        self.file_lock = threading.RLock()
        self._learner = Learner(session, router, builder, lock, self.files, self.reload)
        self._next_retry = 0.0

    @cached_property
    def recovery(self) -> Recovery:
        return Recovery()

    def watch(self) -> None:
        with self.file_lock:
            self._learner.watch()
            has_changed = self.files.has_changed()
            # The fault may lie in a file that is not watched yet, such as a song that was just added to the set.
            is_retry = self.error is not None and time.monotonic() >= self._next_retry
            if (has_changed or is_retry) and self.reload(is_retry=not has_changed):
                inform(f"Reloaded {self._session.show.name}.")

    def catch_up(self) -> None:
        """Load what has been written, without waiting for the files to be still."""
        if self.files.has_changed(at_once=True) and self.reload():
            inform(f"Reloaded {self._session.show.name}.")

    def learn(self, *addresses: str, is_edit: bool = False) -> None:
        """Map the next controls that move to these addresses, in turn. With none, stop learning."""
        self._learner.start(addresses, is_edit)

    def save(self, index: int | None = None, written: Path | None = None) -> Path:
        """Write what has been turned into the files. With an index, that must be the song that is playing.

        Unless a file has just been `written`, the song's is, even with nothing turned.
        """
        with self.file_lock:
            with self._lock:
                if index not in (None, self._session.index):
                    raise InputError("The song changed before it could be saved.")
                saving = Saving(self._session)
            try:
                saving.write(self.files, always=written is None)
            finally:  # One file may have been written though another was refused.
                if saving.paths and not self.reload(saved=saving.saved):
                    with suppress(PatchError):  # The songs must still know what their files now say.
                        self._builder.reload(saving.show, saving.saved)
        return written or saving.paths[0]

    def load(self, saved: Saved | None = None, is_another: bool = False) -> None:
        """Play the files, with their drafts. Raises PatchError, and then changes nothing."""
        show, drafts, clashes = self.files.read()
        if is_another:
            self._learner.start(())
            self._builder.replace(show)
        else:
            self._builder.reload(show, saved)
        if clashes and self.files.path:
            kept = self.recovery.set_aside(show.name, self.files.path, self.files.drafts.by_path)
            names = ", ".join(it.name for it in clashes)
            notify(f"Another program changed {names} where the panel had too, and the file's version plays. {kept}")
        self.files.drafts.by_path, self.error = drafts, None

    def reload(self, is_retry: bool = False, saved: Saved | None = None) -> bool:
        if self.files.path is None:
            return False
        try:
            self.load(saved)
        except PatchError as error:
            if not is_retry or str(error) != self.error:
                notify(f"{error}\nThe edit was not loaded. The last good version plays on.")
            self.error, self._next_retry = str(error), time.monotonic() + _RETRY_SECONDS
            return False
        return True
