"""What a page may ask of the host. No command gives a path to write to."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.notices import LOGGER
from rtfd.live.editor import NameTakenError
from rtfd.live.session import LiveSession
from rtfd.panel.editing import MALFORMED, job_for
from rtfd.panel.layout import Json
from rtfd.panel.page import Page
from rtfd.panel.pictures import error_curve
from rtfd.params.address import Address
from rtfd.params.readers import parse_reader

T = TypeVar("T")

_MOST_WAITING = 32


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
            "curve": self._curve,
        }

    def run(self, page: Page, text: str) -> None:
        try:
            command = json.loads(text)
        except (ValueError, RecursionError):
            command = {}
        command = command if isinstance(command, dict) else {}
        with _reported_to(page, command):
            self._handlers.get(_field(command, "do", str), self._slow)(page, command)

    def release(self, page: Page) -> None:
        """A page that has gone will never lift its keys."""
        for key in list(page.held_keys):
            self._key(page, {"key": key, "velocity": 0})

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _set(self, page: Page, command: Json) -> None:
        value = _field(command, "value", str)
        if command.get("edit") is True and value.strip().casefold() == "auto":  # Only a text can say that.
            self._slow(page, command | {"do": "set_value"})
        else:
            self._change(page, command, self._live.set, value)

    def _turn(self, page: Page, command: Json) -> None:
        if not isinstance(position := command.get("position"), int | float):
            raise InputError(MALFORMED)
        self._change(page, command, self._live.turn, position)

    def _reset(self, page: Page, command: Json) -> None:
        self._change(page, command, self._live.reset)

    def _change(self, page: Page, command: Json, method: Callable[..., bool], *arguments: object) -> None:
        """A quick change must not overtake a slow one to the same address, which would then undo it."""
        address = Address(_field(command, "address", str))
        change = partial(method, address, *arguments, song=command.get("song"), is_edit=command.get("edit") is True)
        if address in self._waiting.copy().values() or not change(wait=False):
            self._later(page, command, change, address)
        else:
            _reply(page, command, {})

    def _select(self, page: Page, command: Json) -> None:
        self._live.select(_field(command, "index", int), command.get("song"))

    def _recall(self, page: Page, command: Json) -> None:
        self._live.recall(_field(command, "name", str), command.get("song"))

    def _key(self, page: Page, command: Json) -> None:
        key, velocity = _field(command, "key", int), _field(command, "velocity", int)
        if not (0 <= key <= 127 and 0 <= velocity <= 127):
            raise InputError(MALFORMED)
        page.held_keys.add(key) if velocity else page.held_keys.discard(key)
        self._live.play_key(key, velocity, "panel")

    def _learn(self, page: Page, command: Json) -> None:
        addresses = [_field(command, "address", str)] if "address" in command else []
        self._live.learn(*addresses, song=command.get("song"), is_edit=command.get("edit") is True)

    def _slow(self, page: Page, command: Json) -> None:
        if (job := job_for(self._live, command)) is None:
            raise InputError(MALFORMED)
        self._later(page, command, job)

    def _curve(self, page: Page, command: Json) -> None:
        reader = parse_reader(_field(command, "reader", str))
        self._later(page, command, lambda: page.post({"curve": error_curve(reader, self._live.rate)}))

    def _later(self, page: Page, command: Json, job: Callable[[], object], address: Address | None = None) -> None:
        def work() -> None:
            with _reported_to(page, command):
                answer = job()
                _reply(page, command, answer if isinstance(answer, dict) else {})
            del self._waiting[work]

        if len(self._waiting) >= _MOST_WAITING:
            raise InputError("The panel is still busy with earlier changes. Try again in a moment.")
        self._waiting[work] = address
        self._worker.submit(work)


def _reply(page: Page, command: Json, answer: Json) -> None:
    """A command that has an `id` is answered. Any other hears only what the player must know."""
    if type(command.get("id")) is int:
        page.post({"reply": command["id"], "ok": "error" not in answer} | answer)
    elif words := answer.get("error") or answer.get("notice"):
        page.post({"notice": words, "isWarning": "error" in answer})


@contextmanager
def _reported_to(page: Page, command: Json) -> Iterator[None]:
    try:
        yield
    except (InputError, DeviceError) as error:
        _reply(page, command, {"error": str(error), "isTaken": isinstance(error, NameTakenError)})
    except Exception as error:
        LOGGER.debug("The failure in full", exc_info=True)
        LOGGER.warning("The panel failed, and goes on: %r", error)
        _reply(page, command, {"error": "That could not be done, through a fault in rtfd."})


def _field(command: dict[str, Any], name: str, kind: type[T]) -> T:
    if not isinstance(value := command.get(name), kind):
        raise InputError(MALFORMED)
    return value
