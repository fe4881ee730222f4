"""Memory that Python prepares and compiled code uses: buffers, records with named fields, and lists of records.

In a kernel each of these is a bare pointer. Python keeps alive whatever a record refers to.
"""

import ctypes
import inspect
from collections.abc import Callable, Iterable, Iterator
from types import FunctionType
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtfd.native.kernel import KERNELS

LANES = 16
RESERVED_FIELDS = ("address", "address_in", "constants", "fields", "methods", "pointers", "resets")
_ALIGNMENT = 64


class Pointer:
    """Anything with an address."""

    address: int
    resets: ClassVar[bool] = True  # False for what must survive a panic, with all that it refers to


class Buffer(Pointer):
    """Zeroed, aligned numbers, with room for a group of lanes to overhang either end."""

    dtype: ClassVar[type[np.number[Any]]]

    def __init__(self, length: int) -> None:
        size = np.dtype(self.dtype).itemsize
        self.storage = np.empty((length + 2 * LANES) * size + _ALIGNMENT, np.uint8)
        self.storage.fill(0)  # Touch every page now, so that the audio thread meets no page fault.
        start = -self.storage.ctypes.data % _ALIGNMENT + LANES * size
        self.array: NDArray[Any] = self.storage[start : start + length * size].view(self.dtype)
        self.address = self.storage.ctypes.data + start
        self.is_table = False
        self.is_preset = False  # True if a reset puts back what it first held, and not zeros

    @classmethod
    def table(cls, values: ArrayLike) -> Self:
        """A buffer of constants. Unlike any other, it is not zeroed by a panic."""
        flat = np.ravel(values)
        buffer = cls(len(flat))
        buffer.array[:] = flat
        buffer.is_table = True
        return buffer

    @property
    def extent(self) -> tuple[int, int]:
        """The address and the size in bytes of its numbers, with their overhang."""
        overhang = LANES * self.array.itemsize
        return self.address - overhang, self.array.nbytes + 2 * overhang

    def __getitem__(self, index: int) -> float:
        return float(self.array[index])

    def __setitem__(self, index: int, value: float) -> None:
        self.array[index] = value


class Floats(Buffer):
    """Audio."""

    dtype = np.float32


class Doubles(Buffer):
    """Delays, phases and control values."""

    dtype = np.float64


class Ints(Buffer):
    """Indices."""

    dtype = np.int32

    def __getitem__(self, index: int) -> int:
        return int(self.array[index])


class Routine(Pointer):
    """Compiled code, to be called through its address."""

    def __init__(self, address: int, function: Callable[..., Any] | None = None) -> None:
        self.address, self.function = address, function  # the entry, if it is one


class Struct(Pointer):
    """A record. Subclasses annotate fields as `int`, `float`, `bool` or any `Pointer`; a field not given is zero."""

    fields: ClassVar[dict[str, Any]] = {}
    constants: ClassVar[dict[str, int]] = {}  # read like fields, but known when a kernel is compiled
    _words: Any
    _reals: Any

    def __init_subclass__(cls) -> None:
        annotations = inspect.get_annotations(cls, eval_str=True).items()
        cls.fields = cls.fields | {name: kind for name, kind in annotations if "ClassVar" not in repr(kind)}
        for index, (name, kind) in enumerate(cls.fields.items()):
            if name in RESERVED_FIELDS:
                raise TypeError(f"{cls.__name__} may not have a field named {name}")
            setattr(cls, name, _field(index, name, kind))

    def __init__(self, **values: Any) -> None:
        self._words = (ctypes.c_int64 * len(self.fields))()
        self._reals = (ctypes.c_double * len(self.fields)).from_buffer(self._words)
        self.address = ctypes.addressof(self._words)
        self.pointers: dict[str, Pointer] = {}
        for name, value in values.items():
            if name not in self.fields:
                raise TypeError(f"{type(self).__name__} has no field named {name}")
            setattr(self, name, value)

    def address_in(self, name: str) -> int:
        """What a field points to now, which a kernel may have changed."""
        return int(self._words[list(self.fields).index(name)])

    @classmethod
    def methods(cls) -> dict[str, Any]:
        """Those that a kernel may call."""
        members = {name: it for base in reversed(cls.__mro__) for name, it in vars(base).items()}
        return {name: it for name, it in members.items() if isinstance(it, FunctionType) and it in KERNELS}


def _field(index: int, name: str, kind: Any) -> property:
    def read(record: Struct) -> Any:
        if kind is float:
            return record._reals[index]
        return kind(record._words[index]) if kind in (int, bool) else record.pointers[name]

    def write(record: Struct, value: Any) -> None:
        if kind is float:
            record._reals[index] = value
        elif kind in (int, bool):
            record._words[index] = value
        else:
            record.pointers[name] = value
            record._words[index] = value.address

    return property(read, write)


Item = TypeVar("Item", bound=Pointer, covariant=True)


class Array(Pointer, Generic[Item]):
    """A fixed list of records or buffers. A kernel may index it, put another item in a place, and ask for its `len`."""

    def __init__(self, items: Iterable[Item]) -> None:
        self.items = list(items)
        self._words = np.array([len(self.items), *(item.address for item in self.items)], np.int64)
        self.address = self._words.ctypes.data

    def __getitem__(self, index: int) -> Item:
        return self.items[index]

    def __setitem__(self, index: int, item: Any) -> None:
        self.items[index], self._words[index + 1] = item, item.address

    def __len__(self) -> int:
        return len(self.items)

    def addresses(self) -> list[int]:
        """Of the items that it has now, which a kernel may have changed."""
        return list(map(int, self._words[1:]))


def extent_of(part: Pointer) -> tuple[int, int]:
    """The address of a buffer's, a record's or a list's memory, and its size in bytes."""
    if isinstance(part, Buffer):
        return part.extent
    return part.address, 8 * (len(part) + 1 if isinstance(part, Array) else len(cast(Struct, part).fields))


def copy_of(part: Struct | Buffer) -> Struct | Buffer:
    """Another that holds what it does now."""
    if isinstance(part, Buffer):
        return part.table(part.array)
    copy = object.__new__(type(part))
    Struct.__init__(copy)
    ctypes.memmove(copy.address, *extent_of(part))
    copy.pointers.update(part.pointers)
    return copy


def changeable_parts(root: Pointer) -> Iterator[Struct | Buffer]:
    """Each record and buffer under `root` that holds the memory of a sound."""
    waiting, seen = [root], set[int]()
    while waiting:
        part = waiting.pop()
        if id(part) in seen or not part.resets:
            continue
        seen.add(id(part))
        if isinstance(part, Struct):
            yield part
            waiting.extend(part.pointers.values())
        elif isinstance(part, Array):
            waiting.extend(part.items)
        elif isinstance(part, Buffer) and not part.is_table:
            yield part
