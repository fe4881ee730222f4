"""The engine's link to an audio device, which may be lost and come back."""

import copy
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.notices import notify
from rtfd.common.text import quoted
from rtfd.devices.audio_system import STALL_SECONDS, DeviceSettings, MonitorError, RateError, Wiring
from rtfd.devices.bridge import Callback
from rtfd.devices.bridged_stream import Stream, open_stream
from rtfd.devices.device_list import ALSA, JACK
from rtfd.engine.client import FADE_SECONDS, EngineClient
from rtfd.engine.runner import callback, read_ticks
from rtfd.native.loader import callable_from_python, routine
from rtfd.session.session import Session

_RETRY_SECONDS = 0.25
_LOAD_SECONDS = 0.25
_PRIORITY = {True: ", real-time priority", False: ", no real-time priority", None: ""}

_HELD_BY_HUNG_DRIVERS: list[object] = []


class DeviceSupervisor:
    """`follow_rate` is called from `watch` when the device runs at another rate. It may raise InputError."""

    def __init__(
        self,
        choice: DeviceSettings,
        block: int | None,
        session: Session,
        lock: threading.RLock,
        follow_rate: Callable[[int], None] | None = None,
    ) -> None:
        self.state = "stopped"  # or playing, stalled, lost
        self._lock, self._follow_rate = lock, follow_rate
        self._stream: Stream | None = None
        self._wiring: Wiring | None = None  # of the last stream, if it was let go and not lost
        self._is_closed, self.has_input = False, True
        self._ticks = callable_from_python(read_ticks)
        self._first_mark = self._ticks(), time.monotonic()
        self.choice = choice
        self.change(choice, block, session)

    def change(self, choice: DeviceSettings, block: int | None, session: Session) -> None:
        """What to open next. Only while there is no stream."""
        if replace(choice, rate=self.choice.rate) != self.choice:
            self._wiring = None
        self.choice, self._block, self._session, self.load = choice, block, session, 0.0
        self._client: EngineClient = session.client
        self._load_mark = self._ticks(), self._client.engine.busy_ticks, time.monotonic()
        self._progress = 0, time.monotonic()
        self._next_try, self._last_refusal = 0.0, ""

    @property
    def description(self) -> str:
        choice = self.choice
        if (stream := self._stream) is None:
            return f"{choice.name} ({self.state})"
        where = choice.name if choice.api in (JACK, ALSA) else f"{choice.name}, {choice.api}"
        if not (choice.input_name or choice.output_name):
            where += f" as {choice.own_name}, not connected"
        if choice.input_name not in (None, choice.name) or choice.is_bridged:
            where += f", from {choice.input_name}"
        if choice.is_bridged:
            where += " on a clock of its own"
        block = f", {stream.block} frames" if stream.block else ""
        priority = _PRIORITY[stream.status.realtime]
        return f"{where}, {choice.rate} Hz{block}, latency {1000 * self.latency:.1f} ms{priority}"

    @property
    def latency(self) -> float:
        """Seconds from input to output, as the driver reports it."""
        return sum(stream.latency) if (stream := self._stream) else 0.0

    @property
    def worst_callback(self) -> float:
        """In seconds."""
        ticks, seconds = self._first_mark
        return float(self._client.engine.worst_ticks * (time.monotonic() - seconds) / max(self._ticks() - ticks, 1))

    def open(self) -> None:
        engine = self._client.engine
        heard = [int(it) for it in engine.input.places.array]
        player = Callback(routine(callback), engine, self.choice.inputs, self.choice.outputs, heard)
        stream = open_stream(self.choice, self._block, player, needs_input=self.state != "lost")
        with self._lock:
            self._client.set(engine.hush, 0.0, at_once=True)
            if self.state == "lost":
                self._session.apply("host.panic", True)  # Notes played in the meantime must not all sound now.
            else:
                self._client.set(engine.hush, 1.0)
            self._client.is_idle, self._stream = False, stream
        stream.start(self._wiring)
        self._wiring = None
        self.state, self._progress = "playing", (engine.callbacks, time.monotonic())
        if self._is_closed:
            self.close()

    def watch(self) -> None:
        now, engine = time.monotonic(), self._client.engine
        if self.state == "lost":
            self.try_again()
            return
        if engine.callbacks != self._progress[0]:
            self._progress = engine.callbacks, now
        stalled = now - self._progress[1]
        stream = self._stream
        if not (stream and stream.active) or stalled > self.choice.longest_stall:
            self.state, self.load = "lost", 0.0
            notify(f"The audio device {quoted(self.choice.name)} was lost. Waiting for it to return.")
            self._close_stream(1.0)
        elif stream.status.rate != self.choice.rate:
            self.release(fades=False)
            self._take_rate(RateError(self.choice, stream.status.rate))
        elif stream.status.has_input != self.has_input:
            self.has_input = not self.has_input
            news = "is back" if self.has_input else "was lost. The sound plays on while rtfd waits for it to return"
            notify(f"The audio input {quoted(self.choice.input_name or '')} {news}.")
        elif (stalled > STALL_SECONDS) != (self.state == "stalled"):
            self.state = "stalled" if self.state == "playing" else "playing"
            notify(f"The audio device {quoted(self.choice.name)} {'has stalled' if stalled else 'is running again'}.")
        elif now - self._load_mark[2] >= _LOAD_SECONDS or not self.load:
            (ticks, busy, _), self._load_mark = self._load_mark, (self._ticks(), engine.busy_ticks, now)
            self.load = (self._load_mark[1] - busy) / max(self._load_mark[0] - ticks, 1)

    def release(self, fades: bool = True) -> None:
        """Let go of the device until `try_again`, which makes its connections anew."""
        if (stream := self._stream) is None:
            return
        if fades and self.state == "playing":
            with self._lock:
                self._client.set(self._client.engine.hush, 0.0)
            time.sleep(FADE_SECONDS + self.latency)
        self.state, self.load, self._wiring = "lost", 0.0, stream.wiring
        self._close_stream(1.0)

    def try_again(self, is_news: bool = True) -> None:
        with self._lock:
            if self._client.is_idle:
                self._client.drain()  # Knobs go on moving, and their commands must not pile up.
        if time.monotonic() < self._next_try:
            return
        try:
            self.open()
        except DeviceError as error:
            self._close_stream(0.3)
            self._next_try = time.monotonic() + _RETRY_SECONDS
            if isinstance(error, RateError):
                self._take_rate(error)
            elif isinstance(error, MonitorError) or "cannot run at" in str(error) or not is_news:
                self._tell_once(error)
        else:
            self._last_refusal = ""
            if is_news:
                notify(f"The audio device {quoted(self.choice.name)} is back.")

    def close(self, deadline: float = 1.0) -> None:
        self._is_closed, self.state = True, "stopped"
        self._close_stream(deadline)

    def _close_stream(self, deadline: float) -> None:
        stream, self._stream = self._stream, None
        if stream and stream.close(deadline):
            self._client.is_idle = True
        elif stream:
            _HELD_BY_HUNG_DRIVERS.append(copy.copy(self._session))  # The session may move to another engine.

    def _take_rate(self, change: RateError) -> None:
        if str(change) == self._last_refusal:
            return
        cause = ""
        try:
            if self._follow_rate:
                return self._follow_rate(change.rate)
        except InputError as error:
            cause = f"\n{error}"
        self._tell_once(change, f" The sound is off until it is set back to {self.choice.rate} Hz.{cause}")

    def _tell_once(self, error: DeviceError, more: str = "") -> None:
        if str(error) != self._last_refusal:
            self._last_refusal = str(error)
            notify(f"{error}{more}")
