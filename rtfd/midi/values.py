"""Changing a value, with all that follows from it, and covering one for a while.

A cover remembers what a slot held, and puts that back when it is lifted, unless the slot has been turned since. A held
switch is one, and so is what a snapshot or a set's entry gives to an address that outlasts the song.
"""

from rtfd.dsp.control import set_control
from rtfd.dsp.transport import beat_at, place
from rtfd.midi.clock import is_running
from rtfd.midi.controller import IN_USE, Controller, song_in_use
from rtfd.midi.decoder import Move, Port
from rtfd.midi.follower import Follower, is_from
from rtfd.midi.keyboard import follow_tuning
from rtfd.midi.slots import MASTER, PITCH, TEMPO, TIME, Slot, follows_tempo, for_kernel, holds, send
from rtfd.midi.tables import SongState
from rtfd.native.intrinsics import address_of, copy_bytes, view
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import greater
from rtfd.native.memory import Struct
from rtfd.params.units import SILENT_DB

BY_ENTRY, BY_SNAPSHOT, BY_HOLD, BY_MOMENTARY = range(4)
OF_SONG, OF_PORT, OF_SWITCH = range(4, 7)
MOST_COVERS = 1024


class Cover(Struct):
    kind: int  # These five are a switch's.
    number: int
    channel: int
    pattern: int
    port: int
    cause: int
    slot: Slot
    under: float
    under_unit: int


COVER_WORDS = len(Cover.fields)


@cold
def turn(controller: Controller, slot: Slot, number: float, unit: int) -> None:
    """Give a slot a value that is to stay. Only a momentary switch still changes it when it is let go."""
    for index in range(controller.cover_count - 1, -1, -1):
        cover = _cover_at(controller, index)
        if address_of(cover.slot) == address_of(slot) and cover.cause != BY_MOMENTARY:
            _remove(controller, index)
    _assign(controller, slot, number, unit)


@cold
def cover_with(controller: Controller, slot: Slot, number: float, unit: int, cause: int) -> None:
    if controller.cover_count < MOST_COVERS:
        cover = _cover_at(controller, controller.cover_count)
        cover.slot, cover.under, cover.under_unit, cover.cause = slot, slot.number, slot.unit, cause
        controller.cover_count += 1
        _assign(controller, slot, number, unit)


@cold
def hold_down(controller: Controller, follower: Follower, port: int, cause: int) -> None:
    """A pedal on its way down sends many messages, and covers its slot once."""
    source, slot = follower.source, follower.slot
    for index in range(controller.cover_count):
        cover = _cover_at(controller, index)
        is_same = cover.kind == source.kind and cover.number == source.number and cover.channel == source.channel
        if is_same and cover.cause == cause and cover.port == port and address_of(cover.slot) == address_of(slot):
            _assign(controller, slot, follower.high, follower.high_unit)
            return
    if controller.cover_count < MOST_COVERS:
        cover_with(controller, slot, follower.high, follower.high_unit, cause)
        cover = _cover_at(controller, controller.cover_count - 1)
        cover.kind, cover.number, cover.channel, cover.pattern = (
            source.kind,
            source.number,
            source.channel,
            source.pattern,
        )
        cover.port = port
        if cause == BY_MOMENTARY:
            cover.under, cover.under_unit = follower.low, follower.low_unit


@cold
def lift(controller: Controller, which: int, port: Port, move: Move) -> None:
    """`port` counts for OF_PORT and OF_SWITCH, and `move` for the second. A song leaves what is held outside it."""
    for index in range(controller.cover_count - 1, -1, -1):
        cover = _cover_at(controller, index)
        if which == OF_SONG:
            is_lifted = cover.cause < BY_HOLD or not cover.slot.is_outer
        elif cover.cause < BY_HOLD or which < BY_HOLD:
            is_lifted = cover.cause == which
        elif which == OF_PORT:
            is_lifted = cover.port == port.number
        else:
            is_lifted = is_from(cover, move.kind, move.number, move.channel, port)
        if is_lifted:
            _lift(controller, index)


@kernel
def lift_all(controller: Controller, which: int) -> None:
    """BY_ENTRY, BY_SNAPSHOT or OF_SONG."""
    lift(controller, which, view(Port, 0), view(Move, 0))


@cold
def drop_gone(controller: Controller) -> None:
    for index in range(controller.cover_count - 1, -1, -1):
        if _cover_at(controller, index).slot.is_gone:
            _remove(controller, index)


@kernel
def is_clocked(controller: Controller) -> bool:
    is_ticking = is_running(controller.clock, controller.frame / controller.rate) and controller.clock.tempo > 0
    return is_ticking or controller.is_hosted


@cold
def set_tempo(controller: Controller, tempo: float) -> None:
    """Whatever the clock is doing. Tails keep the tempo that they were left with."""
    slot, transport = controller.tempo, controller.engine.transport
    before, slot.number, slot.unit = slot.number, tempo, -1
    slot.number, controller.longest_beats = for_kernel(slot), 0.0
    slot.revision += slot.number != before
    controller.changes += 1
    for index in range(IN_USE):
        follow_tempo(controller, song_in_use(controller, index))
    speed = slot.number / (60 * controller.rate)
    if speed != transport.speed and not is_running(controller.clock, controller.frame / controller.rate):
        place(transport, controller.frame, beat_at(transport, controller.frame), speed)


@cold
def follow_tempo(controller: Controller, song: SongState) -> None:
    song.track.tempo, tables = controller.tempo.number, song.tables
    for index in range(len(tables.bindings) + len(tables.depths)):
        at = index - len(tables.bindings)
        slot = tables.bindings[index].slot if at < 0 else tables.depths[at]
        if follows_tempo(slot):
            send(slot)
            if slot.scale.dimension == TIME:
                controller.longest_beats = greater(for_kernel(slot), controller.longest_beats)


@cold
def send_levels(controller: Controller, at_once: float) -> None:
    engine, is_tuning = controller.engine, controller.tuner.number != 0
    level = 0.0 if is_tuning or controller.mute.number else _gain(controller.level)
    input_level = 0.0 if is_tuning else _gain(controller.input_level)
    if controller.is_plugin and controller.bypass.number:  # A host expects its signal back as it was.
        level = input_level = 1.0
    set_control(engine.output.level, level, at_once, 0.0, 0.0)
    set_control(engine.input.level, input_level, at_once, 0.0, 0.0)
    set_control(engine.mixer.bypass, controller.bypass.number, at_once, 0.0, 0.0)


@kernel
def _gain(level: Slot) -> float:
    decibels = for_kernel(level)
    return 10 ** (decibels / 20) if decibels > SILENT_DB else 0.0


@cold
def _assign(controller: Controller, slot: Slot, number: float, unit: int) -> None:
    if slot.is_gone or holds(slot, number, unit):
        return
    if slot.role == TEMPO:
        if not is_clocked(controller):
            set_tempo(controller, number)
        return
    slot.number, slot.unit = number, unit
    slot.revision += 1
    controller.changes += 1
    if slot.role == MASTER:
        send_levels(controller, 0.0)
    elif slot.role == PITCH:
        follow_tuning(controller.keyboard)
    else:
        send(slot)
        if slot.scale.dimension == TIME and follows_tempo(slot):
            controller.longest_beats = greater(for_kernel(slot), controller.longest_beats)


@kernel
def _cover_at(controller: Controller, index: int) -> Cover:
    return view(Cover, address_of(controller.covers) + 8 * COVER_WORDS * index)


@cold
def _lift(controller: Controller, index: int) -> None:
    """If a later cover lies on it, that one now hides what this one hid."""
    cover = _cover_at(controller, index)
    slot, number, unit, is_hidden = cover.slot, cover.under, cover.under_unit, False
    for later in range(index + 1, controller.cover_count):
        above = _cover_at(controller, later)
        if not is_hidden and address_of(above.slot) == address_of(slot) and above.cause != BY_MOMENTARY:
            above.under, above.under_unit, is_hidden = number, unit, True
    _remove(controller, index)
    if not is_hidden:
        _assign(controller, slot, number, unit)


@cold
def _remove(controller: Controller, index: int) -> None:
    controller.cover_count -= 1
    for later in range(index, controller.cover_count):
        cover = address_of(_cover_at(controller, later))
        copy_bytes(cover, cover + 8 * COVER_WORDS, 8 * COVER_WORDS)
