"""Fuzz the MIDI file reader."""

import math

import mido

from rtfd.common.errors import InputError
from rtfd.files.midi_file import parse_midi_file

SEEDS = [bytes.fromhex("00ff510307a120 00903c40 603c00 00f0037e00f7 00ff2f00")]


def try_file(data: bytes) -> None:
    try:
        song = parse_midi_file(data, "input")
    except InputError as error:
        assert str(error).startswith("input")
        return
    times = [0, *(time for time, _ in song.events), song.seconds]
    assert times == sorted(times) and math.isfinite(song.seconds)
    for _, message in song.events:
        mido.Message.from_bytes(message)  # It raises unless the message is whole.


def try_input(data: bytes) -> None:
    """The input as a file, as what follows a header's name, and as a track."""
    try_file(data)
    try_file(b"MThd\0\0\0\6" + data)
    try_file(b"MThd\0\0\0\6\0\1\0\1\0\x60MTrk" + len(data).to_bytes(4) + data)
