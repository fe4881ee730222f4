"""Keeping what C libraries print off the user's terminal."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STDERR = 2
_lock = threading.RLock()


@contextmanager
def hushed() -> Iterator[None]:
    """Discard standard error for a moment. This holds for every thread, so the block must be short."""
    with _lock, ExitStack() as undo:
        with suppress(OSError):  # A program may have no standard error.
            saved = os.dup(_STDERR)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, _STDERR)
            null = os.open(os.devnull, os.O_WRONLY)
            os.dup2(null, _STDERR)
            os.close(null)
        yield
