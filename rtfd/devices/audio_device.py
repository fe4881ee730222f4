"""A low-latency stream whose callback is native code."""

import atexit
import ctypes
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rtfd.common.text import quoted
from rtfd.devices.audio_choice import JACK, Device, DeviceSettings, choose, devices_of, list_devices, refusal
from rtfd.devices.names import stable
from rtfd.devices.portaudio import PortAudio

__all__ = ["AudioStream", "Device", "DeviceSettings", "Latency", "choose", "list_devices"]


class Latency(NamedTuple):
    """In seconds, as the driver reports it."""

    input: float
    output: float


class AudioStream:
    """Interleaved float32 audio through a PortAudio callback at a given address.

    JACK always calls back with its own period, since any other size adds latency. Elsewhere the size is
    `block`, or the driver's choice if that is None. `block` then holds the size, if it is known.
    """

    def __init__(self, choice: DeviceSettings, block: int | None, callback_address: int, userdata_address: int) -> None:
        self.choice, self.block = choice, block
        self.latency = Latency(0.0, 0.0)
        self.realtime = False
        self._closed: bool | None = None
        self._devices: list[Device] = []
        self._portaudio = PortAudio.resume()
        atexit.register(self.close)
        self._attempt(lambda: self._open(callback_address, userdata_address))

    def start(self) -> None:
        self._attempt(self._portaudio.stream.start)

    @property
    def active(self) -> bool:
        """False once the device or server is known to be lost. One that merely hangs still counts as active."""
        jack = self._portaudio.jack
        if self._closed is not None or (self.choice.api == JACK and jack and jack.lost):
            return False
        try:
            return bool(self._portaudio.stream.active)
        except self._portaudio.sounddevice.PortAudioError:
            return False

    def close(self, deadline: float = 1.0) -> bool:
        """Stop and close, within `deadline` seconds. True if the callback is sure never to run again.

        False means that the driver hangs. It has been told to stop, but keep the callback's memory alive.
        """
        if self._closed is None:
            self._closed = False
            atexit.unregister(self.close)
            self._closed = self._portaudio.close(deadline)
        return self._closed

    def _attempt(self, job: Callable[[], None]) -> None:
        try:
            self._portaudio.call(job)
        except self._portaudio.sounddevice.PortAudioError as error:
            self.close()
            cause = f"cannot be opened: {str(error).rpartition('_StreamBase: ')[2]}"
            if self._portaudio.sounddevice._lib.paInvalidSampleRate in error.args:
                cause = f"cannot run at {self.choice.rate} Hz"
            raise refusal(f"The audio device {quoted(self.choice.name)} {cause}.", self._devices) from None
        except BaseException:
            self.close(0.5)
            raise

    def _open(self, callback_address: int, userdata_address: int) -> None:
        portaudio, choice = self._portaudio, self.choice
        self._devices = devices_of(portaudio)
        same_api = [device for device in self._devices if device.api == choice.api]
        sink = self._find(choice.name, [device for device in same_api if device.outputs])
        layout: dict[str, Any] = {"kind": "output", "device": sink, "channels": choice.outputs}
        if choice.input_name is not None:
            source = self._find(choice.input_name, [device for device in same_api if device.inputs])
            layout = {"kind": "duplex", "device": (source, sink), "channels": (choice.inputs, choice.outputs)}
        jack = portaudio.jack if choice.api == JACK else None
        portaudio.stream = stream = portaudio.sounddevice._StreamBase(
            **layout,
            samplerate=choice.rate,
            blocksize=0 if jack else self.block or 0,
            dtype="float32",
            latency="low",
            callback=callback_address,
            userdata=portaudio.sounddevice._ffi.cast("void *", userdata_address),
        )
        reported = stream.latency if choice.inputs else (0.0, stream.latency)
        uncounted = jack.period / choice.rate if jack else 0.0  # PortAudio takes a period off JACK's figures.
        self.latency = Latency(max(0.0, reported[0] + uncounted) if choice.inputs else 0.0, reported[1] + uncounted)
        if jack:
            self.block, self.realtime = jack.period, jack.realtime and _may_run_in_real_time()
        elif choice.api == "ALSA" and _may_run_in_real_time():
            address = int(portaudio.sounddevice._ffi.cast("uintptr_t", stream._ptr))
            portaudio.native.PaAlsa_EnableRealtimeScheduling(ctypes.c_void_p(address), 1)
            self.realtime = True
        else:
            self.realtime = sys.platform != "linux"  # There the system's own audio threads have priority.

    def _find(self, name: str, devices: Sequence[Device]) -> int:
        found = [device for device in devices if stable(device.name) == stable(name)]
        if not found:
            raise refusal(f"The audio device {quoted(name)} is not there.", self._devices)
        return max(found, key=lambda device: device.name == name).index


def _may_run_in_real_time() -> bool:
    """Try it on this thread, because PortAudio and JACK keep quiet when they are refused."""
    if sys.platform != "linux":
        return True
    before = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    except OSError:
        return False
    os.sched_setscheduler(0, *before)
    return True
