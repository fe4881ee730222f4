"""Universal system-exclusive messages that tune: master tuning and the MIDI Tuning Standard."""

from dataclasses import dataclass, field

_REAL_TIME, _NOT_REAL_TIME = 0x7F, 0x7E
_UNCHANGED = b"\x7f\x7f\x7f"
_NAME_BYTES = 16


@dataclass
class Retuning:
    pitches: dict[int, float] = field(default_factory=dict)  # by key, in semitones where 69 is 440 Hz
    moves_sounding_notes: bool = True
    master_fine: float | None = None  # semitones
    master_coarse: float | None = None


def read_retuning(message: bytes) -> Retuning | None:
    """None for a message about something else. Raises ValueError for one that is cut short."""
    if len(message) < 6 or message[1] not in (_REAL_TIME, _NOT_REAL_TIME):
        return None
    is_real_time, form, body = message[1] == _REAL_TIME, (message[3], message[4]), message[5:-1]
    if form in ((4, 3), (4, 4)):
        fine, coarse = _exactly(body, 2)
        if form == (4, 4):
            return Retuning(master_coarse=coarse - 64)
        return Retuning(master_fine=(coarse * 128 + fine - 8192) / 8192)
    if form in ((8, 1), (8, 4)):
        table = _exactly(body[1 + (form == (8, 4)) + _NAME_BYTES :], 3 * 128)
        return Retuning(_pitches({key: table[3 * key : 3 * key + 3] for key in range(128)}), is_real_time)
    if form in ((8, 2), (8, 7)):
        counted = body[1 + (form == (8, 7)) :]
        changes = _exactly(counted[1:], 4 * _exactly(counted, 1)[0])
        return Retuning(_pitches({changes[i]: changes[i + 1 : i + 4] for i in range(0, len(changes), 4)}), is_real_time)
    if form in ((8, 8), (8, 9)):
        data = _exactly(body[3:], 12 if form == (8, 8) else 24)
        if form == (8, 8):
            offsets = [(byte - 64) / 100 for byte in data]
        else:
            offsets = [(data[i] * 128 + data[i + 1] - 8192) / 8192 for i in range(0, 24, 2)]
        return Retuning({key: key + offsets[key % 12] for key in range(128)} if any(body[:3]) else {}, is_real_time)
    return None


def _exactly(data: bytes, count: int) -> bytes:
    if len(data) < count:
        raise ValueError("the message is cut short")
    return data[:count]


def _pitches(triples: dict[int, bytes]) -> dict[int, float]:
    return {key: it[0] + (it[1] * 128 + it[2]) / 16384 for key, it in triples.items() if it != _UNCHANGED}
