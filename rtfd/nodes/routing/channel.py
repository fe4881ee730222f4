from dataclasses import replace

from rtfd.common.limits import CHANNELS
from rtfd.dsp.control import Control, lanes_of
from rtfd.dsp.shapes import ease
from rtfd.effect.node import Effect, processor
from rtfd.engine.block import Block, sink, source
from rtfd.native.lanes import LANES, load, store
from rtfd.params.parameter import SLOW, count
from rtfd.params.units import Quantity


class Channel(Effect):
    """One channel alone, in its own place, with the others silenced.

    in 1 ──► × 0 ──► out 1
    in 2 ──────────► out 2      (number: 2)

    To treat channels apart, start a branch with one of these for each, and sum the branches with `in` or `out`.
    A mono input stands for every channel, so it passes whole: put a `pan` first to make two sides of it.
    """

    number: Control = replace(
        count(1, 1, CHANNELS, "The channel that is kept, counted from 1", smoothing=SLOW),
        knob=(Quantity(1), Quantity(8)),
    )


@processor
def process(node: Channel, block: Block) -> None:
    for channel in range(block.out_channels):
        for i in range(0, block.frames, LANES):
            samples = load(source(block, channel), i)
            if block.out_channels > 1:
                samples *= ease(1 - abs(lanes_of(node.number, i) - (channel + 1)))
            store(sink(block, channel), i, samples)
