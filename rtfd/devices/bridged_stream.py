"""An input and an output with clocks of their own, as one stream. The output plays on while the input is away."""

import threading
import time
from contextlib import suppress
from dataclasses import replace

from rtfd.common.errors import DeviceError
from rtfd.devices.audio_device import AudioStream
from rtfd.devices.audio_system import STALL_SECONDS, DeviceSettings, Latency, RateError, Status, Wiring
from rtfd.devices.bridge import Bridge, Callback, capture_callback, playback_callback
from rtfd.engine.ring import Counter, release_count
from rtfd.native.loader import callable_from_python, routine

_LOOK_SECONDS = 0.05
_RETRY_SECONDS = 1.0  # Each try scans the system's devices, beside a sound that must not suffer.
_TIMING_SECONDS = 1.0  # at most, until the bridge knows its latency


class BridgedStream:
    """It is used as an `AudioStream` is. Unless it `needs_input`, it starts without one that cannot be opened."""

    def __init__(self, choice: DeviceSettings, block: int | None, callback: Callback, needs_input: bool) -> None:
        self._choice, self._block, self._callback, self._needs_input = choice.capture, block, callback, needs_input
        self._rate, self._release = choice.rate, callable_from_python(release_count)
        self._bridges = [Bridge.new(callback, self._choice.rate, choice.rate)]  # A callback may still be in any.
        self._held = Counter(count=self._bridges[0].address)
        self._input: AudioStream | None = None
        self._heard = 0, time.monotonic()  # how many frames, and since when
        self._has_hung, self._closing = False, threading.Event()
        self._watch = threading.Thread(target=self._watch_input, name="rtfd-input", daemon=True)
        self._capture = routine(capture_callback)
        self._output = AudioStream(choice.playback, block, routine(playback_callback).address, self._held.address)

    def start(self, wiring: Wiring | None = None) -> None:
        try:
            self._open_input()
        except DeviceError:
            if self._needs_input:
                self.close(0.5)
                raise
        self._output.start(wiring)
        self._heard, deadline = (0, time.monotonic()), time.monotonic() + _TIMING_SECONDS
        self._watch.start()
        while self._input and not self._bridges[-1].latency and time.monotonic() < deadline:
            time.sleep(0.01)

    @property
    def active(self) -> bool:
        return self._output.active

    @property
    def status(self) -> Status:
        status, source = self._output.status, self._input
        if source is None:
            return status._replace(has_input=False)
        latency = Latency(source.latency.input + self._bridges[-1].latency, status.latency.output)
        has_input, realtime = time.monotonic() - self._heard[1] < STALL_SECONDS, source.status.realtime
        return status._replace(latency=latency, realtime=realtime and status.realtime, has_input=has_input)

    @property
    def latency(self) -> Latency:
        return self.status.latency

    @property
    def block(self) -> int | None:
        return self._output.block

    @property
    def wiring(self) -> Wiring | None:
        return self._output.wiring

    def close(self, deadline: float = 1.0) -> bool:
        end = time.monotonic() + deadline
        self._closing.set()
        if self._watch.is_alive():  # It closes the input. jackd stalls if two clients come or go at once.
            self._watch.join(deadline / 2)
        else:
            self._close_input(deadline / 2)
        is_closed = self._output.close(max(end - time.monotonic(), 0))
        if self._has_hung or self._watch.is_alive() or not is_closed:
            _HELD_BY_HUNG_DRIVERS.append(self)
        return is_closed

    def _watch_input(self) -> None:
        while not self._closing.wait(_LOOK_SECONDS if self._input else _RETRY_SECONDS):
            if (source := self._input) is None:
                with suppress(DeviceError):
                    self._open_input()
            elif not source.active or source.status.rate != self._choice.rate:
                self._close_input(1.0)
            elif (frames := self._bridges[-1].written.count) != self._heard[0]:
                self._heard = frames, time.monotonic()
            elif time.monotonic() - self._heard[1] > self._choice.longest_stall:
                self._close_input(1.0)
        self._close_input(1.0)

    def _open_input(self) -> None:
        try:
            source = AudioStream(self._choice, self._block, self._capture.address, self._bridges[-1].address)
        except RateError as change:
            self._choice = replace(self._choice, rate=change.rate)
            self._renew_bridge()
            source = AudioStream(self._choice, self._block, self._capture.address, self._bridges[-1].address)
        source.start()
        self._heard, self._input = (0, time.monotonic()), source

    def _close_input(self, deadline: float) -> None:
        source, self._input = self._input, None
        if source and not source.close(deadline):  # Its callback may yet run, and a line can have only one writer.
            self._has_hung = True
            self._renew_bridge()

    def _renew_bridge(self) -> None:
        self._bridges.append(Bridge.new(self._callback, self._choice.rate, self._rate))
        self._release(self._held, self._bridges[-1].address)


Stream = AudioStream | BridgedStream
_HELD_BY_HUNG_DRIVERS: list[BridgedStream] = []


def open_stream(choice: DeviceSettings, block: int | None, callback: Callback, needs_input: bool = True) -> Stream:
    if choice.is_bridged:
        return BridgedStream(choice, block, callback, needs_input)
    return AudioStream(choice, block, callback.routine.address, callback.userdata.address)
