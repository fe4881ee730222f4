"""What a page may ask of the host. No order names a file."""

import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.notices import LOGGER
from rtfd.dsp.readers.build import build_reader
from rtfd.live.session import Rig
from rtfd.panel.layout import Json
from rtfd.panel.page import Page
from rtfd.panel.pictures import error_curve
from rtfd.params.parameter import ReaderChoice
from rtfd.params.readers import parse_reader
from rtfd.session.session import Stage

T = TypeVar("T")

_NOTE_ON = 0x90
_MOST_WAITING = 32
_MALFORMED = "The panel did not understand its page. Reload the page."


class Orders:
    """Slow ones (saving, designing a reader) queue in a thread of their own, so a panic never waits behind them."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._worker = ThreadPoolExecutor(1, "rtfd panel work")
        self._waiting: set[object] = set()
        self._handlers: dict[str, Callable[[Page, Json], None]] = {
            "seen": lambda page, order: page.note_seen(_field(order, "frames", int)),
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

    def obey(self, page: Page, text: str) -> None:
        with _reported_to(page):
            try:
                order = json.loads(text)
                handler = self._handlers[order["do"]]
            except (ValueError, TypeError, KeyError, RecursionError):
                raise InputError(_MALFORMED) from None
            handler(page, order)

    def release(self, page: Page) -> None:
        """A page that has gone will never lift its keys."""
        for key in list(page.held_keys):
            self._key(page, {"key": key, "velocity": 0})

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _set(self, page: Page, order: Json) -> None:
        address, written = _field(order, "address", str), _field(order, "value", str)

        def change() -> None:
            with self._stage_for(order) as stage:
                stage.set(address, written)

        def design_and_change() -> None:
            build_reader(parse_reader(written), self._rig.rate)  # It is kept, so the lock is not held for this.
            change()

        with self._stage_for(order) as stage:
            is_reader = isinstance(stage.song.patch.parameter(address), ReaderChoice)
        self._later(page, design_and_change) if is_reader else change()

    def _turn(self, page: Page, order: Json) -> None:
        position = order.get("position")
        with self._stage_for(order) as stage:
            address = _field(order, "address", str)
            if isinstance(stage.song.patch.parameter(address), ReaderChoice) or not isinstance(position, int | float):
                raise InputError(_MALFORMED)
            stage.set_position(address, position)

    def _reset(self, page: Page, order: Json) -> None:
        address = _field(order, "address", str)
        with self._stage_for(order) as stage:
            default = stage.song.patch.parameter(address).default
            stage.apply(address, stage.show.songs[stage.index].written_values().get(address, default))

    def _select(self, page: Page, order: Json) -> None:
        with self._stage_for(order) as stage:
            stage.select(_field(order, "index", int))

    def _recall(self, page: Page, order: Json) -> None:
        with self._stage_for(order) as stage:
            stage.recall(_field(order, "name", str))

    def _key(self, page: Page, order: Json) -> None:
        """Straight to the instruments: a key on the screen is neither learned nor taken for a footswitch."""
        key, velocity = _field(order, "key", int), _field(order, "velocity", int)
        if not (0 <= key <= 127 and 0 <= velocity <= 127):
            raise InputError(_MALFORMED)
        page.held_keys.add(key) if velocity else page.held_keys.discard(key)
        with self._stage_for(order) as stage:
            stage.keyboard.play(bytes([_NOTE_ON, key, velocity]), "panel")

    def _learn(self, page: Page, order: Json) -> None:
        with self._stage_for(order):
            self._rig.editor.learn(*([_field(order, "address", str)] if "address" in order else []))

    def _save(self, page: Page, order: Json) -> None:
        def save() -> None:
            if order.get("song") not in (None, self._rig.stage.index):
                raise InputError("The song changed before it could be saved.")
            self._rig.editor.save()

        self._later(page, save)

    def _curve(self, page: Page, order: Json) -> None:
        reader = parse_reader(_field(order, "reader", str))
        self._later(page, lambda: page.post({"curve": error_curve(reader, self._rig.rate)}))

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
    def _stage_for(self, order: Json) -> Iterator[Stage]:
        with self._rig.lock:
            stage = self._rig.stage
            if order.get("song") not in (None, stage.index):
                raise _SongChangedError
            stage.time = time.monotonic()
            yield stage


class _SongChangedError(Exception):
    """The order was meant for the song before, whose addresses this one may share."""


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


def _field(order: dict[str, Any], name: str, kind: type[T]) -> T:
    if not isinstance(value := order.get(name), kind):
        raise InputError(_MALFORMED)
    return value
