"""MIDI messages on their way to or from the audio thread: one writer, one reader, and no lock."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from rtfd.engine.ring import Counter, acquire_count, release_count
from rtfd.native.intrinsics import acquire, release
from rtfd.native.kernel import kernel
from rtfd.native.loader import callable_from_python
from rtfd.native.memory import Doubles, Routine, Struct

LONGEST_MESSAGE = 1024  # bytes; a tuning dump has 408, and a change of every key 517
_HEAD = 3

Message = tuple[float, int, bytes]
"""A time, the number of a port, and the bytes."""


class MessageQueue(Struct):
    """A ring of numbers. Each message is its time, its port, its length and then its bytes."""

    written: Counter
    taken: Counter
    numbers: Doubles
    mask: int
    dropped: int  # messages for which there was no room

    @classmethod
    def new(cls, size: int = 1 << 17) -> Self:
        """`size` is a power of two. A note takes six numbers."""
        return cls(written=Counter(), taken=Counter(), numbers=Doubles(size), mask=size - 1)

    @classmethod
    def of(cls, messages: Iterable[Message]) -> Self:
        numbers = np.fromiter((it for time, port, data in messages for it in (time, port, len(data), *data)), float)
        queue = cls.new(1 << len(numbers).bit_length())
        queue.numbers.array[: len(numbers)], queue.written.count = numbers, len(numbers)
        return queue

    @property
    def is_empty(self) -> bool:
        return self.taken.count == self.written.count

    def take_all(self) -> list[Message]:
        """For a reader in Python."""
        return [(time, port, bytes(numbers)) for time, port, numbers in self.take_numbers()]

    def take_numbers(self) -> list[tuple[float, int, list[int]]]:
        """As `take_all`, where the "bytes" may be of any size."""
        if self.is_empty:
            return []
        stop, messages, at = callable_from_python(acquire_count)(self.written), [], 0
        numbers = self.numbers.array[np.arange(self.taken.count, stop) & self.mask].tolist()
        while at < len(numbers):
            start, end = at + _HEAD, at + _HEAD + int(numbers[at + 2])
            messages.append((numbers[at], int(numbers[at + 1]), list(map(int, numbers[start:end]))))
            at = end
        callable_from_python(release_count)(self.taken, stop)
        return messages


@kernel
def begin_message(queue: MessageQueue, time: float, port: int, length: int) -> bool:
    """Returns whether there is room. If so, `set_byte` each byte, and then `end_message`."""
    at = queue.written.count
    if at + _HEAD + length - acquire(queue.taken) > queue.mask + 1:
        queue.dropped += 1
        return False
    queue.numbers[at & queue.mask] = time
    queue.numbers[(at + 1) & queue.mask] = port
    queue.numbers[(at + 2) & queue.mask] = length
    return True


@kernel
def set_byte(queue: MessageQueue, index: int, value: int) -> None:
    queue.numbers[(queue.written.count + _HEAD + index) & queue.mask] = value


@kernel
def end_message(queue: MessageQueue) -> None:
    at = queue.written.count
    release(queue.written, at + _HEAD + int(queue.numbers[(at + 2) & queue.mask]))


@kernel
def has_message(queue: MessageQueue) -> bool:
    return acquire(queue.written) > queue.taken.count


@kernel
def head_of(queue: MessageQueue) -> tuple[float, int, int]:
    """The time, the port and the length of the oldest message."""
    at, numbers, mask = queue.taken.count, queue.numbers, queue.mask
    return numbers[at & mask], int(numbers[(at + 1) & mask]), int(numbers[(at + 2) & mask])


@kernel
def byte_of(queue: MessageQueue, index: int) -> int:
    return int(queue.numbers[(queue.taken.count + _HEAD + index) & queue.mask])


@kernel
def drop_message(queue: MessageQueue) -> None:
    release(queue.taken, queue.taken.count + _HEAD + head_of(queue)[2])


class MidiLink(Struct):
    """Between the engine and the MIDI ports. Times in both queues are the engine's frames.

    A device's callback calls `receive(state, frame, frames)` before it runs the engine, and `send`, likewise, after.
    While no device plays, both are called with no frames.
    """

    inbox: MessageQueue  # in order of time; a message whose frame has passed is taken at once
    outbox: MessageQueue
    state: Struct
    receive: Routine  # if there are ports
    send: Routine

    @classmethod
    def new(cls) -> Self:
        return cls(inbox=MessageQueue.new(), outbox=MessageQueue.new(1 << 16))
