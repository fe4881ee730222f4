"""The steps that join nodes: sums, modulation, bypass, and listening for a tail's end."""

from rtfd.dsp.control import Control, clamp, lanes_of
from rtfd.engine.block import Block, channel_of, sink, source
from rtfd.native.intrinsics import call
from rtfd.native.kernel import cold, entry
from rtfd.native.lanes import LANES, double_lanes, lane_numbers, load, some, store
from rtfd.native.memory import Array, Doubles, Floats, Struct

QUIET = 1e-5
"""-100 dB: a sound below this has died away."""


class Wire(Struct):
    bus: Floats
    from_channel: int
    to_channel: int
    weight: float
    gain: Control


class Sum(Struct):
    wires: Array[Wire]


@entry
def add_up(state: Sum, block: Block) -> None:
    for channel in range(block.out_channels):
        for i in range(0, block.frames, LANES):
            store(sink(block, channel), i, 0.0)
    for index in range(len(state.wires)):
        wire = state.wires[index]
        samples, out = channel_of(wire.bus, wire.from_channel), sink(block, wire.to_channel)
        for i in range(0, block.frames, LANES):
            store(out, i, load(out, i) + load(samples, i) * (lanes_of(wire.gain, i) * wire.weight))


class ModulationStep(Struct):
    """Several may act on one control in turn. The first starts from its smoothed value, and the last clamps."""

    signal: Doubles
    depth: Control
    control: Control
    is_first: bool
    low: float
    high: float


@entry
def modulate(state: ModulationStep, block: Block) -> None:
    control = state.control
    from_value = state.is_first and not control.gliding
    if from_value and not state.depth.moving:
        for i in range(0, block.frames, LANES):
            value = load(state.signal, i) * state.depth.value + control.value
            store(control.values, i, clamp(value, state.low, state.high))
    else:
        for i in range(0, block.frames, LANES):
            base = double_lanes(control.value) if from_value else load(control.values, i)
            value = load(state.signal, i) * load(state.depth.values, i) + base
            store(control.values, i, clamp(value, state.low, state.high))
    control.moving = True


class Listener(Struct):
    last_heard: int


@entry
def listen(state: Listener, block: Block) -> None:
    for channel in range(block.in_channels):
        for i in range(0, block.frames, LANES):
            if some((abs(load(source(block, channel), i)) > QUIET) & (lane_numbers() < block.frames - i)):
                state.last_heard = block.frame + block.frames


@cold
def run_bypassed(block: Block) -> None:
    """The node runs on, so that it comes back seamlessly. With trails its input is muted, and else its output."""
    dry = block.inputs
    for channel in range(block.in_channels):
        for i in range(0, block.frames, LANES):
            share = 1 - lanes_of(block.bypass, i) * lanes_of(block.trails, i)
            store(channel_of(block.muted_inputs, channel), i, load(source(block, channel), i) * share)
    block.inputs = block.muted_inputs
    call(block.run, block.state, block)
    block.inputs = dry
    for channel in range(block.out_channels):
        out = sink(block, channel)
        for i in range(0, block.frames, LANES):
            bypass = lanes_of(block.bypass, i)
            share = 1 - bypass * (1 - lanes_of(block.trails, i))
            store(out, i, load(out, i) * share + load(source(block, channel), i) * bypass)
