"""Memory between pages that may not be touched, so that a kernel which strays from it is stopped by SIGSEGV."""

import ctypes
import mmap
from contextlib import contextmanager
from unittest import mock

import numpy as np

from rtfd.native.memory import Array, Buffer

START, END = "start", "end"
_NO_ACCESS = 0


def guarded_bytes(size, side):
    """Zeros, of which the one `side` is flush with a guard page."""
    page, protect = mmap.PAGESIZE, ctypes.CDLL(None, use_errno=True).mprotect
    room = -(-size // page) * page
    memory = np.frombuffer(mmap.mmap(-1, room + 2 * page, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS), np.uint8)
    for offset in (0, page + room):
        if protect(ctypes.c_void_p(memory.ctypes.data + offset), ctypes.c_size_t(page), _NO_ACCESS):
            raise OSError(ctypes.get_errno(), "mprotect failed")
    first = page if side == START else page + room - size
    return memory[first : first + size]


def guarded(array, side):
    copy = guarded_bytes(array.nbytes, side).view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


@contextmanager
def guard_pages(side):
    """For each `Array` and `Buffer` made meanwhile. A buffer keeps the overhang that it promises, and no more."""
    new_buffer, new_array = Buffer.__init__, Array.__init__

    def buffer(self, *arguments):
        new_buffer(self, *arguments)
        first, size = self.extent
        self.storage, start = guarded_bytes(size, side), self.address - first
        self.array = self.storage[start : start + self.array.nbytes].view(self.dtype)
        self.address = self.storage.ctypes.data + start

    def array(self, items):
        new_array(self, items)
        self._words = guarded(self._words, side)
        self.address = self._words.ctypes.data

    with mock.patch.object(Buffer, "__init__", buffer), mock.patch.object(Array, "__init__", array):
        yield
