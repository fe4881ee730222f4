"""What a page may ask of the host. No command names a file."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.notices import LOGGER
from rtfd.live.session import LiveSession
from rtfd.panel.layout import Json
from rtfd.panel.page import Page
from rtfd.panel.pictures import error_curve
from rtfd.params.address import Address
from rtfd.params.readers import parse_reader

T = TypeVar("T")

_MOST_WAITING = 32
_MALFORMED = "The panel did not understand its page. Reload the page."


class Commands:
    """Slow ones (saving, building a node) queue in a thread of their own, so a panic never waits behind them."""

    def __init__(self, live: LiveSession) -> None:
        self._live = live
        self._worker = ThreadPoolExecutor(1, "rtfd panel work")
        self._waiting: dict[object, Address | None] = {}  # each job, with the address that it changes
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
        self._change(page, command, self._live.set, _field(command, "value", str))

    def _turn(self, page: Page, command: Json) -> None:
        if not isinstance(position := command.get("position"), int | float):
            raise InputError(_MALFORMED)
        self._change(page, command, self._live.turn, position)

    def _reset(self, page: Page, command: Json) -> None:
        self._change(page, command, self._live.reset)

    def _change(self, page: Page, command: Json, method: Callable[..., bool], *arguments: object) -> None:
        """A quick change must not overtake a slow one to the same address, which would then undo it."""
        address = Address(_field(command, "address", str))
        change = partial(method, address, *arguments, song=command.get("song"))
        if address in self._waiting.copy().values() or not change(wait=False):
            self._later(page, change, address)

    def _select(self, page: Page, command: Json) -> None:
        self._live.select(_field(command, "index", int), command.get("song"))

    def _recall(self, page: Page, command: Json) -> None:
        self._live.recall(_field(command, "name", str), command.get("song"))

    def _key(self, page: Page, command: Json) -> None:
        key, velocity = _field(command, "key", int), _field(command, "velocity", int)
        if not (0 <= key <= 127 and 0 <= velocity <= 127):
            raise InputError(_MALFORMED)
        page.held_keys.add(key) if velocity else page.held_keys.discard(key)
        self._live.play_key(key, velocity, "panel")

    def _learn(self, page: Page, command: Json) -> None:
        addresses = [_field(command, "address", str)] if "address" in command else []
        self._live.learn(*addresses, song=command.get("song"))

    def _save(self, page: Page, command: Json) -> None:
        self._later(page, lambda: self._live.save(command.get("song")))

    def _curve(self, page: Page, command: Json) -> None:
        reader = parse_reader(_field(command, "reader", str))
        self._later(page, lambda: page.post({"curve": error_curve(reader, self._live.rate)}))

    def _later(self, page: Page, job: Callable[[], object], address: Address | None = None) -> None:
        def work() -> None:
            with _reported_to(page):
                job()
            del self._waiting[work]

        if len(self._waiting) >= _MOST_WAITING:
            raise InputError("The panel is still busy with earlier changes. Try again in a moment.")
        self._waiting[work] = address
        self._worker.submit(work)


@contextmanager
def _reported_to(page: Page) -> Iterator[None]:
    try:
        yield
    except (InputError, DeviceError) as error:
        page.post({"notice": str(error), "isWarning": True})
    except Exception as error:
        LOGGER.debug("The failure in full", exc_info=True)
        LOGGER.warning("The panel failed, and goes on: %r", error)


def _field(command: dict[str, Any], name: str, kind: type[T]) -> T:
    if not isinstance(value := command.get(name), kind):
        raise InputError(_MALFORMED)
    return value
