"""Changes that take time. Each is built while the controls work on, and then committed in a moment."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from rtfd.common.notices import notify
from rtfd.patch.library import file_of, real
from rtfd.patch.patch import Show
from rtfd.patch.warnings import warnings_of
from rtfd.session.edited_show import Saved, prepare_show
from rtfd.session.session import Change, Session

Request = Callable[[], Change | None]
"""It is called under the session's lock, perhaps twice. None stands for no change."""

_GAP_SECONDS = 0.0002  # A lock is not fair: without a gap, this thread would take it again before another woke.


class Builder:
    """Never call it with the session's lock held."""

    def __init__(self, session: Session, lock: threading.RLock) -> None:
        self._session, self._lock = session, lock
        self._building = threading.Lock()  # A song's next version is built on the one that is playing.

    def alone(self) -> AbstractContextManager[object]:
        """For the length of a `with` block, no other thread builds."""
        return self._building

    def apply(self, request: Request, wait: bool = True) -> bool:
        """Returns whether it is done. Without `wait`, one that has something to build is not."""
        session = self._session
        with self._lock:
            if (change := request()) is None:
                return True
            if session.is_quick(change):
                session.turn(change.address, change.value)
                return True
        if not wait:
            return False
        with self._building:
            with self._lock:
                session.client.sync()  # What is built must have every value that was set before.
                change = request()  # A reload may have come first.
            if change:
                revision = session.prepare(change)
                with self._lock:
                    session.commit(change, revision)
        return True

    def reload(self, show: Show, saved: Saved | None = None) -> None:
        """Raises PatchError, and then changes nothing."""
        session, is_committed = self._session, False
        with self._building:
            while not is_committed:
                with self._lock:
                    moment = session.moment()
                prepared = prepare_show(show, moment, saved or {})
                for song in list(prepared.revisions):
                    with self._lock:
                        session.commit_early(prepared, song)
                    time.sleep(_GAP_SECONDS)
                with self._lock:
                    is_committed = session.commit_show(prepared)
        for warning in prepared.warnings:
            notify(warning)

    def replace(self, show: Show) -> None:
        """Go to another show, as to the next song of a set. Raises PatchError, and then changes nothing."""
        session = self._session
        if not session.control.is_in_set:  # A song can ring out only if it has an input of its own.
            session.control.is_in_set = True
            self.reload(session.show)
        with self._building:
            with self._lock:
                moment = session.moment()
            prepared = prepare_show(show, moment._replace(songs=[], turned={}, has_spare=False), {})
            with self._lock:
                session.control.controller.index = 0
                session.commit_show(prepared._replace(visit=None))
        for warning in warnings_of(show):
            notify(warning)

    def note_moved(self, old: Path, new: Path) -> None:
        """So that a song that was saved under another name is still known as itself."""
        with self._building, self._lock:
            for song in self._session.moment().songs:
                if (file := file_of(song.patch)) and real(file) == old:
                    song.patch = replace(song.patch, path=new)
