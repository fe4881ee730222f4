"""What the effects that follow a pitch share: the song's tuning, and one signal to follow."""

from rtfd.dsp.line import Line, write_lanes
from rtfd.effect.node import AudioNode
from rtfd.engine.block import Block, source
from rtfd.engine.keys import Keys
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, load


class Tuned(AudioNode):
    """An effect that follows the tuning. With a `receive` entry it is sent notes, as an instrument is."""

    keyboard: Keys


@kernel
def write_guide(guide: Line, block: Block) -> None:
    """All the input's channels as one."""
    for i in range(0, block.frames, LANES):
        together = float_lanes(0.0)
        for channel in range(block.out_channels):
            # Unequal weights, so that channels in antiphase do not cancel.
            together += load(source(block, channel), i) * (0.625 if channel & 1 else 1.0)
        write_lanes(guide, block.frame + i, together)
