"""Fuzz the MIDI file reader: python scripts/fuzz/midi_file.py -max_total_time=600"""

import math
import sys

import atheris
import mido

with atheris.instrument_imports(include=["rtfd"]):
    from rtfd.common.errors import InputError
    from rtfd.files.midi_file import parse_midi_file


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


atheris.Setup(sys.argv, try_input)
atheris.Fuzz()
