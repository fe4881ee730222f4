"""What is sent: lamps, a song's messages and clock."""

import math

import numpy as np

from rtfd.dsp.transport import beat_at
from rtfd.engine.messages import begin_message, end_message, set_byte
from rtfd.engine.ring import NEVER
from rtfd.midi.clock import BEAT
from rtfd.midi.controller import IN_USE, MOST_OUTPUTS, Controller, Output, song_in_use
from rtfd.midi.decoder import (
    BEND,
    CLOCK,
    CONTROL,
    FROM_BEND,
    FROM_CC,
    FROM_CC14,
    FROM_NOTE,
    FROM_NRPN,
    FROM_PRESSURE,
    NOTE_ON,
    TOP,
    Port,
)
from rtfd.midi.echoes import LATCHING, NO_SWITCH, SPRUNG, expect_echo
from rtfd.midi.follower import HOLD, KNOB, SHORT, TRIGGER, Follower, is_in_charge, position_of
from rtfd.midi.slots import ACTION, SNAPSHOT
from rtfd.midi.tables import Sending, SongState
from rtfd.native.intrinsics import address_of, view
from rtfd.native.kernel import cold, kernel
from rtfd.native.memory import Struct

MOST_LAMPS = 512
_UNKNOWN = -1


class Lamp(Struct):
    """Or a motor fader, or a ring of lights."""

    kind: int
    number: int
    channel: int
    value: int
    switch: int
    seen_at: int  # the last pass in which a mapping claimed it


LAMP_WORDS = len(Lamp.fields)


@kernel
def packed(status: int, first: int, second: int) -> int:
    """Python may call it."""
    return status | first << 8 | second << 16


@cold
def send_on_load(controller: Controller, song: SongState, only_if_new: bool) -> None:
    for index in range(len(song.tables.sendings)):
        sending = song.tables.sendings[index]
        for at in range(sending.count if controller.outputs[sending.output].is_new or not only_if_new else 0):
            _send(controller, sending.output, int(sending.on_load[2 * at]), int(sending.on_load[2 * at + 1]), NO_SWITCH)


@cold
def send_lamps(controller: Controller) -> None:
    """Those that have changed. A switch's lamp that no mapping claims any longer goes out."""
    controller.mirrored, done = controller.changes, 0
    for user in range(IN_USE):
        sendings = song_in_use(controller, user).tables.sendings
        for index in range(len(sendings)):
            if sendings[index].mirrors and not done >> sendings[index].output & 1:
                done |= 1 << sendings[index].output
                _mirror(controller, sendings[index])
    for number in range(MOST_OUTPUTS):
        output = controller.outputs[number]
        for index in range(output.lamp_count - 1, -1, -1):
            lamp = _lamp_at(output, index)
            if lamp.seen_at != controller.mirrored:
                if lamp.switch:
                    _show(controller, number, lamp, 0)
                output.lamp_count -= 1
                last = _lamp_at(output, output.lamp_count)
                lamp.kind, lamp.number, lamp.channel, lamp.value = last.kind, last.number, last.channel, last.value
                lamp.switch, lamp.seen_at = last.switch, last.seen_at


@cold
def send_all_to(controller: Controller, number: int) -> None:
    """For a device that has just been plugged in."""
    output = controller.outputs[number]
    output.is_new, output.lamp_count = True, 0
    output.synth.is_set_up, output.synth.busy_until = False, 0.0
    for user in range(IN_USE):
        send_on_load(controller, song_in_use(controller, user), True)
    output.is_new = False
    controller.changes += 1


@cold
def send_to_clocked(controller: Controller, message: int, length: int) -> None:
    outputs = _clocked(controller)
    for number in range(MOST_OUTPUTS):
        if outputs >> number & 1:
            put(controller, number, message, length)


@cold
def send_clock(controller: Controller) -> int:
    """Ticks lie on the bar's own line, so they cannot drift from the sound. Returns the frame of the next."""
    transport, frame = controller.engine.transport, controller.frame
    if not _clocked(controller):
        return NEVER
    if frame < controller.jumps_until:  # A tick now would put the follower one ahead of the master.
        return controller.jumps_until
    ticks = BEAT * beat_at(transport, frame)
    if abs(ticks - controller.next_tick) > 1.5:
        controller.next_tick = math.ceil(ticks - 0.5)
    while True:
        due = transport.frame + int(np.rint((controller.next_tick / BEAT - transport.beat) / transport.speed))
        if due > frame:
            return due
        send_to_clocked(controller, CLOCK, 1)
        controller.next_tick += 1


@cold
def is_sent_clock(controller: Controller, port: Port) -> bool:
    """Whether a port's clock is taken to be ours, coming back."""
    outputs = _clocked(controller)
    for number in range(MOST_OUTPUTS):
        pattern = controller.outputs[number].pattern
        if outputs >> number & 1 and (port.echoes or (pattern and port.fits[pattern])):
            return True
    return False


@cold
def _clocked(controller: Controller) -> int:
    """A bit for each output."""
    outputs = 0
    for user in range(IN_USE):
        sendings = song_in_use(controller, user).tables.sendings
        for index in range(len(sendings)):
            outputs |= int(sendings[index].sends_clock) << sendings[index].output
    return outputs


@kernel
def _mirror(controller: Controller, sending: Sending) -> None:
    """A control shows the first of its mappings that has a value, and a short press comes before any other."""
    output = controller.outputs[sending.output]
    for turn in range(2 * IN_USE):
        followers = song_in_use(controller, turn % IN_USE).tables.followers
        for index in range(len(followers)):
            follower = followers[index]
            has_value = follower.slot.role < ACTION or (follower.slot.role == SNAPSHOT and follower.snapshot >= 0)
            is_shown = has_value and follower.source.kind != FROM_PRESSURE and output.takes[follower.source.pattern]
            if is_shown and (follower.press == SHORT) == (turn < IN_USE):
                _update(controller, sending, follower)


@cold
def _update(controller: Controller, sending: Sending, follower: Follower) -> None:
    output, source, slot = controller.outputs[sending.output], follower.source, follower.slot
    channel, index = source.channel if source.channel else sending.channel, 0
    while index < output.lamp_count and not _is_lamp_of(_lamp_at(output, index), follower, channel):
        index += 1
    if index == MOST_LAMPS:
        return
    lamp = _lamp_at(output, index)
    if index == output.lamp_count:
        lamp.kind, lamp.number, lamp.channel, lamp.value = source.kind, source.number, channel, _UNKNOWN
        output.lamp_count += 1
    elif lamp.seen_at == controller.mirrored:
        return
    if slot.role == SNAPSHOT:
        follower.lamp_position = 1.0 * (follower.snapshot == controller.song.snapshot)
    elif follower.lamp_at != slot.revision + controller.tempo.revision + 1:
        follower.lamp_at, follower.lamp_position = slot.revision + controller.tempo.revision + 1, position_of(follower)
    is_switch = KNOB < follower.mode <= HOLD or slot.role == SNAPSHOT
    lamp.seen_at, lamp.switch = controller.mirrored, LATCHING if follower.mode == TRIGGER else SPRUNG * is_switch
    position = 1.0 * (follower.lamp_position >= 0.5) if lamp.switch else follower.lamp_position
    value = int(position * (127 if source.kind in (FROM_CC, FROM_NOTE) else TOP) + 0.5)
    is_own_move = follower.mode == KNOB and source.kind != FROM_NOTE and is_in_charge(follower) and output.pattern
    if is_own_move and lamp.value != _UNKNOWN and controller.ports[follower.port].fits[output.pattern]:
        lamp.value = value  # A motor must not fight the hand that is moving it.
    _show(controller, sending.output, lamp, value)


@kernel
def _is_lamp_of(lamp: Lamp, follower: Follower, channel: int) -> bool:
    return lamp.kind == follower.source.kind and lamp.number == follower.source.number and lamp.channel == channel


@cold
def _show(controller: Controller, output: int, lamp: Lamp, value: int) -> None:
    if value == lamp.value:
        return
    lamp.value, channel, number = value, lamp.channel - 1, lamp.number
    if lamp.kind == FROM_BEND:
        _send(controller, output, packed(BEND + channel, value & 127, value >> 7), 3, NO_SWITCH)
    elif lamp.kind in (FROM_CC14, FROM_NRPN):
        if lamp.kind == FROM_NRPN:
            _send(controller, output, packed(CONTROL + channel, 99, number >> 7), 3, NO_SWITCH)
            _send(controller, output, packed(CONTROL + channel, 98, number & 127), 3, NO_SWITCH)
            number = 6
        _send(controller, output, packed(CONTROL + channel, number, value >> 7), 3, NO_SWITCH)
        _send(controller, output, packed(CONTROL + channel, number + 32, value & 127), 3, NO_SWITCH)
    else:
        status = NOTE_ON if lamp.kind == FROM_NOTE else CONTROL
        _send(controller, output, packed(status + channel, number, value), 3, lamp.switch)


@cold
def _send(controller: Controller, output: int, message: int, length: int, switch: int) -> None:
    expect_echo(controller, message, switch)
    put(controller, output, message, length)


@cold
def put(controller: Controller, output: int, message: int, length: int) -> None:
    outbox = controller.engine.midi.outbox
    if begin_message(outbox, float(controller.frame), output, length):
        for index in range(length):
            set_byte(outbox, index, message >> 8 * index & 0xFF)
        end_message(outbox)


@kernel
def _lamp_at(output: Output, index: int) -> Lamp:
    return view(Lamp, address_of(output.lamps) + 8 * LAMP_WORDS * index)
