"""Universal system-exclusive messages that tune: master tuning and the MIDI Tuning Standard."""

import math
from typing import Self

from rtfd.native.kernel import cold, kernel
from rtfd.native.memory import Doubles, Ints, Struct

_REAL_TIME, _NOT_REAL_TIME = 0x7F, 0x7E
_NAME_BYTES = 16
_BODY = 5


class Retuning(Struct):
    """Pitches are by key, in semitones where 69 is 440 Hz, and NaN where there is none."""

    pitches: Doubles
    waiting: Doubles  # until the key is struck again, since it may be sounding
    was_struck: Ints
    master_fine: float  # semitones
    master_coarse: float

    @classmethod
    def new(cls) -> Self:
        return cls(
            pitches=Doubles.table([math.nan] * 128), waiting=Doubles.table([math.nan] * 128), was_struck=Ints(128)
        )


@cold
def retune(retuning: Retuning, data: Ints, length: int) -> bool:
    """Returns False for a message that is cut short. One about something else changes nothing."""
    if length < 6 or (data[1] != _REAL_TIME and data[1] != _NOT_REAL_TIME):
        return True
    group, form, size, is_at_once = data[3], data[4], length - 1 - _BODY, data[1] == _REAL_TIME
    if group == 4 and form in (3, 4):
        if size >= 2 and form == 4:
            retuning.master_coarse = data[_BODY + 1] - 64
        elif size >= 2:
            retuning.master_fine = (data[_BODY + 1] * 128 + data[_BODY] - 8192) / 8192
        return size >= 2
    if group == 8 and form in (1, 4):
        first = 1 + (form == 4) + _NAME_BYTES
        for key in range(128 if size >= first + 3 * 128 else 0):
            _set_pitch(retuning, key, _pitch(data, _BODY + first + 3 * key), is_at_once)
        return size >= first + 3 * 128
    if group == 8 and form in (2, 7):
        first = 2 + (form == 7)
        if size < first or size < first + 4 * data[_BODY + first - 1]:
            return False
        for index in range(data[_BODY + first - 1]):
            at = _BODY + first + 4 * index
            _set_pitch(retuning, data[at], _pitch(data, at + 1), is_at_once)
    elif group == 8 and form in (8, 9):
        if size < 3 + (12 if form == 8 else 24):
            return False
        for key in range(128 if data[_BODY] | data[_BODY + 1] | data[_BODY + 2] else 0):
            at = _BODY + 3 + (key % 12) * (form - 7)
            offset = (data[at] - 64) / 100 if form == 8 else (data[at] * 128 + data[at + 1] - 8192) / 8192
            _set_pitch(retuning, key, key + offset, is_at_once)
    return True


@kernel
def note_struck(retuning: Retuning, key: int) -> bool:
    """Returns whether the key's pitch has changed."""
    pitch, retuning.was_struck[key] = retuning.waiting[key], 1
    if math.isnan(pitch):
        return False
    retuning.pitches[key], retuning.waiting[key] = pitch, math.nan
    return True


@kernel
def _pitch(data: Ints, at: int) -> float:
    is_unchanged = data[at] & data[at + 1] & data[at + 2] == 127
    return math.nan if is_unchanged else data[at] + (data[at + 1] * 128 + data[at + 2]) / 16384


@cold
def _set_pitch(retuning: Retuning, key: int, pitch: float, is_at_once: bool) -> None:
    if math.isnan(pitch):
        return
    if retuning.was_struck[key] and not is_at_once:
        retuning.waiting[key] = pitch
    else:
        retuning.pitches[key], retuning.waiting[key] = pitch, math.nan
