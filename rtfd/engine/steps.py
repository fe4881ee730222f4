"""The steps that join nodes: sums, alignment, modulation and bypass."""

import math
from collections.abc import Iterator, Sequence
from typing import Self

from rtfd.dsp.control import Control, clamp, lanes_of
from rtfd.dsp.line import Line, window, write
from rtfd.dsp.mixing import clear, copy_into
from rtfd.dsp.sine import Sine, draw
from rtfd.engine.block import Block, channel_of, new_bus, sink, source
from rtfd.native.intrinsics import call
from rtfd.native.kernel import cold, entry
from rtfd.native.lanes import LANES, double_lanes, lesser, load, store
from rtfd.native.loader import routine
from rtfd.native.memory import Array, Doubles, Floats, Struct

_HEADROOM = 1 + 1e-9  # for a sine's rounding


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


def sum_of(feeds: Sequence[tuple[Floats, int, Control]], channels: int) -> Block:
    """A step that adds up buses, each with its number of channels and its fader."""
    wires = Array(
        Wire(bus=bus, from_channel=source, to_channel=target, weight=weight, gain=fader)
        for bus, count, fader in feeds
        for source, target, weight in _routes(count, channels)
    )
    return Block(run=routine(add_up), state=Sum(wires=wires), outputs=new_bus(channels), out_channels=channels)


def _routes(sources: int, targets: int) -> Iterator[tuple[int, int, float]]:
    """Mono feeds every channel. Channels that do not fit are folded onto those that do, and averaged."""
    if sources == 1:
        return ((0, target, 1.0) for target in range(targets))
    return ((it, it % targets, 1 / math.ceil((sources - it % targets) / targets)) for it in range(sources))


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
    sine: Sine
    depth: Control
    control: Control
    is_first: bool
    room: Doubles  # for the values: the control's own, or what the plan lends to one node after another
    low: float
    high: float


@entry
def modulate(state: ModulationStep, block: Block) -> None:
    control, depth = state.control, state.depth
    centre, reach = control.value, abs(depth.value) * _HEADROOM
    is_plain = state.sine.is_steady and state.is_first and not (control.gliding or depth.moving)
    if is_plain and state.low <= centre - reach and centre + reach <= state.high:
        control.values = state.room
        draw(state.sine, depth.value, centre, block.frame, block.frames, state.room)
    else:
        _modulate_any(state, block)
    control.moving = True


@cold
def _modulate_any(state: ModulationStep, block: Block) -> None:
    control = state.control
    if state.sine.is_steady:
        draw(state.sine, 1.0, 0.0, block.frame, block.frames, state.signal)
    for i in range(0, block.frames, LANES):
        base = double_lanes(control.value) if state.is_first and not control.gliding else load(control.values, i)
        value = load(state.signal, i) * load(state.depth.values, i) + base
        store(control.values, i, clamp(value, state.low, state.high))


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
