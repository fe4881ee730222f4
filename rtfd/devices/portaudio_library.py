"""Loading PortAudio so that an instance of it can be given up.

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
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from rtfd.common.chatter import silence
from rtfd.common.errors import DeviceError
from rtfd.common.files import replacing
from rtfd.native.cache import folders

_ENABLE_ASIO = "SD_ENABLE_ASIO"


class Library(NamedTuple):
    sounddevice: Any
    native: ctypes.CDLL  # the same library, for the functions that sounddevice does not declare


_idle: list[Library] = []
_loaded: list[str] = []


def take_library() -> Library:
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
    return Library(sounddevice, native)


def give_back(library: Library) -> None:
    """One that is not initialised, and can be used again."""
    _idle.append(library)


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
def surviving_assertions(blocks_signals: bool = True) -> Iterator[None]:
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
