"""MIDI to be played at given times."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from rtfd.common import limits
from rtfd.common.arguments import as_float, as_list, as_path, shown
from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.midi.decoder import CONTROL, NOTE_OFF, NOTE_ON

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
    pairs = [] if midi is None else as_list("midi", midi, "[(0.5, [0x90, 60, 100])]", limits.SCORE_EVENTS)
    events = sorted((_event(f"midi[{index}]", pair) for index, pair in enumerate(pairs)), key=lambda event: event[0])
    return Score(events, events[-1][0] if events else 0.0)


def without_early_note_offs(events: Sequence[Event]) -> list[Event]:
    """A key that is struck again while it is down sounds until the last of their note-offs."""
    down: dict[tuple[int, int], list[int]] = defaultdict(list)  # by channel and key: the strikes that have no note-off
    early: dict[int, int] = {}  # a note-off, and the strike that outlasts it if that is ever ended
    ended: set[int] = set()
    for index, (_, message) in enumerate(events):
        kind, channel = (message[0] & 0xF0, message[0] & 0x0F) if len(message) == 3 else (0, 0)
        if kind == NOTE_ON and message[2]:
            down[channel, message[1]].append(index)
        elif kind in (NOTE_ON, NOTE_OFF) and (strikes := down[channel, message[1]]):
            ended.add(strikes.pop())
            early |= {index: strikes[-1]} if strikes else {}
        elif kind == CONTROL and (message[1] == 120 or message[1] >= 123):
            down = defaultdict(list, {note: it for note, it in down.items() if note[0] != channel})
    return [event for index, event in enumerate(events) if early.get(index) not in ended]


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
        message = bytes(islice(numbers, limits.MIDI_FILE_BYTES + 1))
    except (TypeError, ValueError):
        return b""
    return message if len(message) <= limits.MIDI_FILE_BYTES else b""
