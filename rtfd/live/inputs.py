"""What controls a live host from outside: MIDI ports, a MIDI file and OSC."""

import threading
import time
from collections import deque
from typing import TYPE_CHECKING, Any

from rtfd.common.errors import InputError
from rtfd.common.notices import Occasional, inform, notify
from rtfd.common.text import quoted
from rtfd.devices.midi_ports import MidiInputs, PortChange
from rtfd.session.router import Router
from rtfd.session.score import Event
from rtfd.session.session import Session

if TYPE_CHECKING:
    from rtfd.devices.osc import OscServer

_LOOK_AHEAD_SECONDS = 0.1  # of a MIDI file: enough for a long period or a busy moment, so it stays sample-accurate
_REFRESH_SECONDS = 0.25
_TIDY_SECONDS = 0.02
_BATCH = 256  # messages handled before others get a turn at the lock


class Inputs:
    def __init__(
        self,
        ports: MidiInputs | None,
        osc: "OscServer | None",
        score: list[Event],
        session: Session,
        lock: threading.RLock,
    ) -> None:
        self.router = Router(session)
        self.ports, self.osc, self.score = ports, osc, deque(score)
        self._session, self._lock = session, lock
        self._unheard: deque[tuple[str, float, bytes]] = deque()  # so that a failure loses one message, not all
        self._changes: deque[PortChange] = deque()
        self._refused_osc = 0
        self._osc_complaint = Occasional()
        self._next_refresh, self._next_tidy, self._told = 0.0, 0.0, 0

    @property
    def malformed(self) -> int:
        return self.router.malformed + self._refused_osc + (self.osc.malformed if self.osc else 0)

    def poll(self) -> None:
        now = time.monotonic()
        if self.ports and now >= self._next_refresh:
            self._next_refresh = now + _REFRESH_SECONDS
            self._changes += self.ports.refresh()
            for notice in self.ports.notices[self._told :]:
                notify(notice)
            self._told = len(self.ports.notices)
        self._unheard += self.ports.poll() if self.ports else []
        while self._unheard:
            with self._lock:
                for _ in range(min(len(self._unheard), _BATCH)):
                    port, arrival, message = self._unheard.popleft()
                    self.router.take(message, arrival, port)
        requests = self.osc.poll() if self.osc else []
        with self._lock:
            self._session.time = now
            while self._changes:
                self._follow_port(*self._changes.popleft())
            for address, arguments in requests:
                self._take_osc(address, arguments)
            self.play_score()
            self.router.tidy(now)
            if self._session.switcher.is_busy and now >= self._next_tidy:
                self._next_tidy = now + _TIDY_SECONDS
                self._session.switcher.tidy()
            self._session.client.tidy()

    def play_score(self) -> None:
        client, now = self._session.client, time.monotonic()
        played = client.engine.frame / client.rate
        try:
            while self.score and self.score[0][0] < played + _LOOK_AHEAD_SECONDS:
                seconds, message = self.score.popleft()
                client.due = round(seconds * client.rate)
                self.router.take(message, now + seconds - played, "file")
                if not self.score:
                    self.router.lose("file")
        finally:
            client.due = None

    def _follow_port(self, port: str, is_connected: bool) -> None:
        if is_connected:
            inform(f"The MIDI port {quoted(port)} is connected.")
        else:
            self.router.lose(port)
            notify(f"The MIDI port {quoted(port)} was lost. Its notes are released; waiting for it to return.")

    def _take_osc(self, path: str, arguments: tuple[Any, ...]) -> None:
        parts = path.strip("/").split("/")
        value = arguments[0] if len(arguments) == 1 else list(arguments) or True
        if isinstance(value, float):
            value = float(f"{value:.7g}")  # OSC's 32-bit 0.99 is a little more than 99%.
        try:
            if parts[-1].casefold() != "normalized" or len(parts) == 1:
                self._session.set(
                    ".".join(parts), value if arguments or self._session.is_action(".".join(parts)) else None
                )
            elif isinstance(value, int | float) and arguments:
                self._session.set_position(".".join(parts[:-1]), value)
            else:
                raise InputError("it takes one number from 0 to 1.")
        except InputError as error:
            self._refused_osc += 1
            self._osc_complaint.notify(f"OSC {quoted(path)} was ignored: {error}")
