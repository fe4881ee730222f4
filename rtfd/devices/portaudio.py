"""Instances of PortAudio that can be given up.

PortAudio does not outlive a JACK server: stopping a stream then waits ten minutes, closing it fails an
assertion, and it will not look for devices again until both are done. So on Linux each instance runs in
a private copy of the library. One that has lost its server is never called again, and the next takes a
fresh copy. This also leaves a program's own use of sounddevice alone.
"""

import atexit
import builtins
import ctypes
import importlib.util
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar

from rtfd.common.chatter import silence
from rtfd.common.errors import DeviceError
from rtfd.devices.jack_watch import JackWatch
from rtfd.devices.worker import Worker

T = TypeVar("T")

_PATIENCE = 8.0  # seconds
_FRESH = 60.0  # seconds for which a list of devices is trusted
_CLIENT_NAME = ctypes.create_string_buffer(b"rtfd")  # PortAudio keeps the pointer.


class _Library(NamedTuple):
    sounddevice: Any
    native: ctypes.CDLL  # the same library, for the functions that sounddevice does not declare


_idle: list[_Library] = []
_spare: list[tuple["PortAudio", float]] = []


class PortAudio:
    """PortAudio with a fresh list of devices. All that may block runs on its own thread, through `call`."""

    def __init__(self) -> None:
        _discard_spare()
        self.jack: JackWatch | None = None
        self.stream: Any = None
        self._library: _Library | None = None
        self._worker = Worker("rtfd-portaudio")
        try:
            # libjack notes the signal mask of its first client's thread, and later imposes it on whichever thread
            # closes its last. That may be the main thread of a program with JACK clients of its own.
            self.sounddevice, self.native = self.call(self._initialize, blocks_signals=False)
        except BaseException:
            self.close(0)
            raise

    def set_aside(self) -> None:
        """Keep this instance for `resume`. jackd stalls when one client closes as another opens, so close few."""
        _discard_spare()
        atexit.register(_discard_spare)
        _spare.append((self, time.monotonic()))

    @classmethod
    def resume(cls) -> "PortAudio":
        """The instance that was just set aside, or else a new one."""
        with suppress(IndexError):
            spare, since = _spare.pop()
            if time.monotonic() - since < _FRESH and not (spare.jack and spare.jack.lost):
                return spare
            spare.close(1)
        return cls()

    def call(self, job: Callable[[], T], blocks_signals: bool = True) -> T:
        try:
            return self._worker.call(_surviving_assertions(blocks_signals)(job), _PATIENCE)
        except TimeoutError:
            raise DeviceError(f"The audio system has not answered for {_PATIENCE:.0f} s. Restart it.") from None

    def close(self, deadline: float) -> bool:
        """Close the stream, if any, and the instance. False if that is still going on after `deadline` seconds."""
        try:
            self._worker.call(self._terminate, deadline)
        except TimeoutError:
            return False
        finally:
            self._worker.retire()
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
                self.jack = JackWatch(library.native)  # Only now: see the note on a program's second client.
            except ConnectionError:
                raise DeviceError("The JACK server stopped answering. Start it again.") from None
        self._library = library
        return library

    def _terminate(self) -> None:
        if self._library:
            if self.stream and not (self.jack and self.jack.lost):
                self.stream.abort()
            if self.jack and not self.jack.answers():
                return
            with _surviving_assertions():
                if self.stream:
                    self.stream.close()
                self._library.sounddevice._lib.Pa_Terminate()
            _idle.append(self._library)
        if self.jack:
            self.jack.close()


def _discard_spare() -> None:
    atexit.unregister(_discard_spare)
    while _spare:
        _spare.pop()[0].close(1)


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
        spec.loader.exec_module(module)
    except (ImportError, OSError) as error:
        raise DeviceError(
            f"Live sound needs PortAudio, which cannot be loaded: {error}. "
            "On Debian or Ubuntu, run: sudo apt-get install libportaudio2"
        ) from None
    return module


def _copy_of(library: ctypes.CDLL) -> str:
    address = ctypes.cast(library.Pa_Initialize, ctypes.c_void_p).value or 0
    mappings = (line.split(maxsplit=5) for line in Path("/proc/self/maps").read_text(errors="replace").splitlines())
    source = next(row[5] for row in mappings if address in range(*(int(end, 16) for end in row[0].split("-"))))
    # The descriptor stays open: the loader knows a library by its path, which must not be used again.
    copy = Path(f"/proc/self/fd/{os.memfd_create('portaudio')}")
    copy.write_bytes(Path(source).read_bytes())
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
