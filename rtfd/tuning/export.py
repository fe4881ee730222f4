"""A tuning as the files that other synths load."""

import math
from functools import reduce
from operator import xor
from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.common.files import explained, replacing
from rtfd.tuning.scala import format_keymap, format_scale
from rtfd.tuning.tuning import Tuning

MTS_STEPS = 1 << 14  # to a semitone
MTS_HIGHEST = 128 * MTS_STEPS - 2
_MTS_UNCHANGED = MTS_HIGHEST + 1
_KEY_0_HZ = 440 * 2 ** (-69 / 12)


def write_tuning(tuning: Tuning, path: Path) -> list[str]:
    """In the format that the name's ending gives. Returns what the player should know of it."""
    formats = {".scl": _scl, ".kbm": _kbm, ".syx": _syx, ".tun": _tun}
    if path.suffix.casefold() not in formats:
        raise InputError(f"{path}: is no kind of tuning file. End its name with one of {', '.join(formats)}.")
    data, remarks = formats[path.suffix.casefold()](tuning)
    try:
        with replacing(path) as draft:
            draft.write_bytes(data)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {explained(error, path, 'Check the path.')}") from None
    return remarks


def _scl(tuning: Tuning) -> tuple[bytes, list[str]]:
    remark = "A scale holds no reference pitch and no keymap. For the same table, write a .kbm file too, and load both."
    return format_scale(tuning.scale).encode("latin-1", "replace"), [] if tuning.needs_no_keymap else [remark]


def _kbm(tuning: Tuning) -> tuple[bytes, list[str]]:
    return format_keymap(tuning.keymap).encode(), []


def _syx(tuning: Tuning) -> tuple[bytes, list[str]]:
    """A bulk dump of the MIDI Tuning Standard, to every device, as tuning program 0."""
    name = bytes(it if 32 <= it < 127 else 63 for it in tuning.name.encode("ascii", "replace")[:16].ljust(16))
    body, beyond = bytearray([0x7E, 0x7F, 8, 1, 0, *name]), 0
    for cents in _cents(tuning):
        exact = _MTS_UNCHANGED if cents is None else round(cents * MTS_STEPS / 100)
        value = exact if cents is None else min(max(exact, 0), MTS_HIGHEST)
        beyond += value != exact
        body += bytes([value >> 14, value >> 7 & 127, value & 127])
    remark = f"MTS reaches from 8.18 Hz to 13.29 kHz. Keys beyond that stop at its ends: there are {beyond}."
    remarks = [remark] * bool(beyond) + _unmapped(tuning, "keep the pitch that the synth has")
    return bytes([0xF0, *body, reduce(xor, body), 0xF7]), remarks


def _tun(tuning: Tuning) -> tuple[bytes, list[str]]:
    """AnaMark's. Old synths read only the whole cents of the first section."""
    cents = [100.0 * key if it is None else it for key, it in enumerate(_cents(tuning))]
    lines = [
        f"; {' '.join(tuning.name.split())}",
        "[Tuning]",
        *(f"note {key}={round(it)}" for key, it in enumerate(cents)),
        "",
        "[Exact Tuning]",
        f"BaseFreq={_KEY_0_HZ!r}",
        *(f"note {key}={round(it, 9) + 0.0:.9f}" for key, it in enumerate(cents)),
        "",
    ]
    return "\r\n".join(lines).encode("ascii", "replace"), _unmapped(tuning, "are in equal temperament")


def _cents(tuning: Tuning) -> list[float | None]:
    return [None if hertz is None else 1200 * math.log2(hertz / _KEY_0_HZ) for hertz in tuning.table]


def _unmapped(tuning: Tuning, outcome: str) -> list[str]:
    return [f"This format has no silent keys, so the unmapped ones {outcome}."] * (None in tuning.table)
