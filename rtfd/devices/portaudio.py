"""Audio through instances of PortAudio that can be given up.

PortAudio joins any JACK server, and does not outlive it: closing then fails an assertion, and it will not look for
devices again until that is done. So on Linux each instance runs in a private copy of the library. One that has lost its
server is never called again, and the next takes a fresh copy. This also leaves a program's own use of sounddevice
alone.
"""

import builtins
import ctypes
import importlib.util
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar

from rtfd.common.chatter import silence
from rtfd.common.errors import DeviceError
from rtfd.common.files import replacing
from rtfd.common.text import quoted
from rtfd.devices.audio_system import AudioSystem, DeviceSettings, Latency, RateError, Status, Wiring, find
from rtfd.devices.device_list import ALSA, JACK, WASAPI, Device, Pair, refusal, with_monitors_marked
from rtfd.devices.jack_audio import jack_devices
from rtfd.devices.jack_watch import JackWatch
from rtfd.devices.sound_server import MonitorWatch, as_served, follows_default_input
from rtfd.native.cache import folders

T = TypeVar("T")

_CLIENT_NAME = ctypes.create_string_buffer(b"rtfd-portaudio")  # PortAudio keeps the pointer.
_ENABLE_ASIO = "SD_ENABLE_ASIO"


class _Library(NamedTuple):
    sounddevice: Any
    native: ctypes.CDLL  # the same library, for the functions that sounddevice does not declare


_idle: list[_Library] = []
_loaded: list[str] = []


class PortAudio(AudioSystem):
    """PortAudio with a fresh list of devices. It lists JACK's too, but only `JackAudio` opens those."""

    def __init__(self) -> None:
        super().__init__("rtfd-portaudio")
        self._jack: JackWatch | None = None
        self._stream: Any = None
        self._status: Status | None = None
        self._monitor_watch: MonitorWatch | None = None
        self._library: _Library | None = None
        try:
            # libjack notes the signal mask of its first client's thread, and later imposes it on whichever thread
            # closes its last. That may be the main thread of a program with JACK clients of its own.
            self._sounddevice, self._native = super().call(_surviving_assertions(False)(self._initialize))
        except BaseException:
            self.close(0)
            raise

    def call(self, job: Callable[[], T]) -> T:
        return super().call(_surviving_assertions()(job))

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

    def _initialize(self) -> _Library:
        library = _take_library()
        sounddevice = library.sounddevice
        if hasattr(library.native, "PaJack_SetClientName"):
            library.native.PaJack_SetClientName(_CLIENT_NAME)
        status = sounddevice._lib.Pa_Initialize()
        if status < 0:
            _idle.append(library)
            cause = sounddevice._ffi.string(sounddevice._lib.Pa_GetErrorText(status)).decode(errors="replace")
            raise DeviceError(f"PortAudio cannot start: {cause}. Check that the system's sound works.")
        if sounddevice._lib.Pa_HostApiTypeIdToHostApiIndex(sounddevice._lib.paJACK) >= 0:
            try:
                self._jack = JackWatch(library.native)  # Only now: see the note on a program's second client.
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
            with _surviving_assertions():
                self._library.sounddevice._lib.Pa_Terminate()
            _idle.append(self._library)
        if self._jack:
            self._jack.close()


def _take_library() -> _Library:
    with suppress(IndexError):
        return _idle.pop()
    sounddevice = _import_sounddevice()
    path = sounddevice._libname
    if sys.platform == "linux":
        # Without the right to run a copy, all works but the return of a lost server.
        with suppress(OSError, StopIteration):
            copy = _copy_of(ctypes.CDLL(path))
            sounddevice._lib, path = sounddevice._ffi.dlopen(copy), copy
    elif _loaded:
        with suppress(OSError):  # Otherwise a second instance would share the first one's list of devices.
            copy = _copy_on_disk(Path(path), len(_loaded))
            sounddevice._lib, path = sounddevice._ffi.dlopen(copy), copy
    _loaded.append(path)
    native = ctypes.CDLL(path)  # ctypes never unloads it.
    silence(native)
    return _Library(sounddevice, native)


def _import_sounddevice() -> Any:
    """A module of our own, left uninitialised and without its exit hook."""
    try:
        spec = importlib.util.find_spec("sounddevice")
        if spec is None or spec.loader is None:
            raise ImportError("sounddevice is not installed")
        module = importlib.util.module_from_spec(spec)
        # The module ends by registering its hook and initialising. Its own view of atexit forestalls both.
        no_hooks = SimpleNamespace(register=lambda _hook: vars(module).update(_initialize=lambda: None))

        def importing(name: str, *rest: Any) -> Any:
            return no_hooks if name == "atexit" else __import__(name, *rest)

        vars(module)["__builtins__"] = vars(builtins) | {"__import__": importing}
        with _with_asio():
            spec.loader.exec_module(module)
    except (ImportError, OSError) as error:
        raise DeviceError(
            f"Live sound needs PortAudio, which cannot be loaded: {error}. "
            "On Debian or Ubuntu, run: sudo apt-get install libportaudio2"
        ) from None
    return module


@contextmanager
def _with_asio() -> Iterator[None]:
    """sounddevice picks its library for Windows as it is imported. The program's own import is left to choose."""
    is_ours = sys.platform == "win32" and _ENABLE_ASIO not in os.environ
    if is_ours:
        os.environ[_ENABLE_ASIO] = "1"
    try:
        yield
    finally:
        if is_ours:
            del os.environ[_ENABLE_ASIO]


def _copy_of(library: ctypes.CDLL) -> str:
    address = ctypes.cast(library.Pa_Initialize, ctypes.c_void_p).value or 0
    mappings = (line.split(maxsplit=5) for line in Path("/proc/self/maps").read_text(errors="replace").splitlines())
    source = next(row[5] for row in mappings if address in range(*(int(end, 16) for end in row[0].split("-"))))
    # The descriptor stays open: the loader knows a library by its path, which must not be used again.
    copy = Path(f"/proc/self/fd/{os.memfd_create('portaudio')}")
    copy.write_bytes(Path(source).read_bytes())
    return str(copy)


def _copy_on_disk(source: Path, number: int) -> str:
    """Windows cannot delete a library that is loaded, so it is kept in the cache, and used again."""
    code = source.read_bytes()
    copy = folders()[0] / f"portaudio-{number}{source.suffix}"
    if not copy.exists() or copy.read_bytes() != code:
        with replacing(copy) as draft:
            draft.write_bytes(code)
    return str(copy)


@contextmanager
def _surviving_assertions(blocks_signals: bool = True) -> Iterator[None]:
    """Let a failed assertion in the block put this thread to sleep for good, and not end the program.

    PortAudio asserts that JACK's calls succeed, and the server may die between our last look and such a call.
    """
    libc = ctypes.CDLL(None) if sys.platform == "linux" else None
    if libc is None or not hasattr(libc, "sysv_signal"):
        yield
        return
    # Any signal that reached the sleeping thread would wake it.
    blocked = signal.valid_signals() - {signal.SIGABRT, signal.SIGSEGV} if blocks_signals else ()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
    previous = ctypes.create_string_buffer(512)  # room for any struct sigaction
    libc.sigaction(signal.SIGABRT, None, previous)
    libc.sysv_signal(signal.SIGABRT, libc.pause)  # A handler of this kind is removed when it fires.
    try:
        yield
    finally:
        libc.sigaction(signal.SIGABRT, previous, None)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
