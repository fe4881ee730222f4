"""The engine's link to an audio device, which may be lost and come back."""

import threading
import time

from rtfd.common.errors import DeviceError
from rtfd.common.notices import notify
from rtfd.common.text import quoted
from rtfd.devices.audio_choice import JACK, DeviceSettings
from rtfd.devices.audio_device import AudioStream
from rtfd.engine.client import EngineClient
from rtfd.engine.runner import callback, read_ticks
from rtfd.native.loader import callable_from_python, routine
from rtfd.session.session import Session

_STALL_SECONDS = 1.0
_JACK_STALL_SECONDS = 15.0  # A server can pause for seconds, and reopening would lose the user's connections.
_RETRY_SECONDS = 0.25
_LOAD_SECONDS = 0.25

_HELD_BY_HUNG_DRIVERS: list[object] = []


class DeviceSupervisor:
    def __init__(self, choice: DeviceSettings, block: int | None, session: Session, lock: threading.RLock) -> None:
        self.choice, self.state = choice, "stopped"  # or playing, stalled, lost
        self.load = 0.0
        self._block, self._session, self._lock = block, session, lock
        self._client: EngineClient = session.client
        self._stream: AudioStream | None = None
        self._is_closed = False
        self._ticks = callable_from_python(read_ticks)
        self._first_mark = self._ticks(), time.monotonic()
        self._load_mark = self._ticks(), 0, time.monotonic()
        self._progress = 0, time.monotonic()
        self._next_try, self._last_refusal = 0.0, ""

    @property
    def description(self) -> str:
        if (stream := self._stream) is None:
            return f"{self.choice.name} ({self.state})"
        block = f", {stream.block} frames" if stream.block else ""
        priority = "real-time priority" if stream.realtime else "no real-time priority"
        return f"{self.choice.name}, {self.choice.rate} Hz{block}, latency {1000 * self.latency:.1f} ms, {priority}"

    @property
    def latency(self) -> float:
        """Seconds from input to output, as the driver reports it."""
        return sum(self._stream.latency) if self._stream else 0.0

    @property
    def worst_callback(self) -> float:
        """In seconds."""
        ticks, seconds = self._first_mark
        return float(self._client.engine.worst_ticks * (time.monotonic() - seconds) / max(self._ticks() - ticks, 1))

    def open(self) -> None:
        engine = self._client.engine
        stream = AudioStream(self.choice, self._block, routine(callback).address, engine.address)
        with self._lock:
            self._client.set(engine.hush, 0.0, at_once=True)
            if self.state == "lost":
                self._session.apply("host.panic", True)  # Notes played in the meantime must not all sound now.
            else:
                self._client.set(engine.hush, 1.0)
            self._client.is_idle, self._stream = False, stream
        stream.start()
        self.state, self._progress = "playing", (engine.callbacks, time.monotonic())
        if self._is_closed:
            self.close()

    def watch(self) -> None:
        now, engine = time.monotonic(), self._client.engine
        if self.state == "lost":
            self._try_again(now)
            return
        if engine.callbacks != self._progress[0]:
            self._progress = engine.callbacks, now
        stalled = now - self._progress[1]
        patience = _JACK_STALL_SECONDS if self.choice.api == JACK else _STALL_SECONDS
        if not (self._stream and self._stream.active) or stalled > patience:
            self.state, self.load = "lost", 0.0
            notify(f"The audio device {quoted(self.choice.name)} was lost. Waiting for it to return.")
            self._close_stream(1.0)
        elif (stalled > _STALL_SECONDS) != (self.state == "stalled"):
            self.state = "stalled" if self.state == "playing" else "playing"
            notify(f"The audio device {quoted(self.choice.name)} {'has stalled' if stalled else 'is running again'}.")
        elif now - self._load_mark[2] >= _LOAD_SECONDS or not self.load:
            (ticks, busy, _), self._load_mark = self._load_mark, (self._ticks(), engine.busy_ticks, now)
            self.load = (self._load_mark[1] - busy) / max(self._load_mark[0] - ticks, 1)

    def close(self, deadline: float = 1.0) -> None:
        self._is_closed, self.state = True, "stopped"
        self._close_stream(deadline)

    def _close_stream(self, deadline: float) -> None:
        stream, self._stream = self._stream, None
        if stream and stream.close(deadline):
            self._client.is_idle = True
        elif stream:
            _HELD_BY_HUNG_DRIVERS.append(self._session)

    def _try_again(self, now: float) -> None:
        with self._lock:
            if self._client.is_idle:
                self._client.drain()  # Knobs go on moving, and their commands must not pile up.
        if now < self._next_try:
            return
        try:
            self.open()
        except DeviceError as error:
            self._close_stream(0.3)
            self._next_try = time.monotonic() + _RETRY_SECONDS
            if " Hz" in (refusal := str(error).partition("\n")[0]) and refusal != self._last_refusal:
                self._last_refusal = refusal
                notify(f"{refusal.partition(' Choose')[0]} Set it back to {self.choice.rate} Hz, or start rtfd again.")
        else:
            notify(f"The audio device {quoted(self.choice.name)} is back.")
