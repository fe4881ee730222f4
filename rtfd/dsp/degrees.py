"""The pitches that a voice may be moved to, in rising order, and which of them it is singing.

Pitches are in semitones, where 69 is 440 Hz. A tuning's table may be in any order, and may have unmapped keys.
"""

import math
from typing import Self

from rtfd.dsp.control import clamp
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import floor, greater, lesser
from rtfd.native.memory import Doubles, Ints, Struct
from rtfd.params.scales import FIFTHS_TO_A, MOST_KEYS, SPELLINGS

_KEYS = 128
_ROOM = 1024
_LOWEST, _HIGHEST = 12.0, 120.0  # how far a table that repeats at the octave is continued
_SAME = 0.001  # semitones
_FIRST_GUESS_SECONDS = 0.03  # A note's first pitches are its least sure, and must not stick.
_MOST_MARGIN = 0.35  # by which a note may pass the halfway mark, of the way between two degrees
_JITTER_MARGIN, _JITTER_SECONDS = 0.15, 0.01  # A period counts toward this time, since a pitch is a mean over one.
_MEAN_SECONDS, _SWING_SECONDS = 0.1, 0.4
_DOUBT_SECONDS = 0.1  # longer than a vibrato stays on one side


class Degrees(Struct):
    pitches: Doubles
    count: int
    chosen: float  # the pitch of the last choice
    doubt: float  # for how many seconds another degree has been nearer
    age: float  # of the note, at the last choice
    mean: float  # of its recent pitches
    above: float  # how far it has lately swung above that
    below: float

    zero: float  # the pitch of one cycle a sample
    scale: float  # This and the next two are what `pitches` was made from.
    transpose: float
    table: Doubles
    by_key: Doubles  # the table's pitches; NaN where a key is unmapped
    is_allowed: Ints  # by key

    @classmethod
    def new(cls, rate: float) -> Self:
        by_key = {"table": Doubles(_KEYS), "by_key": Doubles(_KEYS), "is_allowed": Ints(_KEYS)}
        return cls(pitches=Doubles(_ROOM), zero=69 + 12 * math.log2(rate / 440), scale=math.nan, **by_key)


@kernel
def tune_degrees(degrees: Degrees, table: Doubles, transpose: float, scale: float) -> None:
    """Follow a table in cycles per sample, moved by semitones, and a `scale_choice`. It is cheap while they stay."""
    changes = int(scale != degrees.scale) + int(transpose != degrees.transpose)
    for key in range(_KEYS):
        changes += int(table[key] != degrees.table[key])
    if changes:
        _rebuild(degrees, table, transpose, scale)


@kernel
def add_degree(degrees: Degrees, pitch: float) -> None:
    """For a set that is not a scale: set `count` to 0, and add each pitch."""
    pitches, at = degrees.pitches, degrees.count
    while at > 0 and pitches[at - 1] > pitch + _SAME:
        at -= 1
    if degrees.count < _ROOM and (at == 0 or pitches[at - 1] < pitch - _SAME):
        for moved in range(degrees.count - at):
            pitches[degrees.count - moved] = pitches[degrees.count - moved - 1]
        pitches[at] = pitch
        degrees.count += 1


@kernel
def degree_pitch(degrees: Degrees, index: int) -> float:
    """An index past either end gives that end."""
    return degrees.pitches[greater(lesser(index, degrees.count - 1), 0)]


@cold
def choose_degree(degrees: Degrees, pitch: float, age: float) -> int:
    """The index of the degree that a note is on, `age` seconds after it began. `count` must not be 0.

    That is the nearest, but a vibrato that passes the halfway mark for a moment does not change it.
    """
    index, last = _nearest(degrees, pitch), _nearest(degrees, degrees.chosen)
    passed, degrees.age = age - degrees.age, age
    is_new = age <= _FIRST_GUESS_SECONDS or passed < 0
    swing = 0.0 if is_new else _swing(degrees, pitch, passed)
    if age > 0 and passed >= 0 and abs(index - last) == 1:
        gap = degrees.pitches[index] - degrees.pitches[last]
        degrees.doubt += passed
        may_be_jitter = degrees.doubt + 2 ** ((69 - pitch) / 12) / 440 < _JITTER_SECONDS
        margin = clamp(2 * swing / abs(gap), _JITTER_MARGIN * may_be_jitter, _MOST_MARGIN)
        if (pitch - degrees.pitches[last]) / gap < 0.5 + margin and degrees.doubt < _DOUBT_SECONDS:
            return last
    if is_new or index != last:
        degrees.mean, degrees.above, degrees.below = pitch, swing, swing
    degrees.chosen, degrees.doubt = degrees.pitches[index], 0.0
    return index


@kernel
def _swing(degrees: Degrees, pitch: float, seconds: float) -> float:
    """The depth of a vibrato, which unlike a step goes both ways."""
    degrees.mean += (pitch - degrees.mean) * lesser(seconds / _MEAN_SECONDS, 1.0)
    kept = 1 - lesser(seconds / _SWING_SECONDS, 1.0)
    degrees.above = greater(degrees.above * kept, pitch - degrees.mean)
    degrees.below = greater(degrees.below * kept, degrees.mean - pitch)
    return lesser(degrees.above, degrees.below)


@kernel
def _nearest(degrees: Degrees, pitch: float) -> int:
    low, high = 0, degrees.count - 1
    while low < high:
        middle = (low + high) >> 1
        if 2 * pitch > degrees.pitches[middle] + degrees.pitches[middle + 1]:
            low = middle + 1
        else:
            high = middle
    return low


@cold
def _rebuild(degrees: Degrees, table: Doubles, transpose: float, scale: float) -> None:
    for key in range(_KEYS):
        degrees.table[key], degrees.is_allowed[key] = table[key], int(scale == 0)
        degrees.by_key[key] = degrees.zero + 12 * math.log2(table[key]) if table[key] > 0 else math.nan
    if scale != 0:
        _allow(degrees, int(scale))
    degrees.scale, degrees.transpose, degrees.count = scale, transpose, 0
    for key in range(_KEYS):
        if degrees.is_allowed[key] and table[key] > 0:
            add_degree(degrees, degrees.by_key[key] + transpose)
    _continue_by_octaves(degrees)


@kernel
def _allow(degrees: Degrees, scale: int) -> None:
    """With twelve keys to the octave, a note is its key. Otherwise it is found by the tuning's own fifths."""
    has_twelve = _has_twelve_keys(degrees)
    if scale < 0:
        for offset in range(MOST_KEYS):
            if -scale >> (7 + offset) & 1:
                key = (-scale & 127) + offset
                _allow_octaves(degrees, has_twelve, key, degrees.by_key[key])
        return
    # A Scala scale starts on middle C, and other tunings have their reference on key 69.
    is_on_c = abs(degrees.by_key[60] - 60) < _SAME
    start = 60.0 if is_on_c else degrees.by_key[69] if abs(degrees.by_key[69] - 69) < 3 else 69.0
    fifth = degrees.by_key[_nearest_key(degrees, start + 7.02)] - start
    fifth = fifth if abs(fifth - 7) < 0.2 else 7.0
    for spelling in range(SPELLINGS):
        if scale >> spelling & 1:
            fifths = spelling - FIFTHS_TO_A
            _allow_octaves(degrees, has_twelve, 69 + 7 * fifths, start + fifth * (fifths + 3 * is_on_c))


@cold
def _allow_octaves(degrees: Degrees, has_twelve: bool, key: int, pitch: float) -> None:
    if has_twelve:
        for other in range(key % 12, _KEYS, 12):
            degrees.is_allowed[other] = 1
    elif not math.isnan(pitch):
        low, high = degrees.by_key[_nearest_key(degrees, -1e4)], degrees.by_key[_nearest_key(degrees, 1e4)]
        pitch -= 12 * floor((pitch - greater(low, _LOWEST) + _SAME) / 12)
        while pitch < lesser(high, _HIGHEST) + _SAME:
            degrees.is_allowed[_nearest_key(degrees, pitch)] = 1
            pitch += 12


@kernel
def _has_twelve_keys(degrees: Degrees) -> bool:
    votes = 0
    for key in range(_KEYS - 12):
        miss = abs(degrees.by_key[key + 12] - degrees.by_key[key] - 12)
        votes += int(miss < 0.5) - int(miss >= 0.5)
    return votes > 0


@cold
def _nearest_key(degrees: Degrees, pitch: float) -> int:
    best, least = 0, math.inf
    for key in range(_KEYS):
        if abs(degrees.by_key[key] - pitch) < least:
            best, least = key, abs(degrees.by_key[key] - pitch)
    return best


@kernel
def _continue_by_octaves(degrees: Degrees) -> None:
    """128 keys of a fine division do not span a voice."""
    pitches, count = degrees.pitches, degrees.count
    period = _nearest(degrees, pitches[0] + 12)
    if count < 2 or period == 0 or abs(pitches[period] - pitches[0] - 12) > _SAME:
        return
    below = int(lesser(greater(pitches[0] - _LOWEST, 0.0) * period / 12, (_ROOM - count) / 2))
    for index in range(count):
        pitches[below + count - 1 - index] = pitches[count - 1 - index]
    for index in range(below):
        pitches[below - 1 - index] = pitches[below - 1 - index + period] - 12
    count += below
    while count < _ROOM and pitches[count - 1] < _HIGHEST:
        pitches[count] = pitches[count - period] + 12
        count += 1
    degrees.count = count
