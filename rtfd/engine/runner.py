"""The audio thread. Live and offline, all sound comes from `run`."""

import math

from rtfd.dsp.control import CHUNK, Control, advance, rests_at, set_control
from rtfd.dsp.line import Line
from rtfd.engine.block import Block, channel_of, sink
from rtfd.engine.edges import Edge, give_output, is_unity, magnitude_bits, meter, record, scale, take_input
from rtfd.engine.loops import FeedbackLoop, loop_limit
from rtfd.engine.messages import MidiLink
from rtfd.engine.reset import Memories, begin_reset, fill_some
from rtfd.engine.ring import Counter, Ring, run_commands
from rtfd.engine.steps import run_bypassed
from rtfd.engine.transport import Transport
from rtfd.native.intrinsics import (
    acquire,
    address_of,
    call,
    flush_denormals,
    release,
    restore_denormals,
    shifted,
    ticks,
    view,
)
from rtfd.native.kernel import cold, entry, kernel
from rtfd.native.lanes import LANES, greater, lesser, load, store
from rtfd.native.memory import Array, Floats, Routine, Struct

_CLEARED_BYTES = 4096  # for each frame, which takes a few percent of a frame's time
_XRUN_FLAGS = 0b1111  # PortAudio's underflows and overflows; one dropout may set several


class Plan(Struct):
    serial: int
    steps: Array[Block]
    controls: Array[Control]
    memories: Array[Memories]
    loops: Array[FeedbackLoop]
    heard: Floats


class Engine(Struct):
    frame: int  # first, so that it can be released
    run: Routine
    plan: Plan
    prompt: Ring  # commands for now
    timed: Ring  # commands for later, in order, which would hold up the others
    midi: MidiLink
    transport: Transport
    input: Edge
    output: Edge
    hush: Control  # fades both edges for a panic, and at the start
    panicking: bool
    clearing: bool  # No node runs until all their buffers are empty.
    is_cleared: bool
    silence: Floats
    culprit: int  # the address of the node that was the first to give NaN, the last time that any did
    unsettled: bool
    playback: Array[Line]  # a file that stands in for the input, written ahead by another thread
    playback_filled: Counter
    callbacks: int
    xruns: int
    busy_ticks: int
    worst_ticks: int


@entry
def adopt(engine: Engine, plan: float, _b: float, _c: float, _d: float) -> None:
    # A plan that waited in the timed ring may have been overtaken.
    if view(Plan, plan).serial > engine.plan.serial:
        engine.plan = view(Plan, plan)


@entry
def panic(engine: Engine, _a: float, _b: float, _c: float, _d: float) -> None:
    """Fade out; then `_settle` empties every node, and fades back in."""
    engine.panicking = True
    set_control(engine.hush, 0.0, 0.0, 0.0, 0.0)


@entry
def run(engine: Engine, inputs: Floats, outputs: Floats, frames: int) -> None:
    """Process interleaved frames. With none, it only carries out the commands that are due."""
    done = 0
    while True:
        frame = engine.frame
        ran_timed, next_due = run_commands(engine.timed, frame)
        ran_prompt, _ = run_commands(engine.prompt, frame)
        if ran_timed or ran_prompt:
            engine.unsettled = True
        if frames == 0:
            return
        count = lesser(lesser(frames - done, next_due - frame), CHUNK - (frame & (CHUNK - 1)))
        if len(engine.plan.loops):
            count = loop_limit(engine.plan.loops, count)
        if engine.unsettled:
            _settle(engine, count)
        _fill_input(engine, shifted(inputs, done * engine.input.width), frame, count)
        heard, faults = engine.silence, engine.output.not_finite
        if not engine.clearing:
            _run_plan(engine.plan, frame, count)
            heard = engine.plan.heard
        give_output(engine.output, heard, engine.hush, shifted(outputs, done * engine.output.width), frame, count)
        if engine.output.not_finite != faults:
            engine.culprit = _first_not_finite(engine.plan, count)
            _start_afresh(engine)
        release(engine, frame + count)
        done += count
        if done == frames:
            return


@kernel
def _run_plan(plan: Plan, frame: int, frames: int) -> None:
    steps = plan.steps
    for index in range(len(steps)):
        block = steps[index]
        block.frame, block.frames = frame, frames
        if block.has_bypass and not rests_at(block.bypass, 0.0):
            run_bypassed(block)
        else:
            call(block.run, block.state, block)


@cold
def _settle(engine: Engine, frames: int) -> None:
    """Advance the controls. This is skipped altogether while none is on its way."""
    if engine.panicking and not engine.hush.settling and not engine.frame & (CHUNK - 1):
        _start_afresh(engine)
    if engine.clearing:
        _clear_some(engine, frames)
    unsettled, controls = engine.panicking or engine.clearing, engine.plan.controls
    for index in range(len(controls)):
        control = controls[index]
        if control.moving or control.settling:
            advance(control, frames)
            unsettled |= control.gliding
    engine.unsettled = unsettled


@cold
def _start_afresh(engine: Engine) -> None:
    for index in range(len(engine.plan.memories)):
        begin_reset(engine.plan.memories[index])
    set_control(engine.hush, 0.0, 1.0, 0.0, 0.0)
    engine.panicking, engine.clearing, engine.is_cleared, engine.unsettled = False, True, False, True


@kernel
def _clear_some(engine: Engine, frames: int) -> None:
    """The sound comes back on the grid of chunks, where the block size cannot matter."""
    if engine.is_cleared and not engine.frame & (CHUNK - 1):
        engine.clearing = False
        set_control(engine.hush, 1.0, 0.0, 0.0, 0.0)
        return
    allowance, is_cleared = frames * _CLEARED_BYTES, True
    for index in range(len(engine.plan.memories)):
        buffers = engine.plan.memories[index].buffers
        allowance = fill_some(buffers, allowance)
        is_cleared &= buffers.index == buffers.count
    engine.is_cleared = is_cleared


@cold
def _first_not_finite(plan: Plan, frames: int) -> int:
    for index in range(len(plan.steps)):
        block = plan.steps[index]
        for channel in range(block.out_channels):
            for i in range(frames):
                if not math.isfinite(sink(block, channel)[i]):
                    return address_of(block.state)
    return 0


@kernel
def _fill_input(engine: Engine, interleaved: Floats, frame: int, frames: int) -> None:
    edge = engine.input
    take_input(edge, interleaved, frames)
    if len(engine.playback):
        _play_back(engine, frame, frames)
    record(edge, edge.bus, frame, frames)
    if not is_unity(edge.level, engine.hush):
        for channel in range(edge.channels):
            scale(channel_of(edge.bus, channel), edge.level, engine.hush, channel_of(edge.bus, channel), frames)


@cold
def _play_back(engine: Engine, frame: int, frames: int) -> None:
    edge = engine.input
    for channel in range(len(engine.playback)):
        line, is_filled = engine.playback[channel], frame + frames <= acquire(engine.playback_filled)
        for i in range(0, frames, LANES):
            values = load(line.samples, (frame + i) & line.mask) * is_filled
            store(channel_of(edge.bus, channel), i, values)
            meter(edge, channel, magnitude_bits(values))


@entry
def run_in_blocks(engine: Engine, inputs: Floats, outputs: Floats, frames: int, block: int) -> None:
    """Offline: call `run` as a device would."""
    saved, done = flush_denormals(), 0
    while True:
        count = lesser(block, frames - done)
        call(
            engine.run,
            engine,
            shifted(inputs, done * engine.input.width),
            shifted(outputs, done * engine.output.width),
            count,
        )
        done += count
        if done == frames:
            break
    restore_denormals(saved)


@entry
def run_with_ports(engine: Engine, inputs: Floats, outputs: Floats, frames: int) -> None:
    midi, frame = engine.midi, engine.frame
    if address_of(midi.receive):
        call(midi.receive, midi.state, frame, frames)
    call(engine.run, engine, inputs, outputs, frames)
    if address_of(midi.send):
        call(midi.send, midi.state, frame, frames)


@entry
def callback(inputs: Floats, outputs: Floats, frames: int, _times: Struct, flags: int, engine: Engine) -> int:
    """PortAudio's stream callback. Its `unsigned long` arguments are only 32 bits wide on some systems."""
    saved, start = flush_denormals(), ticks()
    width = engine.input.width
    if address_of(inputs) == 0:
        engine.input.width = 0
    run_with_ports(engine, inputs, outputs, frames & 0xFFFFFFFF)
    engine.input.width = width
    restore_denormals(saved)
    spent = ticks() - start
    engine.busy_ticks += spent
    engine.worst_ticks = greater(spent, engine.worst_ticks)
    engine.xruns += flags & _XRUN_FLAGS != 0
    engine.callbacks += 1
    return 0


@entry
def read_ticks() -> int:
    return ticks()
