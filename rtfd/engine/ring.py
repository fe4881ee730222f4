"""Commands on their way to the audio thread: one writer, one reader, and no lock.

A command is an entry, and the entry's arguments: a pointer and four floats.
"""

from typing import Self

from rtfd.native.intrinsics import acquire, address_of, call, release, shifted, view
from rtfd.native.kernel import entry, kernel
from rtfd.native.memory import Doubles, Routine, Struct

CAPACITY = 1 << 14
NEVER = 1 << 60
_WORDS = 6


class Counter(Struct):
    count: int


class Ring(Struct):
    written: Counter
    taken: Counter
    slots: Doubles
    staged: int  # like `written`, with the commands that the reader may not see yet

    @classmethod
    def new(cls) -> Self:
        return cls(written=Counter(), taken=Counter(), slots=Doubles(CAPACITY * _WORDS))


@entry
def push(ring: Ring, action: Routine, subject: Struct, a: float, b: float, c: float, d: float) -> int:
    """Returns 0 if the ring is full. The reader sees nothing until `publish`."""
    written = ring.staged
    if written - acquire(ring.taken) == CAPACITY:
        return 0
    slot = shifted(ring.slots, (written & (CAPACITY - 1)) * _WORDS)
    slot[0], slot[1] = address_of(action), address_of(subject)
    slot[2], slot[3], slot[4], slot[5] = a, b, c, d
    ring.staged = written + 1
    return 1


@entry
def publish(ring: Ring) -> None:
    release(ring.written, ring.staged)


@entry
def acquire_count(record: Struct) -> int:
    """For Python to read a record's first field. On ARM, a plain load may be overtaken by the reads that follow it."""
    return acquire(record)


@entry
def release_count(record: Struct, count: int) -> None:
    """For Python to write a record's first field. On ARM, a plain store may overtake the writes before it."""
    release(record, count)


@kernel
def run_commands(ring: Ring) -> bool:
    """Returns whether there were any."""
    first = ring.taken.count
    for taken in range(first, acquire(ring.written)):
        slot = shifted(ring.slots, (taken & (CAPACITY - 1)) * _WORDS)
        call(view(Routine, slot[0]), view(Struct, slot[1]), slot[2], slot[3], slot[4], slot[5])
        release(ring.taken, taken + 1)
    return ring.taken.count > first
