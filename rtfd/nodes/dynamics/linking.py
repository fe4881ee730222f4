"""One level from all channels, and one gain for them all."""

from typing import Self

from rtfd.common import limits
from rtfd.dsp.offset import MOST_IN_A_LEVEL, Offset, centred, watch
from rtfd.effect.blocks import (
    LANES,
    Array,
    Block,
    Floats,
    Setup,
    Struct,
    float_lanes,
    greater,
    kernel,
    load,
    sink,
    source,
    store,
)
from rtfd.engine.block import channel_of


class Offsets(Struct):
    """An offset would hold a gate open or a compressor down, and thump as the gain moved."""

    of_input: Array[Offset]
    of_side: Array[Offset]

    @classmethod
    def new(cls, setup: Setup) -> Self:
        own, side = (
            Array(Offset.new(setup.rate, MOST_IN_A_LEVEL) for _ in range(it))
            for it in (setup.channels, limits.CHANNELS)
        )
        return cls(of_input=own, of_side=side)


@kernel
def loudest_into(out: Floats, bus: Floats, channels: int, frames: int) -> None:
    for i in range(0, frames, LANES):
        loudest = float_lanes(0.0)
        for channel in range(channels):
            loudest = greater(abs(load(channel_of(bus, channel), i)), loudest)
        store(out, i, loudest)


@kernel
def loudest_side_into(out: Floats, block: Block, offsets: Offsets) -> None:
    for channel in range(block.side_channels):
        samples, offset = channel_of(block.side, channel), offsets.of_side[channel]
        watch(offset, samples, block.frame, block.frames)
        for i in range(0, block.frames, LANES):
            size = abs(centred(offset, load(samples, i), i))
            store(out, i, greater(size, load(out, i)) if channel else size)


@kernel
def apply_gains(block: Block, gains: Floats, offsets: Offsets) -> None:
    for channel in range(block.out_channels):
        samples, offset = source(block, channel), offsets.of_input[channel]
        watch(offset, samples, block.frame, block.frames)
        for i in range(0, block.frames, LANES):
            store(sink(block, channel), i, centred(offset, load(samples, i), i) * load(gains, i))
