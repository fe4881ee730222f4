"""What the shim calls while a plugin plays. Values and messages go through the same control as in the live host."""

import math

from rtfd.dsp.control import CHUNK
from rtfd.dsp.line import write_one
from rtfd.dsp.looping.bars import JUMP_BEATS
from rtfd.dsp.transport import beat_at
from rtfd.engine.edges import Edge
from rtfd.export.converter import WIDEST_RATIO, Converter, convert, set_step
from rtfd.midi import dispatch
from rtfd.midi.controller import Controller
from rtfd.midi.slots import Slot, holds, in_base_unit
from rtfd.native.intrinsics import address_of, call, flush_denormals, restore_denormals, shifted
from rtfd.native.kernel import cold, entry, kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Array, Doubles, Floats, Ints, Struct

QUANTITY, STEPPED, ACTION, PRESET, FOLLOWING = range(5)
"""Roles. The last is the switch between the host's tempo and the plugin's own."""

_FLOAT32 = 2e-7  # LV2's ports round a value by this share.
_DRIFT_FRAMES = 1.5


class Dial(Struct):
    """One of the host's parameters. Its value is a number in the unit that is shown, or else the index of a step.

    A quantity and a stepped one may share a slot, as a time and its note value do. The steps win, but for the first.
    """

    role: int
    slot: Slot
    partner: int  # -1 for none
    size: float  # of its unit, in the base unit
    known: Doubles  # for each step, or each quantity that the patch has: the value, and the slot's number and unit
    count: int
    value: float
    told: float  # the value that the host knows of
    revision: int  # the slot's, when `value` was right


class Plugin(Struct):
    controller: Controller
    dials: Array[Dial]
    changes: int  # the controller's, when the dials were last all right
    tempo: int  # the dial of its own tempo, or -1
    follows_host: bool
    host_tempo: float
    is_playing: bool
    latency: int
    is_converted: bool  # The rest is for a host at another rate.
    frame: int  # the host's
    down: Converter
    up: Converter
    inputs: Array[Floats]
    outputs: Array[Floats]


@entry
def start(plugin: Plugin, host_rate: float) -> int:
    """Returns the latency in the host's frames, or -1 if its rate is too far from the image's."""
    ratio = plugin.controller.rate / host_rate
    if ratio == 1:
        return plugin.latency
    if not 1 / WIDEST_RATIO <= ratio <= WIDEST_RATIO:
        return -1
    plugin.is_converted = True
    set_step(plugin.down, 1 / ratio)
    set_step(plugin.up, ratio)
    latency = math.ceil(plugin.down.lag + (plugin.latency + plugin.up.lag) / ratio)
    plugin.up.lag = (latency - plugin.down.lag) * ratio - plugin.latency
    return latency


@entry
def process(plugin: Plugin, inputs: Array[Floats], outputs: Array[Floats], first: int, frames: int) -> None:
    saved = flush_denormals()
    if plugin.is_converted:
        _run_converted(plugin, inputs, outputs, first, first + frames)
    else:
        _run(plugin, inputs, outputs, first, frames)
    restore_denormals(saved)


@kernel
def _run(plugin: Plugin, inputs: Array[Floats], outputs: Array[Floats], first: int, frames: int) -> None:
    engine = plugin.controller.engine
    _place(engine.input, inputs)
    _place(engine.output, outputs)
    call(engine.run, engine, shifted(inputs[0], first), shifted(outputs[0], first), frames)


@kernel
def _place(edge: Edge, buffers: Array[Floats]) -> None:
    for channel in range(1, edge.channels):
        edge.places[channel] = (address_of(buffers[channel]) - address_of(buffers[0])) >> 2


@cold
def _run_converted(plugin: Plugin, inputs: Array[Floats], outputs: Array[Floats], first: int, end: int) -> None:
    engine, down, up = plugin.controller.engine, plugin.down, plugin.up
    while first < end:
        count, frame = lesser(end - first, int((CHUNK - 1) / greater(up.step, 1.0))), engine.frame
        _write(down, plugin.frame, inputs, first, count)
        frames = math.ceil((plugin.frame + count) * up.step) - frame
        convert(down, frame, frames, plugin.inputs, 0)
        _run(plugin, plugin.inputs, plugin.outputs, 0, frames)
        _write(up, frame, plugin.outputs, 0, frames)
        convert(up, plugin.frame, count, outputs, first)
        plugin.frame, first = plugin.frame + count, first + count


@kernel
def _write(converter: Converter, frame: int, buffers: Array[Floats], first: int, frames: int) -> None:
    for channel in range(len(converter.lines)):
        for i in range(frames):
            write_one(converter.lines[channel], frame + i, buffers[channel][first + i])


@entry
def take_midi(plugin: Plugin, data: Ints, length: int) -> None:
    _send(plugin, dispatch.SYSEX, 0.0, float(address_of(data)), float(length))


@entry
def take_transport(plugin: Plugin, tempo: float, beat: float) -> None:
    """The tempo is 0 if the host gives none, and the beat is NaN unless the host is playing."""
    engine, tempo = plugin.controller.engine, tempo if plugin.follows_host and 0 < tempo < math.inf else 0.0
    was_playing, plugin.is_playing = plugin.is_playing, tempo > 0 and abs(beat) < 1e9
    error = abs(beat - beat_at(engine.transport, engine.frame)) if plugin.is_playing else 0.0
    is_start = plugin.is_playing and (error > JUMP_BEATS or not was_playing)
    has_moved = is_start or error > _DRIFT_FRAMES * engine.transport.speed
    if has_moved or tempo != plugin.host_tempo:
        plugin.host_tempo = tempo
        _send(plugin, dispatch.FOLLOW_HOST, tempo, beat if has_moved else math.nan, 1.0 * is_start)
        if tempo == 0 and plugin.tempo >= 0:
            _apply(plugin, plugin.dials[plugin.tempo])
        _settle(plugin)


@entry
def turn_dial(plugin: Plugin, index: int, value: float, is_known: int) -> None:
    """A value that `is_known` came from the host, and is not told back to it."""
    dial = plugin.dials[index]
    dial.told = value if is_known else dial.told
    if value == dial.value:
        return
    dial.value = value
    if dial.role == PRESET:  # Its values arrive one by one.
        plugin.controller.song.snapshot = int(value) if value < dial.count - 1 else -1
    elif dial.role == FOLLOWING:
        plugin.follows_host = value != 0
    elif dial.role != ACTION:
        if dial.role == QUANTITY and dial.partner >= 0:
            plugin.dials[dial.partner].value = 0.0
        _apply(
            plugin, plugin.dials[dial.partner] if dial.partner >= 0 and dial.role == STEPPED and value == 0 else dial
        )
        _settle(plugin)
    elif value != 0 and plugin.controller.engine.frame > 0:
        _send(plugin, dispatch.FIRE, float(address_of(dial.slot)), 0.0, 0.0)


@entry
def dial_value(plugin: Plugin, index: int) -> float:
    return plugin.dials[index].value


@entry
def take_change(plugin: Plugin) -> int:
    """The next dial that has moved with no word from the host, as by a mapping, or else -1."""
    if plugin.changes == plugin.controller.changes:
        return -1
    for index in range(len(plugin.dials)):
        dial = plugin.dials[index]
        if dial.role == PRESET:
            dial.value = plugin.controller.song.snapshot % dial.count
        elif dial.role <= STEPPED and dial.revision != dial.slot.revision:
            dial.revision = dial.slot.revision
            if index != plugin.tempo or not plugin.controller.is_hosted:
                dial.value = _present_value(plugin, dial)
        if dial.value != dial.told:
            dial.told = dial.value
            return index
    plugin.changes = plugin.controller.changes
    return -1


@kernel
def _present_value(plugin: Plugin, dial: Dial) -> float:
    if dial.role == STEPPED:
        step = _held_by(dial, 1 if dial.partner >= 0 else 0)
        return float(step) if step >= 0 else 0.0 if dial.partner >= 0 else dial.value
    if dial.partner >= 0 and _held_by(plugin.dials[dial.partner], 1) >= 0:
        return dial.value
    known, slot = _held_by(dial, 0), dial.slot
    return dial.known[3 * known] if known >= 0 else in_base_unit(slot, slot.number, slot.unit) / dial.size


@cold
def _held_by(dial: Dial, first: int) -> int:
    for at in range(first, dial.count):
        if holds(dial.slot, dial.known[3 * at + 1], int(dial.known[3 * at + 2])):
            return at
    return -1


@cold
def _apply(plugin: Plugin, dial: Dial) -> None:
    """A value that the patch has is given in the patch's own unit, so that `480 samples` stays that at any rate."""
    number, unit = dial.value * dial.size, -1.0
    for at in range(dial.count - 1, -1, -1):
        if abs(dial.known[3 * at] - dial.value) <= _FLOAT32 * abs(dial.value):
            number, unit = dial.known[3 * at + 1], dial.known[3 * at + 2]
    _send(plugin, dispatch.SET, float(address_of(dial.slot)), number, unit)
    dial.revision = dial.slot.revision
    plugin.controller.changes += 1
    if dial.partner >= 0:
        plugin.dials[dial.partner].revision = dial.revision


@kernel
def _settle(plugin: Plugin) -> None:
    """Before the first frame there is nothing to glide from."""
    if plugin.controller.engine.frame == 0:
        _send(plugin, dispatch.SETTLE, 0.0, 0.0, 0.0)


@kernel
def _send(plugin: Plugin, command: int, a: float, b: float, c: float) -> None:
    engine, saved = plugin.controller.engine, flush_denormals()
    call(engine.control, plugin.controller, float(command), a, b, c)
    engine.control_due = 0
    restore_denormals(saved)
