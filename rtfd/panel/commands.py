"""What a page may ask of the host. No command names a file."""

import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.notices import LOGGER
from rtfd.dsp.readers.build import build_reader
from rtfd.live.session import LiveSession
from rtfd.panel.layout import Json
from rtfd.panel.page import Page
from rtfd.panel.pictures import error_curve
from rtfd.params.parameter import ReaderChoice
from rtfd.params.readers import parse_reader
from rtfd.session.session import Session

T = TypeVar("T")

_NOTE_ON = 0x90
_MOST_WAITING = 32
_MALFORMED = "The panel did not understand its page. Reload the page."


class Commands:
    """Slow ones (saving, designing a reader) queue in a thread of their own, so a panic never waits behind them."""

    def __init__(self, live: LiveSession) -> None:
        self._live = live
        self._worker = ThreadPoolExecutor(1, "rtfd panel work")
        self._waiting: set[object] = set()
        self._handlers: dict[str, Callable[[Page, Json], None]] = {
            "seen": lambda page, command: page.note_seen(_field(command, "frames", int)),
            "set": self._set,
            "turn": self._turn,
            "reset": self._reset,
            "song": self._select,
            "snapshot": self._recall,
            "key": self._key,
            "learn": self._learn,
            "save": self._save,
            "curve": self._curve,
        }

    def run(self, page: Page, text: str) -> None:
        with _reported_to(page):
            try:
                command = json.loads(text)
                handler = self._handlers[command["do"]]
            except (ValueError, TypeError, KeyError, RecursionError):
                raise InputError(_MALFORMED) from None
            handler(page, command)

    def release(self, page: Page) -> None:
        """A page that has gone will never lift its keys."""
        for key in list(page.held_keys):
            self._key(page, {"key": key, "velocity": 0})

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _set(self, page: Page, command: Json) -> None:
        address, written = _field(command, "address", str), _field(command, "value", str)

        def change() -> None:
            with self._session_for(command) as session:
                session.set(address, written)

        def design_and_change() -> None:
            build_reader(parse_reader(written), self._live.rate)  # It is kept, so the lock is not held for this.
            change()

        with self._session_for(command) as session:
            is_reader = isinstance(session.song.patch.parameter(address), ReaderChoice)
        self._later(page, design_and_change) if is_reader else change()

    def _turn(self, page: Page, command: Json) -> None:
        position = command.get("position")
        with self._session_for(command) as session:
            address = _field(command, "address", str)
            if isinstance(session.song.patch.parameter(address), ReaderChoice) or not isinstance(position, int | float):
                raise InputError(_MALFORMED)
            session.set_position(address, position)

    def _reset(self, page: Page, command: Json) -> None:
        address = _field(command, "address", str)
        with self._session_for(command) as session:
            default = session.song.patch.parameter(address).default
            session.apply(address, session.show.songs[session.index].written_values().get(address, default))

    def _select(self, page: Page, command: Json) -> None:
        with self._session_for(command) as session:
            session.select(_field(command, "index", int))

    def _recall(self, page: Page, command: Json) -> None:
        with self._session_for(command) as session:
            session.recall(_field(command, "name", str))

    def _key(self, page: Page, command: Json) -> None:
        """Straight to the instruments: a key on the screen is neither learned nor taken for a footswitch."""
        key, velocity = _field(command, "key", int), _field(command, "velocity", int)
        if not (0 <= key <= 127 and 0 <= velocity <= 127):
            raise InputError(_MALFORMED)
        page.held_keys.add(key) if velocity else page.held_keys.discard(key)
        with self._session_for(command) as session:
            session.keyboard.play(bytes([_NOTE_ON, key, velocity]), "panel")

    def _learn(self, page: Page, command: Json) -> None:
        with self._session_for(command):
            self._live.reloader.learn(*([_field(command, "address", str)] if "address" in command else []))

    def _save(self, page: Page, command: Json) -> None:
        def save() -> None:
            if command.get("song") not in (None, self._live.session.index):
                raise InputError("The song changed before it could be saved.")
            self._live.reloader.save()

        self._later(page, save)

    def _curve(self, page: Page, command: Json) -> None:
        reader = parse_reader(_field(command, "reader", str))
        self._later(page, lambda: page.post({"curve": error_curve(reader, self._live.rate)}))

    def _later(self, page: Page, job: Callable[[], None]) -> None:
        def work() -> None:
            with _reported_to(page):
                job()
            self._waiting.discard(work)

        if len(self._waiting) >= _MOST_WAITING:
            raise InputError("The panel is still busy with earlier changes. Try again in a moment.")
        self._waiting.add(work)
        self._worker.submit(work)

    @contextmanager
    def _session_for(self, command: Json) -> Iterator[Session]:
        with self._live.lock:
            session = self._live.session
            if command.get("song") not in (None, session.index):
                raise _SongChangedError
            session.time = time.monotonic()
            yield session


class _SongChangedError(Exception):
    """The command was meant for the song before, whose addresses this one may share."""


@contextmanager
def _reported_to(page: Page) -> Iterator[None]:
    try:
        yield
    except _SongChangedError:
        pass
    except (InputError, DeviceError) as error:
        page.post({"notice": str(error), "isWarning": True})
    except Exception as error:
        LOGGER.debug("The failure in full", exc_info=True)
        LOGGER.warning("The panel failed, and goes on: %r", error)


def _field(command: dict[str, Any], name: str, kind: type[T]) -> T:
    if not isinstance(value := command.get(name), kind):
        raise InputError(_MALFORMED)
    return value
