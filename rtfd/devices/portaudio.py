"""Audio through PortAudio."""

import ctypes
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from rtfd.common.errors import DeviceError
from rtfd.common.text import quoted
from rtfd.devices.audio_system import AudioSystem, DeviceSettings, Latency, RateError, Status, Wiring, find
from rtfd.devices.device_list import ALSA, JACK, WASAPI, Device, Pair, refusal, with_monitors_marked
from rtfd.devices.jack_audio import jack_devices
from rtfd.devices.jack_watch import JackWatch
from rtfd.devices.portaudio_library import Library, give_back, surviving_assertions, take_library
from rtfd.devices.sound_server import MonitorWatch, as_served, follows_default_input

T = TypeVar("T")

_CLIENT_NAME = ctypes.create_string_buffer(b"rtfd-portaudio")  # PortAudio keeps the pointer.


class PortAudio(AudioSystem):
    """PortAudio with a fresh list of devices. It lists JACK's too, but only `JackAudio` opens those."""

    def __init__(self) -> None:
        super().__init__("rtfd-portaudio")
        self._jack: JackWatch | None = None
        self._stream: Any = None
        self._status: Status | None = None
        self._monitor_watch: MonitorWatch | None = None
        self._library: Library | None = None
        try:
            # libjack notes the signal mask of its first client's thread, and later imposes it on whichever thread
            # closes its last. That may be the main thread of a program with JACK clients of its own.
            self._sounddevice, self._native = super().call(surviving_assertions(False)(self._initialize))
        except BaseException:
            self.close(0)
            raise

    def call(self, job: Callable[[], T]) -> T:
        return super().call(surviving_assertions()(job))

    def devices(self) -> list[Device]:
        apis = self._sounddevice.query_hostapis()
        found = [
            Device(
                name=it["name"],
                api=api["name"],
                inputs=it["max_input_channels"],
                outputs=it["max_output_channels"],
                rate=round(it["default_samplerate"]),
                default_input=index == api["default_input_device"],
                default_output=index == api["default_output_device"],
                index=index,
            )
            for index, it in enumerate(self._sounddevice.query_devices())
            if not (api := apis[it["hostapi"]])["name"].startswith(JACK)
        ]
        return [*with_monitors_marked(as_served(found)), *(jack_devices(self._jack) if self._jack else ())]

    def supports(self, pair: Pair, settings: DeviceSettings) -> bool:
        sounddevice, extra = self._sounddevice, self._extra_settings(settings)

        def check() -> None:
            if pair.sink:
                sounddevice.check_output_settings(pair.sink.index, settings.outputs, "float32", extra, settings.rate)
            if pair.source:
                sounddevice.check_input_settings(pair.source.index, settings.inputs, "float32", extra, settings.rate)

        try:
            if settings.api != JACK:
                self.call(check)
        except sounddevice.PortAudioError:
            return False
        return settings.api != JACK

    def can_open(self, settings: DeviceSettings) -> bool:
        return settings.api != JACK and not (self._jack and self._jack.lost)

    def open(self, settings: DeviceSettings, block: int | None, callback_address: int, userdata_address: int) -> None:
        sounddevice, devices = self._sounddevice, self.devices()
        source, sink = self._pair = find(settings, devices)
        self._settings = settings
        layout: dict[str, Any] = {}
        if source and sink:
            layout = {"kind": "duplex", "device": (source.index, sink.index)}
            layout["channels"] = settings.inputs, settings.outputs
        elif only := source or sink:
            layout = {"kind": "input" if source else "output", "device": only.index}
            layout["channels"] = settings.inputs or settings.outputs

        def open_stream() -> None:
            self._stream = stream = sounddevice._StreamBase(
                **layout,
                samplerate=settings.rate,
                blocksize=block or 0,
                dtype="float32",
                latency="low",
                extra_settings=self._extra_settings(settings),
                callback=callback_address,
                userdata=sounddevice._ffi.cast("void *", userdata_address),
            )
            reported = stream.latency if source and sink else (stream.latency * bool(it) for it in (source, sink))
            realtime = self._ask_for_real_time() if settings.api == ALSA else None
            self._status = Status(settings.rate, block, Latency(*reported), realtime)

        self._attempt(open_stream)
        if source and not settings.allows_monitor and follows_default_input(source, devices):
            self._monitor_watch = MonitorWatch(lambda: self._worker.submit(self._stream.abort))

    def start(self, wiring: Wiring | None) -> None:
        self._attempt(self._stream.start)

    def status(self) -> Status | None:
        with suppress(self._sounddevice.PortAudioError):
            return self._status if self._stream.active else None
        return None

    def close(self, deadline: float) -> bool:
        if self._monitor_watch:
            self._monitor_watch.close()
        return super().close(deadline)

    def _attempt(self, job: Callable[[], None]) -> None:
        settings, sounddevice = self._settings, self._sounddevice
        try:
            self.call(job)
        except sounddevice.PortAudioError as error:
            cause = f"cannot be opened: {str(error).rpartition('_StreamBase: ')[2]}"
            if sounddevice._lib.paInvalidSampleRate in error.args:
                if (device := self._pair.sink or self._pair.source) and device.rate != settings.rate:
                    raise RateError(settings, device.rate) from None
                cause = f"cannot run at {settings.rate} Hz"
            raise refusal(f"The audio device {quoted(settings.name)} {cause}.", self.devices()) from None

    def _extra_settings(self, settings: DeviceSettings) -> Any:
        """A shared device takes only the rate and channels that Windows has set for it, unless Windows may convert."""
        if settings.api != WASAPI:
            return None
        return self._sounddevice.WasapiSettings(exclusive=settings.exclusive, auto_convert=not settings.exclusive)

    def _ask_for_real_time(self) -> bool:
        """Try it on this thread first, because PortAudio keeps quiet when it is refused."""
        if sys.platform != "linux":
            return False
        before = os.sched_getscheduler(0), os.sched_getparam(0)
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
        except OSError:
            return False
        os.sched_setscheduler(0, *before)
        address = int(self._sounddevice._ffi.cast("uintptr_t", self._stream._ptr))
        self._native.PaAlsa_EnableRealtimeScheduling(ctypes.c_void_p(address), 1)
        return True

    def _initialize(self) -> Library:
        library = take_library()
        sounddevice = library.sounddevice
        if hasattr(library.native, "PaJack_SetClientName"):
            library.native.PaJack_SetClientName(_CLIENT_NAME)
        status = sounddevice._lib.Pa_Initialize()
        if status < 0:
            give_back(library)
            cause = sounddevice._ffi.string(sounddevice._lib.Pa_GetErrorText(status)).decode(errors="replace")
            raise DeviceError(f"PortAudio cannot start: {cause}. Check that the system's sound works.")
        if sounddevice._lib.Pa_HostApiTypeIdToHostApiIndex(sounddevice._lib.paJACK) >= 0:
            try:
                self._jack = JackWatch(library.native)  # Only now: `jack_watch` says why it opens second.
            except ConnectionError:
                raise DeviceError("The JACK server stopped answering. Start it again.") from None
        self._library = library
        return library

    def _terminate(self) -> None:
        if self._library:
            if self._stream:
                self._stream.abort()
                self._stream.close()
            if self._jack and not self._jack.answers():
                return
            with surviving_assertions():
                self._library.sounddevice._lib.Pa_Terminate()
            give_back(self._library)
        if self._jack:
            self._jack.close()
