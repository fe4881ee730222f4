"""A pair of the engine's message queues in memory that two processes share. The child needs no numpy for this."""

import mmap
import os
import secrets
import sys
import tempfile
import threading
import time

SIZE = 1 << 17  # numbers
WRITTEN, TAKEN, NUMBERS = 0, 64, 128  # where each part of a queue begins, in bytes
QUEUE_BYTES = NUMBERS + 8 * SIZE
CLOCK_ID = getattr(time, "CLOCK_MONOTONIC", 0)


def seconds() -> float:
    """A clock that is the same in every process, and that compiled code can read."""
    return time.perf_counter() if sys.platform == "win32" else time.clock_gettime(CLOCK_ID)


def new_memory() -> str:
    """A name for `open_memory`. Except on Windows it is a descriptor, which a child inherits and the caller closes."""
    if sys.platform == "win32":
        return f"rtfd-midi-{secrets.token_hex(8)}"
    if sys.platform == "linux":
        descriptor = os.memfd_create("rtfd-midi")
    else:
        with tempfile.TemporaryFile() as file:
            descriptor = os.dup(file.fileno())
    os.ftruncate(descriptor, 2 * QUEUE_BYTES)
    return str(descriptor)


def open_memory(name: str) -> mmap.mmap:
    """The queue towards the engine, and then the queue from it."""
    if sys.platform == "win32":
        return mmap.mmap(-1, 2 * QUEUE_BYTES, name)
    return mmap.mmap(int(name), 2 * QUEUE_BYTES)


class SharedQueue:
    """The child's end of a `MessageQueue`. Any thread may put; one may take."""

    def __init__(self, memory: mmap.mmap, start: int) -> None:
        view = memoryview(memory)[start : start + QUEUE_BYTES]
        self._written, self._taken = (view[at : at + 8].cast("q") for at in (WRITTEN, TAKEN))
        self._numbers = view[NUMBERS:].cast("d")
        self._putting, self._fencing = threading.Lock(), threading.Lock()
        self.dropped = 0

    def put(self, port: int, data: list[int]) -> None:
        with self._putting:  # The time is read under the lock, so that the queue stays in order.
            at, numbers = self._written[0], (seconds(), port, len(data), *data)
            if at + len(numbers) - self._taken[0] > SIZE:
                self.dropped += 1
                return
            for index, number in enumerate(numbers, at):
                self._numbers[index % SIZE] = number
            self._fence()
            self._written[0] = at + len(numbers)

    def take_all(self) -> list[tuple[float, int, bytes]]:
        at, stop, messages = self._taken[0], self._written[0], []
        if at < stop:
            self._fence()
            while at < stop:
                due, port, length = (self._numbers[index % SIZE] for index in range(at, at + 3))
                start, at = at + 3, at + 3 + int(length)
                messages.append((due, int(port), bytes(int(self._numbers[index % SIZE]) for index in range(start, at))))
            self._fence()
            self._taken[0] = stop
        return messages

    def _fence(self) -> None:
        """Python has no memory barrier, but no access moves across a lock's release and its next acquiring."""
        for _ in range(2):
            with self._fencing:
                pass
