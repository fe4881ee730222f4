"""What the effects that follow a pitch share: the song's tuning, and one signal to follow."""

from rtfd.dsp.line import Line, write_lanes
from rtfd.effect.node import AudioNode, node_entry
from rtfd.engine.block import Block, source
from rtfd.engine.keys import Keys
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, load


class Tuned(AudioNode):
    """An effect that follows the tuning. With a `receive` of its own it is sent notes, as an instrument is."""

    keyboard: Keys


@node_entry
def receive(node: Tuned, message: float, note: float, value: float, channel: float) -> None:
    """A song keeps its keys in tune only if it has a receiver."""


@kernel
def write_guide(guide: Line, block: Block) -> None:
    """All the input's channels as one."""
    for i in range(0, block.frames, LANES):
        together = float_lanes(0.0)
        for channel in range(block.out_channels):
            # Unequal weights, so that channels in antiphase do not cancel.
            together += load(source(block, channel), i) * (0.625 if channel & 1 else 1.0)
        write_lanes(guide, block.frame + i, together)
