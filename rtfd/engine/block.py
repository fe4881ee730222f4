"""One step of a plan, and what its kernel is told about the chunk in hand."""

from rtfd.dsp.control import CHUNK, Control
from rtfd.dsp.transport import Transport
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, lesser
from rtfd.native.memory import Floats, Routine, Struct

STRIDE = CHUNK + LANES
"""From one channel of a bus to the next. A group of lanes may overhang a channel's last frame."""


class Block(Struct):
    """A kernel reads `frames` of each input channel, which it must not change, and writes those of each output."""

    run: Routine
    state: Struct
    idle_until: int  # A kernel may set it to a frame before which it has nothing to do, unless a control changes.
    frame: int  # the engine's count at this chunk's first frame
    frames: int
    transport: Transport
    inputs: Floats
    outputs: Floats
    in_channels: int
    out_channels: int
    side: Floats  # the sidechain
    side_channels: int
    shortest: float  # the least delay that a node may read if it closes a loop, and else 0
    has_bypass: bool
    dry: Floats  # what a bypass passes on: the input, as late as the output must be
    bypass: Control
    trails: Control
    muted_inputs: Floats


def new_bus(channels: int) -> Floats:
    return Floats(channels * STRIDE)


@kernel
def channel_of(bus: Floats, channel: int) -> Floats:
    return shifted(bus, channel * STRIDE)


@kernel
def source(block: Block, channel: int) -> Floats:
    """An input channel. A mono input is both sides."""
    return channel_of(block.inputs, lesser(channel, block.in_channels - 1))


@kernel
def side_source(block: Block, channel: int) -> Floats:
    """A channel of the sidechain. One with too few channels repeats its last."""
    return channel_of(block.side, lesser(channel, block.side_channels - 1))


@kernel
def sink(block: Block, channel: int) -> Floats:
    return channel_of(block.outputs, channel)
