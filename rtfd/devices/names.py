"""Devices and ports by the names that people type."""

import re
from collections.abc import Iterable

from rtfd.common.errors import InputError
from rtfd.common.text import quoted

OWN_NAME = "rtfd"
_LONGEST_NAME = 48  # bytes. JACK allows 63, and the MIDI clients add to it.

# What changes when a cable moves: ALSA's card number, and its client and port numbers.
_NUMBERING = re.compile(r" \(hw:\d+(?=,\d+\)$)| \d+:\d+$")


def own_name(option: str, name: str) -> str:
    """A name for rtfd in a patchbay. Raises InputError."""
    if not (name.strip() and name.isprintable() and len(name.encode()) <= _LONGEST_NAME) or set(name) & set(":/\\"):
        cure = f"Use 1 to {_LONGEST_NAME} letters, with no colon or slash."
        raise InputError(f"{option}: {quoted(name)} cannot be the name of a program's ports. {cure}")
    return name


def stable(name: str) -> str:
    """A name without the numbers that the system hands out anew at each plugging in."""
    return _NUMBERING.sub("", name)


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that equal `wanted` in any letter case or, if none does, that hold its words in order."""
    names = list(names)
    words = re.compile("".join(f"(?>.*?{re.escape(word)})" for word in wanted.casefold().split()))
    exact = [name for name in names if name.casefold() == wanted.strip().casefold()]
    return exact or [name for name in names if words.match(name.casefold())]
