"""Whole key presses, one at a time, so that no part of an arrow or a function key is ever taken for a letter.

A key is its character, or one of the four escape sequences below, whatever the system really sent for it.
"""

import os
import re
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

RIGHT, LEFT, PAGE_UP, PAGE_DOWN = "\x1b[C", "\x1b[D", "\x1b[5~", "\x1b[6~"

_SEQUENCES = {it: it for it in (RIGHT, LEFT, PAGE_UP, PAGE_DOWN)} | {"\x1bOC": RIGHT, "\x1bOD": LEFT}
# ECMA-48's forms. The Linux console's function keys have a second bracket, and Alt sends an escape before its key.
_WHOLE = re.compile(
    r"\x1b+(?:\[\[.|\[[0-?]*(?:\$|[ -/]*[@-Z\\-~])|O[0-9;]*[^0-9;]|[]P].*?(?:\a|\x1b\\)|[^][OP\x1b])|[^\x1b]", re.DOTALL
)
_REST_SECONDS = 0.5  # A slow link can split a sequence. With no more by then, it was the Escape key.

_VIRTUAL_KEYS = {0x21: PAGE_UP, 0x22: PAGE_DOWN, 0x25: LEFT, 0x27: RIGHT}
_INPUT_RECORD = struct.Struct("<H2xiHHHHI")
_KEY_EVENT, _ALT, _CONTROL = 1, 0x03, 0x0C


def no_keys(seconds: float) -> str:
    time.sleep(seconds)
    return ""


class TerminalKeys:
    """From a Unix terminal."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._text, self._heard_at = descriptor, "", 0.0

    def __call__(self, seconds: float) -> str:
        if not _WHOLE.match(self._text):
            self._read(seconds)
        if not (whole := _WHOLE.match(self._text)):
            return ""
        key, self._text = whole[0], self._text[whole.end() :]
        return key if len(key) == 1 else _SEQUENCES.get("\x1b" + key.lstrip("\x1b"), "")

    def _read(self, seconds: float) -> None:
        import select

        with suppress(OSError):
            if not select.select([self._descriptor], [], [], seconds)[0]:
                if time.monotonic() - self._heard_at > _REST_SECONDS:
                    self._text = ""
                return
            if data := os.read(self._descriptor, 256):
                self._text, self._heard_at = self._text[-256:] + data.decode("latin-1"), time.monotonic()
                return
        no_keys(seconds)  # A terminal that has been closed is always ready.


def key_in(record: bytes) -> str:
    """The key that one of a Windows console's INPUT_RECORDs presses, if any."""
    kind, is_down, _, virtual_key, _, character, modifiers = _INPUT_RECORD.unpack(record)
    if kind != _KEY_EVENT or not is_down or (modifiers & _ALT and not modifiers & _CONTROL):  # Both are AltGr.
        return ""
    return chr(character) if character else _VIRTUAL_KEYS.get(virtual_key, "")


if sys.platform == "win32":

    def console_keys() -> Callable[[float], str]:
        """From the console's own events. msvcrt would give an arrow in two parts, the first of which is also 'à'."""
        import ctypes
        import msvcrt

        kernel32, console = ctypes.WinDLL("kernel32"), ctypes.c_void_p(msvcrt.get_osfhandle(0))
        record, count = ctypes.create_string_buffer(_INPUT_RECORD.size), ctypes.c_ulong()

        def count_events() -> bool:
            return bool(kernel32.GetNumberOfConsoleInputEvents(console, ctypes.byref(count)))

        def typed(seconds: float) -> str:
            kernel32.WaitForSingleObject(console, round(1000 * seconds))
            while count_events():
                if not (count.value and kernel32.ReadConsoleInputW(console, record, 1, ctypes.byref(count))):
                    return ""
                if key := key_in(record.raw):
                    return key
            return no_keys(seconds)  # The console has gone.

        return typed if count_events() else no_keys  # NUL also claims to be a terminal.


@contextmanager
def key_presses() -> Iterator[Callable[[float], str]]:
    """A function that waits at most so many seconds, and returns a key or nothing. With no terminal it is `no_keys`."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield no_keys
    elif sys.platform == "win32":
        yield console_keys()
    elif not _is_in_front():
        yield no_keys
    else:
        import termios
        import tty

        before = termios.tcgetattr(0)
        tty.setcbreak(0)
        modes = termios.tcgetattr(0)
        modes[tty.IFLAG] &= ~termios.IXON  # A stray Ctrl-S would block every thread that has something to say.
        termios.tcsetattr(0, termios.TCSANOW, modes)
        try:
            yield TerminalKeys(0)
        finally:
            with suppress(termios.error):
                termios.tcsetattr(0, termios.TCSANOW, before)


def _is_in_front() -> bool:
    """A job in the background is stopped if it touches the terminal."""
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        return False
