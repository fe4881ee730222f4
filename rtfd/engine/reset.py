"""Putting nodes back to silence on the audio thread, without knowing what they are."""

import ctypes
from typing import Self

from rtfd.native.intrinsics import copy_bytes, zero_bytes
from rtfd.native.kernel import entry
from rtfd.native.memory import Buffer, Doubles, Struct, changeable_parts


class Memories(Struct):
    regions: Doubles  # triples of address, address of a first copy (or 0 to clear) and size in bytes
    count: int

    @classmethod
    def of(cls, node: Struct) -> Self:
        """Note the state of a node that has been prepared and has not yet played."""
        regions, copies = [], []
        for part in changeable_parts(node):
            if isinstance(part, Buffer):
                regions.append((part.storage.ctypes.data, 0, part.storage.nbytes))
            else:
                size = 8 * len(part.fields)
                copies.append(ctypes.create_string_buffer(ctypes.string_at(part.address, size), size))
                regions.append((part.address, ctypes.addressof(copies[-1]), size))
        memories = cls(regions=Doubles.table(regions), count=len(regions))
        vars(memories)["kept_alive"] = copies, list(changeable_parts(node))
        return memories


@entry
def reset(memories: Memories, _a: float, _b: float, _c: float, _d: float) -> None:
    for index in range(0, 3 * memories.count, 3):
        address, first_copy, size = memories.regions[index], memories.regions[index + 1], memories.regions[index + 2]
        if first_copy == 0:
            zero_bytes(int(address), int(size))
        else:
            copy_bytes(int(address), int(first_copy), int(size))
