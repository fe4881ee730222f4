"""What a stream needs of JACK or of PortAudio, either of which may be stuck or lost at any time."""

import atexit
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from rtfd.common.errors import DeviceError
from rtfd.common.text import quoted
from rtfd.devices.device_list import JACK, Device, Pair, refusal, would_howl
from rtfd.devices.names import OWN_NAME, stable
from rtfd.devices.worker import Worker

T = TypeVar("T")
Wiring = list[tuple[str, str]]
"""Each connection of a stream's ports: the port's own short name, and the other end's full name."""

STALL_SECONDS = 1.0  # without a callback
_JACK_STALL_SECONDS = 15.0  # A server can pause for seconds, and reopening would lose the user's connections.
_PATIENCE = 8.0  # seconds
_FRESH = 60.0  # seconds for which a list of devices is trusted

_spare: list[tuple["AudioSystem", float]] = []


@dataclass(frozen=True)
class DeviceSettings:
    """What to open. It finds its devices by name, so it holds when they have been away."""

    api: str
    rate: int
    inputs: int
    outputs: int
    input_name: str | None  # None for a side that is not used, or is left to be connected by hand
    output_name: str | None
    own_name: str = OWN_NAME  # in a patchbay
    exclusive: bool = False
    allows_monitor: bool = False
    input_api: str | None = None  # This and the next are for an input with a clock of its own.
    input_rate: int = 0

    @property
    def name(self) -> str:
        return self.output_name or self.input_name or self.api

    @property
    def longest_stall(self) -> float:
        """The seconds without a callback after which the device is taken for lost."""
        return _JACK_STALL_SECONDS if self.api == JACK else STALL_SECONDS

    @property
    def is_bridged(self) -> bool:
        """Whether `capture` and `playback` must be opened apart."""
        return self.input_api is not None

    @property
    def capture(self) -> "DeviceSettings":
        api, rate = self.input_api or self.api, self.input_rate or self.rate
        return replace(self, api=api, rate=rate, outputs=0, output_name=None, input_api=None, input_rate=0)

    @property
    def playback(self) -> "DeviceSettings":
        return replace(self, inputs=0, input_name=None, input_api=None, input_rate=0)

    def bridged_from(self, capture: "DeviceSettings") -> "DeviceSettings":
        source = replace(self, inputs=capture.inputs, input_name=capture.input_name, input_api=capture.api)
        return replace(source, input_rate=capture.rate, allows_monitor=capture.allows_monitor)


class Latency(NamedTuple):
    """In seconds, as the driver reports it."""

    input: float
    output: float


class Status(NamedTuple):
    """Of a stream, as it is now. None stands for what cannot be found out."""

    rate: int
    block: int | None
    latency: Latency = Latency(0.0, 0.0)
    realtime: bool | None = None
    has_input: bool = True  # False while an input that is wanted is away


class RateError(DeviceError):
    """A device that will now run only at another rate."""

    def __init__(self, settings: DeviceSettings, rate: int) -> None:
        super().__init__(f"The audio device {quoted(settings.name)} now runs at {rate} Hz, not {settings.rate}.")
        self.rate = rate


class AudioSystem(ABC):
    """A list of devices, and room for one stream. All that may block runs on its own thread, through `call`."""

    def __init__(self, thread_name: str) -> None:
        discard_spare()
        self._worker = Worker(thread_name)

    def call(self, job: Callable[[], T]) -> T:
        try:
            return self._worker.call(job, _PATIENCE)
        except TimeoutError:
            raise DeviceError(f"The audio system has not answered for {_PATIENCE:.0f} s. Restart it.") from None

    def set_aside(self) -> None:
        """Keep it for `take_spare`. jackd stalls when one client closes as another opens, so close few."""
        discard_spare()
        atexit.register(discard_spare)
        _spare.append((self, time.monotonic()))

    def close(self, deadline: float) -> bool:
        """Close the stream, if any, and the rest. False if that is still going on after `deadline` seconds."""
        try:
            self._worker.call(self._terminate, deadline)
        except TimeoutError:
            return False
        finally:
            self._worker.retire()
        return True

    @abstractmethod
    def devices(self) -> list[Device]: ...

    @abstractmethod
    def supports(self, pair: Pair, settings: DeviceSettings) -> bool: ...

    @abstractmethod
    def can_open(self, settings: DeviceSettings) -> bool:
        """Whether these are settings for this system, and it is still there."""

    @abstractmethod
    def open(self, settings: DeviceSettings, block: int | None, callback_address: int, userdata_address: int) -> None:
        """Raises DeviceError, as does `start`."""

    @abstractmethod
    def start(self, wiring: Wiring | None) -> None: ...

    @abstractmethod
    def status(self) -> Status | None:
        """None once the stream is known to be lost. It never waits for the driver."""

    def wiring(self) -> Wiring | None:
        """None where there are no ports."""
        return None

    @abstractmethod
    def _terminate(self) -> None: ...


def take_spare(settings: DeviceSettings) -> AudioSystem | None:
    """The system that was just set aside, if it will do."""
    with suppress(IndexError):
        spare, since = _spare.pop()
        if time.monotonic() - since < _FRESH and spare.can_open(settings):
            return spare
        spare.close(1)
    return None


def discard_spare() -> None:
    atexit.unregister(discard_spare)
    while _spare:
        _spare.pop()[0].close(1)


def find(settings: DeviceSettings, devices: Sequence[Device]) -> Pair:
    """The devices that the settings name. What was a microphone may have become a monitor while it was away."""

    def called(name: str | None, side: str, channels: int) -> Device | None:
        if name is None:
            return None
        found = [it for it in devices if it.api == settings.api and stable(it.name) == stable(name)]
        if not (found := [it for it in found if getattr(it, side) >= channels]):
            raise refusal(f"The audio device {quoted(name)} is not there.", devices)
        return max(found, key=lambda it: it.name == name)

    source = called(settings.input_name, "inputs", settings.inputs)
    if source and source.is_monitor and not settings.allows_monitor:
        raise MonitorError(would_howl(source))
    return Pair(source, called(settings.output_name, "outputs", settings.outputs))


class MonitorError(DeviceError):
    """An input that has come to carry what the computer plays."""
