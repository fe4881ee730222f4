"""MIDI to be played at given times."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rtfd.common import limits
from rtfd.common.arguments import as_float, as_list, as_path, shown
from rtfd.common.errors import InputError
from rtfd.common.notices import notify

Event = tuple[float, bytes]


class Score(NamedTuple):
    events: list[Event]  # in order
    seconds: float


Midi = str | os.PathLike[str] | Iterable[tuple[float, Sequence[int]]] | Score | None


def read_score(midi: Midi) -> Score:
    """From a file's path or from (seconds, bytes) pairs."""
    if isinstance(midi, Score):
        return midi
    if isinstance(midi, str | bytes | os.PathLike):
        from rtfd.files.midi_file import read_midi_file

        file = read_midi_file(Path(as_path("midi", midi)))
        for warning in file.warnings:
            notify(warning)
        return Score(file.events, file.seconds)
    pairs = [] if midi is None else as_list("midi", midi, "[(0.5, [0x90, 60, 100])]")
    events = sorted((_event(f"midi[{index}]", pair) for index, pair in enumerate(pairs)), key=lambda event: event[0])
    return Score(events, events[-1][0] if events else 0.0)


def _event(place: str, pair: Any) -> Event:
    try:
        seconds, message = pair
    except (TypeError, ValueError):
        raise InputError(f"{place} is not a time and a message. Write it as (0.5, [0x90, 60, 100]).") from None
    if not 0 <= as_float(seconds) <= limits.RENDER_SECONDS:
        cure = f"Give the seconds from the start, from 0 to {limits.RENDER_SECONDS:g}, the limit."
        raise InputError(f"{place} has the time {shown(seconds)}. {cure}")
    return as_float(seconds), as_message(message)


def as_message(numbers: Iterable[int]) -> bytes:
    """What is not a list of bytes becomes an empty message, which is malformed like any other."""
    try:
        return bytes(list(numbers))
    except (TypeError, ValueError):
        return b""
