"""Values that are words: switches, and the names of notes."""

import re

from rtfd.common.errors import InputError
from rtfd.common.text import quoted

EVERY = ("any", "all", "omni")
"""Words for every channel, or every key."""

_SWITCH = dict.fromkeys(("true", "on", "yes", "1", "1.0"), True) | dict.fromkeys(
    ("false", "off", "no", "0", "0.0"), False
)
_NOTE = re.compile(r"([a-g])([#♯b♭]?)(-1|[0-9])")


def parse_switch(written: object) -> bool:
    word = str(written).strip().casefold()
    if word not in _SWITCH:
        raise InputError(f"{quoted(str(written))} is not a switch's position. Write 'on' or 'off'.")
    return _SWITCH[word]


def parse_key(written: object) -> int:
    """A MIDI key from its number, or from a name in which C4 is 60."""
    word, key = str(written).strip().casefold(), -1
    if match := _NOTE.fullmatch(word):
        accidental = {"": 0, "#": 1, "♯": 1}.get(match[2], -1)
        key = "c d ef g a b".index(match[1]) + accidental + 12 * (int(match[3]) + 1)
    elif re.fullmatch(r"[0-9]{1,3}", word):
        key = int(word)
    if not 0 <= key <= 127:
        raise InputError(f"{quoted(str(written))} is not a note. Write a name such as F#3, or a key from 0 to 127.")
    return key
