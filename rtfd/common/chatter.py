"""Keeping what C libraries print off the user's terminal."""

import ctypes
import functools
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STDERR = 2
_lock = threading.Lock()
_undo = ExitStack()
_depth = 0


@contextmanager
def hushed() -> Iterator[None]:
    """Discard what C code prints on standard error, in every thread. With glibc, Python's messages still show."""
    global _depth
    with _lock:
        if not _depth:
            _undo.enter_context(_without_c_stream() if platform.libc_ver()[0] == "glibc" else without_stderr())
        _depth += 1
    try:
        yield
    finally:
        with _lock:
            _depth -= 1
            if not _depth:
                _undo.close()


@contextmanager
def without_stderr() -> Iterator[None]:
    """Discard all of standard error, that of C++ and Python too. The block must be short."""
    with ExitStack() as undo:
        with suppress(OSError):  # A program may have no standard error.
            saved = os.dup(_STDERR)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, _STDERR)
            null = os.open(os.devnull, os.O_WRONLY)
            os.dup2(null, _STDERR)
            os.close(null)
        yield


def silence(library: ctypes.CDLL) -> None:
    """Stop the ALSA and JACK libraries that `library` links to from printing in their own threads."""
    for setter in ("jack_set_error_function", "jack_set_info_function", "snd_lib_error_set_handler"):
        if hasattr(library, setter):
            getattr(library, setter)(ctypes.CDLL(None).getpid)  # A handler that does nothing, and needs no GIL.


@contextmanager
def _without_c_stream() -> Iterator[None]:
    stream = ctypes.c_void_p.in_dll(ctypes.CDLL(None), "stderr")
    saved = stream.value
    stream.value = _null_stream() or saved
    try:
        yield
    finally:
        stream.value = saved


@functools.cache
def _null_stream() -> int | None:
    fopen = ctypes.CDLL(None).fopen
    fopen.restype = ctypes.c_void_p
    stream: int | None = fopen(os.fsencode(os.devnull), b"we")
    return stream
