"""Between a bus and interleaved frames of many channels, sixteen channels by sixteen frames at a time.

Lanes may not overhang a device's memory, so the frames pass through `staging`, which holds a chunk of them.
"""

from rtfd.engine.block import channel_of
from rtfd.native.intrinsics import address_of, copy_bytes, scratch_floats, shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, lesser, load, store, zipped
from rtfd.native.memory import Floats

FEWEST_CHANNELS = 6  # Fewer are quicker one sample at a time.


@cold
def deinterleave(interleaved: Floats, staging: Floats, bus: Floats, channels: int, frames: int) -> None:
    copy_bytes(address_of(staging), address_of(interleaved), 4 * channels * frames)
    square = scratch_floats()
    for first in range(0, channels, LANES):
        for i in range(0, frames, LANES):
            for row in range(LANES):
                store(square, row * LANES, load(staging, (i + row) * channels + first))
            _transpose(square)
            for row in range(lesser(channels - first, LANES)):
                store(channel_of(bus, first + row), i, load(square, row * LANES))


@cold
def interleave(bus: Floats, staging: Floats, interleaved: Floats, channels: int, frames: int) -> None:
    square = scratch_floats()
    # The last channels overhang into the next frame's first, which must therefore be written later.
    for first in range((channels - 1) & -LANES, -1, -LANES):
        for i in range(0, frames, LANES):
            for row in range(LANES):
                store(square, row * LANES, load(channel_of(bus, lesser(first + row, channels - 1)), i))
            _transpose(square)
            for row in range(LANES):
                store(staging, (i + row) * channels + first, load(square, row * LANES))
    copy_bytes(address_of(interleaved), address_of(staging), 4 * channels * frames)


@kernel
def _transpose(square: Floats) -> None:
    """Four perfect shuffles of 16 × 16 numbers, to and fro through the room after them."""
    for _ in range(2):
        _shuffle(square, shifted(square, LANES * LANES))
        _shuffle(shifted(square, LANES * LANES), square)


@kernel
def _shuffle(rows: Floats, out: Floats) -> None:
    for row in range(LANES // 2):
        earlier, later = zipped(load(rows, row * LANES), load(rows, (row + LANES // 2) * LANES))
        store(out, 2 * row * LANES, earlier)
        store(out, (2 * row + 1) * LANES, later)
