"""One level from all channels, and one gain for them all."""

from typing import Self

from rtfd.dsp.control import CHUNK
from rtfd.dsp.offset import MOST_IN_A_LEVEL, Offset, without_offset
from rtfd.effect.blocks import (
    LANES,
    Array,
    Block,
    Floats,
    Struct,
    float_lanes,
    greater,
    kernel,
    lesser,
    load,
    scale_into,
    sink,
    source,
    store,
)
from rtfd.engine.block import channel_of

_TURNS_OF_A_SOUND = 16


class SideChannel(Struct):
    """An offset under a sound would hold a gate open, or a compressor down. A level with no wave on it is meant."""

    offset: Offset
    last: float
    slope: float
    turns: int


class Side(Struct):
    channels: Array[SideChannel]
    centred: Floats

    @classmethod
    def new(cls, rate: float, count: int) -> Self:
        channels = Array(SideChannel(offset=Offset.new(rate, MOST_IN_A_LEVEL)) for _ in range(count))
        return cls(channels=channels, centred=Floats(CHUNK))


@kernel
def loudest_into(out: Floats, bus: Floats, channels: int, frames: int) -> None:
    for i in range(0, frames, LANES):
        loudest = float_lanes(0.0)
        for channel in range(channels):
            loudest = greater(abs(load(channel_of(bus, channel), i)), loudest)
        store(out, i, loudest)


@kernel
def loudest_side_into(out: Floats, block: Block, side: Side) -> None:
    for number in range(lesser(block.side_channels, len(side.channels))):  # One that is fading out may be given more.
        samples, channel = channel_of(block.side, number), side.channels[number]
        centred = without_offset(channel.offset, samples, side.centred, block.frame, block.frames)
        for i in range(block.frames):
            if channel.turns < _TURNS_OF_A_SOUND:
                slope = samples[i] - channel.last
                channel.turns += slope * channel.slope < 0
                channel.last, channel.slope = samples[i], slope if slope else channel.slope
            size = abs(samples[i] if channel.turns < _TURNS_OF_A_SOUND else centred[i])
            out[i] = greater(size, out[i]) if number else size


@kernel
def apply_gains(block: Block, gains: Floats) -> None:
    for channel in range(block.out_channels):
        scale_into(sink(block, channel), source(block, channel), gains, block.frames)
