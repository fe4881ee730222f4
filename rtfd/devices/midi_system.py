"""What `MidiPorts` needs of a MIDI system, which may be absent, stuck or lost at any time."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, NamedTuple

from rtfd.devices.midi_exchange import Route
from rtfd.devices.worker import Worker

OWN_INPUT, OWN_OUTPUT = "rtfd:midi_in", "rtfd:midi_out"
PATIENCE = 0.5  # seconds


class Link(NamedTuple):
    """A port that we listen or send to, and the engine's number for it."""

    is_input: bool
    port: str  # the system's own name, or that of one of our own ports
    number: int


class Scene(NamedTuple):
    """Other programs' ports, from the system's name for each to its lasting name, and the links that really hold."""

    sources: dict[str, str]
    destinations: dict[str, str]
    links: set[Link]
    own_listeners: int  # grows when somebody connects to our own output, if the system tells
    dropped: int  # messages that came and found no room


class MidiSystem(ABC):
    """One thread uses it. All that may block is done on another, in order."""

    route: Route
    has_own_ports = True

    def __init__(self) -> None:
        self._worker = Worker("rtfd-midi")
        self._latest: Future[Any] | None = None
        self._busy_since = 0.0

    @property
    def is_busy(self) -> bool:
        return self._latest is not None and not self._latest.done()

    @property
    @abstractmethod
    def is_lost(self) -> bool:
        """Whether it was there, and has gone with all its links. It is so until `forget`."""

    @abstractmethod
    def forget(self) -> str | None:
        """Let go of a lost system, so that `look` may find it again. Returns a notice, if that needs one."""

    @abstractmethod
    def look(self, patience: float = PATIENCE) -> Scene | None:
        """None if it is absent or does not answer yet."""

    @abstractmethod
    def join(self, link: Link) -> bool:
        """False if it is refused. Without an answer it is taken to have worked, until a scene shows otherwise."""

    @abstractmethod
    def part(self, link: Link) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def _request(self, job: Callable[[], bool | None], patience: float = PATIENCE) -> bool:
        """False only if the job says so in time. It goes on regardless, and one that must queue is not waited for."""
        was_busy, self._latest = self.is_busy, self._worker.submit(job)
        if not was_busy:
            self._busy_since = time.monotonic()
            with suppress(TimeoutError):
                return self._latest.result(patience) is not False
        return True
