"""Dropping the second copy of a message that came by two ways.

A sender may connect to our own port while we listen to it too, and a bridge shows ALSA's ports in JACK.
"""

from typing import Self

from rtfd.engine.messages import MessageQueue, byte_of, head_of
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import greater
from rtfd.native.memory import Doubles, Struct

WAYS = 4
_ROWS, _PROBES = 4096, 8
_KEY, _EXPIRY, _COUNTS, _WIDTH = 0, 1, 2, 2 + WAYS
_KEY_MASK = (1 << 52) - 1


class Twins(Struct):
    """A hash table of recent messages, with how often each has come by each way. When full, it lets a copy through."""

    rows: Doubles
    now: int  # frames played, so that a stall between two copies does not part them
    window: int

    @classmethod
    def new(cls) -> Self:
        return cls(rows=Doubles((_ROWS + _PROBES) * _WIDTH))


@kernel
def is_first(twins: Twins, queue: MessageQueue, way: int) -> bool:
    """Whether the oldest message in `queue` is no copy."""
    key = 1
    for index in range(head_of(queue)[2]):
        key = (key * 257 + byte_of(queue, index)) & _KEY_MASK
    row = _row_of(twins, key)
    if row[_KEY] != key or row[_EXPIRY] < twins.now:
        row[_KEY] = key
        for other in range(WAYS):
            row[_COUNTS + other] = 0.0
    most = 0.0
    for other in range(WAYS):
        most = greater(row[_COUNTS + other], most)
    row[_COUNTS + way] += 1
    if row[_COUNTS + way] > most:
        row[_EXPIRY] = twins.now + twins.window
    return row[_COUNTS + way] > most


@kernel
def _row_of(twins: Twins, key: int) -> Doubles:
    """The row that has `key`, or else the stalest one where it may go."""
    start = ((key & 0x7FFFFFFF) * 2654435761 >> 20) & (_ROWS - 1)
    stalest = shifted(twins.rows, start * _WIDTH)
    for index in range(start, start + _PROBES):
        row = shifted(twins.rows, index * _WIDTH)
        if row[_KEY] == key:
            return row
        if row[_EXPIRY] < stalest[_EXPIRY]:
            stalest = row
    return stalest
