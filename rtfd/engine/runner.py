"""The audio thread. Live and offline, all sound comes from `run`."""

from rtfd.dsp.control import CHUNK, Control, advance, set_control
from rtfd.dsp.line import Line
from rtfd.dsp.transport import Transport
from rtfd.engine.block import channel_of
from rtfd.engine.edges import Edge, give_output, is_unity, magnitude_bits, meter, record, scale, take_input
from rtfd.engine.loops import loop_limit
from rtfd.engine.messages import MidiLink, has_message
from rtfd.engine.plan import first_not_finite, wake
from rtfd.engine.ring import NEVER, Counter, Ring, run_commands
from rtfd.engine.tracks import AFTER, FIRST_SONG, Mixer, begin_clearing, clear_some, retire_tracks, run_tracks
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

_XRUN_FLAGS = 0b1111  # PortAudio's underflows and overflows; one dropout may set several


class Engine(Struct):
    frame: int  # first, so that it can be released
    run: Routine
    commands: Ring
    control: Routine  # called as a command with no numbers, after any others, and at the frame that it asks for
    controller: int  # the address of its subject, if there is one
    control_due: int
    midi: MidiLink
    transport: Transport
    mixer: Mixer
    input: Edge
    output: Edge
    hush: Control  # fades both edges for a panic, and at the start
    panicking: bool
    clearing: bool  # It stays muted until every buffer is empty.
    unsettled: bool
    has_loops: bool
    culprit: int  # the address of the node that was the first to give NaN, the last time that any did
    playback: Array[Line]  # a file that stands in for the input, written ahead by another thread
    playback_filled: Counter
    callbacks: int
    xruns: int
    busy_ticks: int
    worst_ticks: int


@kernel
def panic(engine: Engine) -> None:
    """Fade out; then `_settle` empties every node, and fades back in."""
    engine.panicking = True
    set_control(engine.hush, 0.0, 0.0, 0.0, 0.0)


@entry
def run(engine: Engine, inputs: Floats, outputs: Floats, frames: int) -> None:
    """Process interleaved frames. With none, it only does what is due."""
    done, has_mail = 0, has_message(engine.midi.inbox)
    while True:
        frame = engine.frame
        if run_commands(engine.commands) or has_mail or frame >= engine.control_due:
            _control(engine)
        if frames == 0:
            return
        count = lesser(lesser(frames - done, engine.control_due - frame), CHUNK - (frame & (CHUNK - 1)))
        if engine.has_loops:
            count = _within_loops(engine.mixer, count)
        if engine.unsettled:
            _settle(engine, count)
        _fill_input(engine, shifted(inputs, done * engine.input.width), frame, count)
        heard, faults = run_tracks(engine.mixer, frame, count), engine.output.not_finite
        give_output(engine.output, heard, engine.hush, shifted(outputs, done * engine.output.width), frame, count)
        if engine.output.not_finite != faults:
            _blame(engine, count)
            _start_afresh(engine)
        release(engine, frame + count)
        done, has_mail = done + count, False
        if done == frames:
            return


@cold
def _control(engine: Engine) -> None:
    engine.control_due, engine.unsettled, engine.has_loops = NEVER, True, False
    if engine.controller:
        call(engine.control, view(Struct, engine.controller), 0.0, 0.0, 0.0, 0.0)
    for index in range(engine.mixer.count):
        engine.has_loops |= len(engine.mixer.tracks[index].plan.loops) > 0


@cold
def _within_loops(mixer: Mixer, frames: int) -> int:
    for index in range(mixer.count):
        frames = loop_limit(mixer.tracks[index].plan.loops, frames)
    return frames


@cold
def _settle(engine: Engine, frames: int) -> None:
    """Advance the controls and mind the tracks. This is skipped altogether while nothing is on its way."""
    mixer, is_on_grid = engine.mixer, not engine.frame & (CHUNK - 1)
    if is_on_grid:  # There the block size cannot matter.
        retire_tracks(mixer, engine.frame)
        if engine.panicking and not engine.hush.settling:
            _start_afresh(engine)
    is_dirty = clear_some(mixer, frames, engine.clearing)
    if engine.clearing and not is_dirty:
        engine.clearing = False
        set_control(engine.hush, 1.0, 0.0, 0.0, 0.0)
    unsettled = engine.panicking or is_dirty or mixer.count > FIRST_SONG + 1
    unsettled |= _advance(engine.input.level, frames) | _advance(engine.output.level, frames)
    unsettled |= _advance(engine.hush, frames) | _advance(mixer.bypass, frames)
    for index in range(mixer.count):
        track = mixer.tracks[index]
        if not track.is_dirty:
            wake(track.plan)
            unsettled |= _advance(track.feed, frames) | _advance(track.level, frames)
            for other in range(len(track.plan.controls)):
                unsettled |= _advance(track.plan.controls[other], frames)
    engine.unsettled = unsettled


@kernel
def _advance(control: Control, frames: int) -> bool:
    if not (control.moving or control.settling):
        return False
    advance(control, frames)
    return control.gliding


@cold
def _blame(engine: Engine, frames: int) -> None:
    mixer, engine.culprit = engine.mixer, 0
    for index in range(mixer.count + 1):  # In the signal's order, where `after` is the last.
        if index != AFTER and not engine.culprit:
            engine.culprit = first_not_finite(mixer.tracks[AFTER if index == mixer.count else index].plan, frames)


@cold
def _start_afresh(engine: Engine) -> None:
    for index in range(engine.mixer.count):
        begin_clearing(engine.mixer.tracks[index])
    set_control(engine.hush, 0.0, 1.0, 0.0, 0.0)
    engine.panicking, engine.clearing, engine.unsettled = False, True, True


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
