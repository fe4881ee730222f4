"""Compiling what a host has not needed yet, while it plays, in time that the computer would leave idle."""

import threading
from contextlib import suppress

from rtfd.common.errors import DeviceError
from rtfd.common.notices import inform
from rtfd.native import loader
from rtfd.native.compiling import LOWEST, Compiler, Entry

_SETTLING_SECONDS = 1.0  # The first sound, and a panel's first page, come before the search for what is missing.
_ENTRIES_A_PROCESS = 16  # A compiler's memory only grows.
_STOPPING_SECONDS = 1.0


class Background:
    """An entry that is wanted meanwhile gets a compiler of its own, since a priority cannot be raised again."""

    def __init__(self) -> None:
        self._stopping, self._lock = threading.Event(), threading.Lock()
        self._compiler: Compiler | None = None
        self._thread = threading.Thread(target=self._work, name="rtfd compile the rest", daemon=True)
        loader.PLAYERS.add(self)
        self._thread.start()

    def close(self) -> None:
        """What has been finished stays in the cache."""
        loader.PLAYERS.discard(self)
        with self._lock:
            self._stopping.set()
            if self._compiler:
                self._compiler.kill()
        self._thread.join(_STOPPING_SECONDS)

    def _work(self) -> None:
        if self._stopping.wait(_SETTLING_SECONDS):
            return
        with suppress(DeviceError, OSError, ImportError):  # Whoever needs that part will try again, and say why.
            if missing := [it for it in loader.all_entries() if not loader.is_ready(it)]:
                inform(f"The other {len(missing)} parts of the audio code are being compiled, at low priority.")
                for first in range(0, len(missing), _ENTRIES_A_PROCESS):
                    self._compile(missing[first : first + _ENTRIES_A_PROCESS])
                if not self._stopping.is_set():
                    inform("All the audio code is compiled.")

    def _compile(self, functions: list[Entry]) -> None:
        with self._lock:
            if self._stopping.is_set():
                return
            compiler = self._compiler = Compiler(LOWEST)
        try:
            for function in functions:
                if not loader.is_ready(function):  # An edit, or another program, may have come first.
                    loader.keep(function, compiler.compile(function))
        finally:
            compiler.close()
