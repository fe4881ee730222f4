"""Prepared memory, written out so that the shim can put it back at any address.

An image is a list of pieces to copy from the plugin's data into zeroed memory, and a list of the words in that memory
which are addresses. Pieces are kept once, however many images have them.
"""

import bisect
import ctypes
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfd.engine.reset import Regions
from rtfd.engine.runner import Engine
from rtfd.engine.tracks import Track
from rtfd.native.memory import LANES, Array, Buffer, Doubles, Pointer, Routine, Struct, extent_of

POINTER, POINTER_AS_FLOAT, ENTRY = range(3)
"""What a word is. It stands in the low bits of the word's place."""

_ADDRESSES_AS_INTS = {(Engine, "controller"), (Track, "owner")}


class Image(NamedTuple):
    """All but `size` are places in the data, or counts. The root is at the start of the memory."""

    size: int
    pieces: int  # three numbers each: its place in the memory, that in the data, and its length
    piece_count: int
    words: int
    word_count: int


class Data:
    """What all of a plugin's images share."""

    def __init__(self) -> None:
        self.size = 0
        self.pieces: dict[bytes, int] = {}  # in order, with their places
        self.entries: dict[Callable[..., Any], int] = {}

    def place(self, piece: bytes) -> int:
        if piece not in self.pieces:
            self.pieces[piece] = self.size
            self.size += len(piece)
        return self.pieces[piece]

    def add_image(self, root: Struct, others: Iterable[Pointer], readers: Iterable[Pointer]) -> Image:
        """`others` are what only a bare address leads to. A float that equals the address of a reader is that."""
        layout, pieces, relocations = _Layout([root, *others], {it.address: it for it in readers}), [], []
        for part, words, floats in layout.parts:
            offset, reals = layout.offset_of(extent_of(part)[0]), words.view(np.float64)
            for at in floats:
                reals[at] = layout.offset_of(int(reals[at]))
                relocations.append(offset + 8 * at + POINTER_AS_FLOAT)
            for at in (it for it in _pointers(part) if words[it]):
                function = layout.functions.get(int(words[at]))
                number = self.entries.setdefault(function, len(self.entries)) if function else None
                words[at] = layout.offset_of(int(words[at])) if number is None else number
                relocations.append(offset + 8 * at + (ENTRY if function else POINTER))
            if (is_used := words != 0).any():
                first, end = int(is_used.argmax()), len(words) - int(is_used[::-1].argmax())
                pieces.append((offset + 8 * first, self.place(words[first:end].tobytes()), 8 * (end - first)))
        places = [self.place(np.array(it, np.uint64).tobytes()) for it in (pieces, relocations)]
        return Image(layout.size, places[0], len(pieces), places[1], len(relocations))


class _Layout:
    """Every part that the roots lead to, each with a new place."""

    def __init__(self, roots: list[Pointer], readers: dict[int, Pointer]) -> None:
        self.parts: list[tuple[Pointer, NDArray[np.int64], list[int]]] = []  # a copy, and its floats that are addresses
        self.functions: dict[int, Callable[..., Any] | None] = {}
        self.size = 0
        self._spans: list[tuple[int, int, int]] = []
        self._readers, self._triples = readers, set[int]()
        waiting, seen = roots[::-1], set[int]()
        while waiting:
            if isinstance(part := waiting.pop(), Routine):
                self.functions[part.address] = part.function
            elif id(part) not in seen:
                seen.add(id(part))
                waiting += self._add(part)
        self._spans.sort()

    def offset_of(self, address: int) -> int:
        start, size, offset = self._spans[bisect.bisect(self._spans, (address + 1,)) - 1]
        if not start <= address < start + max(size, 1):
            raise LookupError("a record points to memory that nothing holds")
        return offset + address - start

    def _add(self, part: Pointer) -> list[Pointer]:
        """Returns what it leads to."""
        address, size = extent_of(part)
        self.size += -self.size % (64 if isinstance(part, Buffer) else 8)
        self._spans.append((address, size, self.size))
        self.size += size + -size % 8
        if isinstance(part, Regions):
            self._triples.add(id(part.triples))
        more = list(part.items if isinstance(part, Array) else vars(part).get("pointers", {}).values())
        if np.frombuffer(memory := memoryview((ctypes.c_char * size).from_address(address)), np.uint8).any():
            words = np.frombuffer(bytearray(memory) + bytes(-size % 8), np.int64)
            reals = words.view(np.float64)
            self.parts.append((part, words, floats := self._floats_with_addresses(part, reals)))
            more += [self._readers[reals[at]] for at in floats if reals[at] in self._readers]
        return more

    def _floats_with_addresses(self, part: Pointer, reals: NDArray[np.float64]) -> list[int]:
        if id(part) in self._triples:
            return [LANES + at for at in range(len(reals) - 2 * LANES) if at % 3 < 2 and reals[LANES + at]]
        if isinstance(part, Doubles):
            return list(map(int, np.flatnonzero(np.isin(reals, list(self._readers), kind="sort"))))
        return [at for at in _fields(part)[1] if reals[at] in self._readers]


def _pointers(part: Pointer) -> Iterable[int]:
    return range(1, len(part) + 1) if isinstance(part, Array) else _fields(part)[0]


def _fields(part: Pointer) -> tuple[list[int], list[int]]:
    """The places of a record's pointers, and of its floats."""
    kind = type(part)
    fields = list(enumerate(vars(kind).get("fields", {}).items()))
    pointers = [at for at, (name, it) in fields if it not in (int, float, bool) or (kind, name) in _ADDRESSES_AS_INTS]
    return pointers, [at for at, (_, it) in fields if it is float]
