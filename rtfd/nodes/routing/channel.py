from dataclasses import replace

from rtfd.common.limits import CHANNELS
from rtfd.dsp.shapes import ease
from rtfd.effect.blocks import (
    SLOW,
    AudioNode,
    Block,
    Control,
    Lanes,
    Quantity,
    copy_into,
    count,
    kernel,
    lanes_of,
    map_lanes,
    node_entry,
    sink,
    source,
)


class Channel(AudioNode):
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


@kernel
def _kept(node: Channel, channel: int, samples: Lanes, i: int) -> Lanes:
    return samples * ease(1 - abs(lanes_of(node.number, i) - (channel + 1)))


@node_entry
def process(node: Channel, block: Block) -> None:
    if block.out_channels > 1:
        map_lanes(_kept, node, block)
    else:
        copy_into(sink(block, 0), source(block, 0), block.frames)
