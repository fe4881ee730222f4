"""A step that only listens."""

from rtfd.engine.block import Block, source
from rtfd.native.kernel import entry
from rtfd.native.memory import Struct


class Peak(Struct):
    size: float  # Whoever reads it sets it back to zero.


@entry
def follow_peak(peak: Peak, block: Block) -> None:
    for channel in range(block.in_channels):
        samples = source(block, channel)
        for i in range(block.frames):
            if abs(samples[i]) > peak.size:
                peak.size = abs(samples[i])
