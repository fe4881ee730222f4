"""Standard MIDI Files, as timed messages."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.files import read_limited
from rtfd.files.midi_track import Track

_DEFAULT_TEMPO = 500_000  # microseconds to a quarter note
_FRAME_RATES = {24: 24.0, 25: 25.0, 29: 30_000 / 1001, 30: 30.0}
_MACBINARY_HEADER = 128
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_PADDING = re.compile(rb"[\x00\x1a\r\n ]*")
_HOLDING_PEDALS = (64, 66)
_CURE = "The file is damaged: export it again."


@dataclass(frozen=True)
class MidiFile:
    events: list[tuple[float, bytes]]  # seconds, and a whole message as it goes on a wire
    seconds: float
    warnings: list[str]


def read_midi_file(path: Path) -> MidiFile:
    return parse_midi_file(read_limited(path, limits.MIDI_FILE_BYTES, "a MIDI file"), str(path))


def parse_midi_file(data: bytes, name: str) -> MidiFile:
    """The messages in the bytes of a MIDI file. `name` is for errors and warnings."""
    data = _unwrapped(data, name)
    header_size, kind, announced = int.from_bytes(data[4:8]), int.from_bytes(data[8:10]), int.from_bytes(data[10:12])
    if len(data) < 14 or header_size < 6:
        raise InputError(f"{name}: the header is incomplete. {_CURE}")
    if kind > 2:
        raise InputError(f"{name}: there is no MIDI file of type {kind}. Export it as type 0 or 1.")
    tick_seconds, follows_tempo = _time_base(data[12], data[13], name)
    tracks, warnings = _tracks(data, 8 + header_size, announced, name)
    if skipped := sum(track.skipped for track in tracks):
        warnings.append(f"{name}: messages that are malformed or have no place in a file are skipped ({skipped}).")

    events: list[tuple[float, bytes]] = []
    seconds = 0.0
    for together in [[track] for track in tracks] if kind == 2 else [tracks]:
        tempos = [tempo for track in together for tempo in track.tempos] if follows_tempo else []
        clock = _Clock(seconds, tick_seconds, tempos)
        messages = sorted((message for track in together for message in track.messages), key=itemgetter(0))
        events.extend((clock.advance(tick), message) for tick, message in messages)
        seconds = clock.advance(max(track.ticks for track in together))
    return MidiFile(events, seconds, warnings)


class _Clock:
    """Turns rising ticks into seconds. It counts in integers, so that tempo changes add no error."""

    def __init__(self, start: float, tick_seconds: float, tempos: list[tuple[int, int]]) -> None:
        self._start, self._tick_seconds = start, tick_seconds
        self._changes = sorted(tempos, key=itemgetter(0))[::-1]
        self._tempo, self._tick, self._elapsed = _DEFAULT_TEMPO, 0, 0

    def advance(self, tick: int) -> float:
        while self._changes and self._changes[-1][0] <= tick:
            change, tempo = self._changes.pop()
            self._elapsed += (change - self._tick) * self._tempo
            self._tick, self._tempo = change, tempo
        return self._start + (self._elapsed + (tick - self._tick) * self._tempo) / _DEFAULT_TEMPO * self._tick_seconds


def _unwrapped(data: bytes, name: str) -> bytes:
    """The file from its header on, without a RIFF or MacBinary wrapper."""
    if not data:
        raise InputError(f"{name}: the file is empty. Export or download it again.")
    if data.startswith(b"RIFF") and data[8:12] == b"RMID":
        position = 12
        while position < len(data):
            size = int.from_bytes(data[position + 4 : position + 8], "little")
            if data.startswith(b"data", position):
                data = data[position + 8 : position + 8 + size]
                break
            position += 8 + size + size % 2
    elif data[0] == 0 and data.startswith(b"MThd", _MACBINARY_HEADER):
        data = data[_MACBINARY_HEADER:]
    if data.startswith(b"SMF2CLIP"):
        raise InputError(f"{name}: MIDI 2.0 clip files cannot be played. Export it as a Standard MIDI File.")
    if not data.startswith(b"MThd"):
        raise InputError(f"{name}: is not a MIDI file: it does not start with 'MThd'. Give a Standard MIDI File.")
    return data


def _time_base(high: int, low: int, name: str) -> tuple[float, bool]:
    """The length of a tick before any tempo change, and whether tempo changes it."""
    if high < 0x80 and (high or low):
        return _DEFAULT_TEMPO / 1e6 / (high << 8 | low), True
    if low and 256 - high in _FRAME_RATES:
        return 1 / (_FRAME_RATES[256 - high] * low), False
    raise InputError(f"{name}: the time division {high << 8 | low:#06x} is neither ticks nor SMPTE time. {_CURE}")


def _tracks(data: bytes, position: int, announced: int, name: str) -> tuple[list[Track], list[str]]:
    tracks: list[Track] = []
    faults: list[str] = []
    while (start := _next_track(data, position, expected=len(tracks) < announced)) is not None:
        number = len(tracks) + 1
        end = start + int.from_bytes(data[start - 4 : start])
        track = Track(data, start, end, f"{name}: track {number}")
        tracks.append(track)
        position = end
        if track.ended:
            if data.startswith(b"MTrk", track.position):
                position = track.position  # The stated length was too great.
            elif not _PADDING.fullmatch(data, track.position, end):
                faults.append(f"track {number} has bytes after its end mark, which are not played.")
            continue
        if end > len(data):
            faults.append(f"track {number} lacks its last {end - len(data)} bytes. It plays as far as it goes.")
        elif track.cut_short or not (_CHUNK_NAME.match(data, end) or _PADDING.fullmatch(data, end)):
            raise InputError(f"{name}: track {number} goes on past its stated length. {_CURE}")
        else:
            faults.append(f"track {number} has no end mark. It plays as far as it goes.")
        track.messages.extend((track.ticks, message) for message in list(_releases(track)))
    if not tracks:
        raise InputError(f"{name}: the file has no track. Export or download it again.")
    if len(tracks) != announced:
        faults.append(f"the header announces {announced} tracks, but the file has {len(tracks)}, which all play.")
    if len(faults) > 5:
        faults[4:-1] = [f"{len(faults) - 5} more tracks have such faults."]
    return tracks, [f"{name}: {fault}" for fault in faults]


def _next_track(data: bytes, position: int, expected: bool) -> int | None:
    """Where the events of the next track start, past any unknown chunks and stray bytes."""
    walked = position
    while walked + 8 <= len(data) and _CHUNK_NAME.match(data, walked):
        if data.startswith(b"MTrk", walked):
            return walked + 8
        if data.startswith(b"MThd", walked):
            break
        walked += 8 + int.from_bytes(data[walked + 4 : walked + 8])
    found = data.find(b"MTrk", position) if expected else -1
    return found + 8 if 0 <= found <= len(data) - 8 else None


def _releases(track: Track) -> Iterator[bytes]:
    """What ends the notes and lifts the pedals that a track has left down."""
    down: dict[tuple[int, int], bool] = {}
    for _, message in track.messages:
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        if kind in (0x80, 0x90):
            down[0x80 | channel, message[1]] = kind == 0x90 and message[2] > 0
        elif kind == 0xB0 and message[1] in _HOLDING_PEDALS:
            down[message[0], message[1]] = message[2] >= 64
    return (bytes([status, number, 0]) for (status, number), held in down.items() if held)
