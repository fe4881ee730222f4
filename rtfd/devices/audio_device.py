"""A low-latency stream whose callback is native code."""

import atexit
from collections.abc import Callable

from rtfd.common.errors import DeviceError
from rtfd.devices.audio_system import AudioSystem, DeviceSettings, Latency, Status, Wiring, take_spare
from rtfd.devices.device_list import JACK
from rtfd.devices.jack_audio import JackAudio
from rtfd.devices.portaudio import PortAudio


class AudioStream:
    """Interleaved float32 audio through a callback at a given address, which takes PortAudio's arguments.

    JACK always calls back with its own period, since any other size adds latency. Elsewhere the size is `block`, or
    the driver's choice if that is None. While a server runs at another rate, the stream is silent and calls nothing.
    """

    def __init__(self, choice: DeviceSettings, block: int | None, callback_address: int, userdata_address: int) -> None:
        self.choice = choice
        self.status = Status(choice.rate, block)  # as of the last look at `active`
        self._closed: bool | None = None
        self._system = take_spare(choice) or _new_system(choice)
        atexit.register(self.close)
        self._attempt(lambda: self._system.open(choice, block, callback_address, userdata_address))

    def start(self, wiring: Wiring | None = None) -> None:
        """An earlier stream's `wiring` takes the place of the connections to the devices."""
        self._attempt(lambda: self._system.start(wiring))

    @property
    def active(self) -> bool:
        """False once the device or server is known to be lost. One that merely hangs still counts as active."""
        status = self._system.status() if self._closed is None else None
        self.status = status or self.status
        return status is not None

    @property
    def latency(self) -> Latency:
        return self.status.latency

    @property
    def block(self) -> int | None:
        return self.status.block

    @property
    def wiring(self) -> Wiring | None:
        return self._system.wiring()

    def close(self, deadline: float = 1.0) -> bool:
        """Stop and close, within `deadline` seconds. True if the callback is sure never to run again.

        False means that the driver hangs. It has been told to stop, but keep the callback's memory alive.
        """
        if self._closed is None:
            self._closed = False
            atexit.unregister(self.close)
            self._closed = self._system.close(deadline)
        return self._closed

    def _attempt(self, job: Callable[[], None]) -> None:
        try:
            job()
            self.status = self._system.status() or self.status
        except BaseException:
            self.close(0.5)
            raise


def _new_system(choice: DeviceSettings) -> AudioSystem:
    if choice.api != JACK:
        return PortAudio()
    if jack := JackAudio.connect(choice.own_name):
        return jack
    raise DeviceError("The JACK server has stopped. Start it again.")
