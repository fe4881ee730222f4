"""The steps that join nodes: sums, alignment, modulation, bypass, and listening for a tail's end."""

from typing import Self

from rtfd.dsp.control import Control, clamp, lanes_of
from rtfd.dsp.line import Line, window, write
from rtfd.dsp.mixing import clear, copy_into
from rtfd.engine.block import Block, channel_of, sink, source
from rtfd.native.intrinsics import call
from rtfd.native.kernel import cold, entry
from rtfd.native.lanes import LANES, double_lanes, lane_numbers, lesser, load, some, store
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
        clear(sink(block, channel), block.frames)
    for index in range(len(state.wires)):
        wire = state.wires[index]
        samples, out = channel_of(wire.bus, wire.from_channel), sink(block, wire.to_channel)
        for i in range(0, block.frames, LANES):
            store(out, i, load(out, i) + load(samples, i) * (lanes_of(wire.gain, i) * wire.weight))


class Alignment(Struct):
    """A whole number of frames by which a signal waits for a slower path."""

    lines: Array[Line]
    lag: int

    @classmethod
    def new(cls, channels: int, lag: int) -> Self:
        return cls(lines=Array(Line.new(lag) for _ in range(channels)), lag=lag)


@entry
def align(state: Alignment, block: Block) -> None:
    for channel in range(block.out_channels):
        write(state.lines[channel], block.frame, source(block, channel), block.frames)
        copy_into(sink(block, channel), window(state.lines[channel], block.frame - state.lag, 0), block.frames)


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
    inputs = block.inputs
    for channel in range(block.in_channels):
        for i in range(0, block.frames, LANES):
            share = 1 - lanes_of(block.bypass, i) * lanes_of(block.trails, i)
            store(channel_of(block.muted_inputs, channel), i, load(source(block, channel), i) * share)
    block.inputs = block.muted_inputs
    call(block.run, block.state, block)
    block.inputs = inputs
    for channel in range(block.out_channels):
        out, dry = sink(block, channel), channel_of(block.dry, lesser(channel, block.in_channels - 1))
        for i in range(0, block.frames, LANES):
            bypass = lanes_of(block.bypass, i)
            share = 1 - bypass * (1 - lanes_of(block.trails, i))
            store(out, i, load(out, i) * share + load(dry, i) * bypass)
