"""Tables, and a status line that notices scroll past."""

import logging
import shutil
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from rtfd.common.text import printable


def print_table(rows: Iterable[Sequence[str]]) -> None:
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


class _Screen:
    """Standard error. If it is a file or a pipe, the status is written `every` so often as an ordinary line."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._status = ""
        self._next_log: float | None = None

    def say(self, text: str) -> None:
        with self._lock:
            self._write(f"{_clear_line()}{text}\n{self._status}" if self._status else f"{text}\n")

    @property
    def is_due(self) -> bool:
        """Whether a status would be seen now."""
        return self._next_log is None or time.monotonic() >= self._next_log

    def show(self, status: str, every: float = 5.0) -> None:
        status, now = printable(status).replace("\n", " "), time.monotonic()
        with self._lock:
            if sys.stderr.isatty():
                self._status = status[: shutil.get_terminal_size().columns - 1]
                self._write(_clear_line() + self._status)
            elif self._next_log is None:
                self._next_log = now + 0.5
            elif status and now >= self._next_log:
                self._next_log = now + every
                self._write(status + "\n")

    @staticmethod
    def _write(text: str) -> None:
        with suppress(OSError):  # A closed terminal must not stop the sound.
            sys.stderr.write(text)
            sys.stderr.flush()


def _clear_line() -> str:
    """Windows' older console would show an escape sequence as it is."""
    return f"\r{' ' * (shutil.get_terminal_size().columns - 1)}\r" if sys.platform == "win32" else "\r\x1b[K"


SCREEN = _Screen()


class NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        SCREEN.say(self.format(record))
