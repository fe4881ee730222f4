"""Devices and ports by the names that people type."""

import re
from collections.abc import Iterable

# What changes when a cable moves: ALSA's card number, and its client and port numbers.
_NUMBERING = re.compile(r" \(hw:\d+(?=,\d+\)$)| \d+:\d+$")


def stable(name: str) -> str:
    """A name without the numbers that the system hands out anew at each plugging in."""
    return _NUMBERING.sub("", name)


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that equal `wanted` in any letter case or, if none does, that hold its words in order."""
    names = list(names)
    words = re.compile("".join(f"(?>.*?{re.escape(word)})" for word in wanted.casefold().split()))
    exact = [name for name in names if name.casefold() == wanted.strip().casefold()]
    return exact or [name for name in names if words.match(name.casefold())]
