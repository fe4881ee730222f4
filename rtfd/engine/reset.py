"""Putting nodes back to silence on the audio thread, without knowing what they are.

Records go back at once. Buffers can be large, so they are cleared a little in each chunk, while the engine is muted.
"""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Self

from rtfd.native.intrinsics import address_of, call, copy_bytes, zero_bytes
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import lesser
from rtfd.native.loader import routine
from rtfd.native.memory import Buffer, Doubles, Routine, Struct, changeable_parts, copy_of, extent_of


class Regions(Struct):
    """Stretches of memory, each to be copied from another or cleared."""

    triples: Doubles  # its address, that of its source or 0, and its size in bytes
    count: int
    index: int  # of the region that is next, and how much of that is done
    done: int

    @classmethod
    def copying(cls, pairs: Iterable[tuple[Struct | Buffer, Struct | Buffer | None]]) -> Self:
        """Each pair is a target, and a source of the same size or None for zeros."""
        pairs = list(pairs)
        extents = ((*extent_of(target), extent_of(source)[0] if source is not None else 0) for target, source in pairs)
        triples = Doubles.table([(target, source, size) for target, size, source in extents])
        regions = cls(triples=triples, count=len(pairs), index=len(pairs))
        regions.pointers.update((str(at), it) for at, it in enumerate(chain(*pairs)) if it is not None)  # to keep them
        return regions

    @classmethod
    def restoring(cls, parts: Iterable[Struct | Buffer]) -> Self:
        """To what the parts hold now, which for most buffers is zeros."""
        return cls.copying((it, None if isinstance(it, Buffer) and not it.is_preset else copy_of(it)) for it in parts)


class Memories(Struct):
    """All that one node remembers of its sound."""

    records: Regions
    buffers: Regions
    node: Struct
    own_reset: Routine  # if it has one

    @classmethod
    def of(cls, node: Struct, own_reset: Callable[..., None] | None = None) -> Self:
        """Note the state of a node that has been prepared and has not yet played."""
        parts = list(changeable_parts(node))
        memories = cls(
            records=Regions.restoring(it for it in parts if isinstance(it, Struct)),
            buffers=Regions.restoring(it for it in parts if isinstance(it, Buffer)),
            node=node,
        )
        if own_reset:
            memories.own_reset = routine(own_reset)
        return memories


@kernel
def fill_some(regions: Regions, allowance: int) -> int:
    """Go on for so many bytes. Returns how many of them are left over."""
    while allowance > 0 and regions.index < regions.count:
        triples, at, done = regions.triples, 3 * regions.index, regions.done
        target, source, size = int(triples[at]), int(triples[at + 1]), int(triples[at + 2])
        count = lesser(size - done, allowance)
        if source == 0:
            zero_bytes(target + done, count)
        else:
            copy_bytes(target + done, source + done, count)
        allowance, regions.done = allowance - count, done + count
        if regions.done == size:
            regions.index, regions.done = regions.index + 1, 0
    return allowance


@entry
def fill_all(regions: Regions, _a: float, _b: float, _c: float, _d: float) -> None:
    regions.index = regions.done = 0
    fill_some(regions, 1 << 60)


@kernel
def begin_reset(memories: Memories) -> None:
    """It is done when `fill_some` has been through its buffers."""
    fill_all(memories.records, 0.0, 0.0, 0.0, 0.0)
    memories.buffers.index = memories.buffers.done = 0
    if address_of(memories.own_reset):
        call(memories.own_reset, memories.node)
