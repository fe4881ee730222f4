"""MIDI to be played at given times."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.common.notices import notify

Event = tuple[float, bytes]
Midi = str | os.PathLike[str] | Iterable[tuple[float, Sequence[int]]] | None


def read_score(midi: Midi) -> tuple[list[Event], float]:
    """The events in order, and the length in seconds, from a file's path or from (seconds, bytes) pairs."""
    if isinstance(midi, str | os.PathLike):
        from rtfd.files.midi_file import read_midi_file

        file = read_midi_file(Path(midi))
        for warning in file.warnings:
            notify(warning)
        return file.events, file.seconds
    events = []
    for index, event in enumerate(midi or ()):
        try:
            seconds, message = event
            is_valid = 0 <= seconds < math.inf
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid:
            raise InputError(f"midi[{index}] is not a time from 0 and a message. Write it as (0.5, [0x90, 60, 100]).")
        events.append((float(seconds), as_message(message)))
    events.sort(key=lambda event: event[0])
    return events, events[-1][0] if events else 0.0


def as_message(numbers: Iterable[int]) -> bytes:
    """What is not a list of bytes becomes an empty message, which is malformed like any other."""
    try:
        return bytes(list(numbers))
    except (TypeError, ValueError):
        return b""
