"""MIDI for a live host, from its ports and from a file."""

import threading
import time
from collections import deque

from rtfd.common.notices import inform, notify
from rtfd.common.text import quoted
from rtfd.devices.midi_ports import MidiInputs, PortChange
from rtfd.session.router import Router
from rtfd.session.score import Event
from rtfd.session.session import Session

_LOOK_AHEAD_SECONDS = 0.1  # of a MIDI file: enough for a long period or a busy moment, so it stays sample-accurate
_REFRESH_SECONDS = 0.25
_TIDY_SECONDS = 0.02
_BATCH = 256  # messages handled before others get a turn at the lock


class Inputs:
    def __init__(self, ports: MidiInputs | None, score: list[Event], session: Session, lock: threading.RLock) -> None:
        self.router = Router(session)
        self.ports, self.score = ports, deque(score)
        self._session, self._lock = session, lock
        self._unheard: deque[tuple[str, float, bytes]] = deque()  # so that a failure loses one message, not all
        self._changes: deque[PortChange] = deque()
        self._next_refresh, self._next_tidy, self._told = 0.0, 0.0, 0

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
        with self._lock:
            self._session.time = now
            while self._changes:
                self._follow_port(*self._changes.popleft())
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
