"""One level from all channels, and one gain for them all."""

from rtfd.effect.blocks import LANES, Block, Floats, float_lanes, greater, kernel, load, scale_into, sink, source, store
from rtfd.engine.block import channel_of


@kernel
def loudest_into(out: Floats, bus: Floats, channels: int, frames: int) -> None:
    for i in range(0, frames, LANES):
        loudest = float_lanes(0.0)
        for channel in range(channels):
            loudest = greater(abs(load(channel_of(bus, channel), i)), loudest)
        store(out, i, loudest)


@kernel
def apply_gains(block: Block, gains: Floats) -> None:
    for channel in range(block.out_channels):
        scale_into(sink(block, channel), source(block, channel), gains, block.frames)
