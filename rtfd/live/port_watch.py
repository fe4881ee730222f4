"""A live host's MIDI ports, as they come and go. Their messages never pass through here."""

import threading
import time

from rtfd.common.notices import inform, notify
from rtfd.common.text import quoted
from rtfd.devices.midi_ports import Change, MidiPorts, OutputReady, PortChange
from rtfd.devices.midi_system import OWN_INPUT
from rtfd.midi import dispatch
from rtfd.session.router import Router
from rtfd.session.score import Event
from rtfd.session.session import Session

_REFRESH_SECONDS = 0.25


class PortWatch:
    def __init__(
        self, ports: MidiPorts | None, score: list[Event], session: Session, router: Router, lock: threading.RLock
    ) -> None:
        self._router = router
        self._ports, self._score, self._session, self._lock = ports, score, session, lock
        self._next_refresh, self._told = 0.0, 0

    def begin(self) -> None:
        """Before the first sound."""
        with self._lock:
            self._session.settle()
            self._session.client.engine.midi.outbox.take_all()  # Each output is sent the whole state as it is joined.
            self._router.play_score(self._score, is_live=True)
        self._follow(self._refreshed())

    def end(self) -> None:
        """While the device still plays: end the notes that other synths were sent."""
        with self._lock:
            if self._session.control.controller.synths:
                self._session.control.send(dispatch.CLOSE)
                self._session.client.sync()

    def leave(self) -> None:
        """Before the session moves to another engine, which would never hear the ends of what is held."""
        self.end()
        with self._lock:
            for port in (OWN_INPUT, *(self._ports.connected if self._ports else ())):
                self._router.lose(port)

    def go_on(self, ports: MidiPorts | None, seconds: float) -> None:
        """As `begin`, on that engine. The last one has played so many seconds of the score."""
        if ports is not self._ports:
            self._told = 0
        self._ports, self._score = ports, [(at - seconds, it) for at, it in self._score if at >= seconds]
        with self._lock:
            self._router.learning = self._router.learning  # The setter tells the new engine.
        self.begin()

    def poll(self) -> None:
        if time.monotonic() >= self._next_refresh:
            self._follow(self._refreshed())
        with self._lock:
            self._session.tidy()

    def _refreshed(self) -> list[Change]:
        self._next_refresh = time.monotonic() + _REFRESH_SECONDS
        if self._ports is None:
            return []
        changes = self._ports.refresh(self._session.control.outputs)
        for notice in self._ports.notices[self._told :]:
            notify(notice)
        self._told = len(self._ports.notices)
        return changes

    def _follow(self, changes: list[Change]) -> None:
        with self._lock:
            for change in changes:
                if isinstance(change, OutputReady):
                    self._session.control.send(dispatch.SEND_ALL, change.number)
                elif not change.connected:
                    self._router.lose(change.port)
        # Without the lock: a log that is slow to take a line must not hold up the controls.
        for port, connected in (it for it in changes if isinstance(it, PortChange)):
            if connected:
                inform(f"The MIDI port {quoted(port)} is connected.")
            else:
                notify(f"The MIDI port {quoted(port)} was lost. Its notes are released; waiting for it to return.")
