"""Keeping other synths in tune, by MTS or by MPE.

Each pass compares what a synth was last sent with what the keyboard and the tuning now say, and sends the difference.
So whatever ends a note here ends it there, and a knob that outruns the cable skips to its latest value.
"""

import math

from rtfd.dsp.control import clamp
from rtfd.engine.messages import begin_message, end_message, set_byte
from rtfd.engine.ring import NEVER
from rtfd.midi.controller import IN_USE, MOST_OUTPUTS, Controller, song_in_use
from rtfd.midi.decoder import BEND, CONTROL, KEY_PRESSURE, NOTE_OFF, NOTE_ON, PRESSURE
from rtfd.midi.echoes import NO_SWITCH, PASSED_ON, digest, expect_echo
from rtfd.midi.keyboard import ALL_SOUND_OFF, HELD, RINGING, TIMBRE, bend_of
from rtfd.midi.output import packed, put
from rtfd.midi.synth import FREE, MOST_VOICES, MPE, MTS, UNTUNED, Synth, Voice
from rtfd.native.intrinsics import scratch_ints
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import greater, lesser
from rtfd.tuning.export import MTS_HIGHEST, MTS_STEPS

_BYTES_A_SECOND = 2000  # A cable carries 3125, and there may be other messages on it.
_TABLE_SECONDS = 0.45  # After a rest, a whole table and what goes before it leave at once.
_EXPRESSION_SECONDS = 0.01
_KEYS_A_MESSAGE = 16
_FIRST_KEY = 48  # The middle of the keyboard goes first.
_NOTE_CHANGE = 0x02087F7FF0  # from the lowest byte up: in real time, to every device. The tuning program is 0.
_BEND_RANGE, _TUNING_PROGRAM, _MPE_ZONE, _NO_PARAMETER = 0, 3, 6, 127
_DRUMS, _ALL_NOTES_OFF = 9, 123
_UNSENT = -1


@cold
def follow_synths(controller: Controller) -> int:
    """Returns the frame at which there will be more to send."""
    due, wanted = NEVER, 0
    for user in range(0 if controller.is_closing else IN_USE):
        sendings = song_in_use(controller, user).tables.sendings
        for index in range(len(sendings)):
            sending = sendings[index]
            if sending.way and not wanted >> sending.output & 1:
                wanted |= 1 << sending.output
                synth = controller.outputs[sending.output].synth
                synth.is_set_up &= (synth.way == sending.way) & (synth.channel == sending.tuned_channel)
                synth.is_set_up &= (synth.voice_count == sending.voices) & (synth.bend_range == sending.bend_range)
                synth.way, synth.channel = sending.way, sending.tuned_channel
                synth.voice_count, synth.bend_range = sending.voices, sending.bend_range
    for number in range(MOST_OUTPUTS if wanted | controller.synths else 0):
        if (wanted | controller.synths) >> number & 1:
            synth = controller.outputs[number].synth
            if not wanted >> number & 1:
                synth.way, synth.is_set_up = UNTUNED, False
            if not synth.is_set_up:
                _set_up(controller, number, synth)
            if not (_send_table(controller, number, synth) if synth.way == MTS else _follow(controller, number, synth)):
                wait = _TABLE_SECONDS if synth.way == MTS else _EXPRESSION_SECONDS
                due = lesser(int(synth.busy_until - wait * controller.rate) + 1, due)
    controller.synths = wanted
    return greater(due, controller.frame + 1)


@cold
def pass_on(controller: Controller, status: int, first: int, second: int) -> None:
    """A channel message that the keyboard has just taken."""
    if not controller.synths and status & 0xF0 != NOTE_ON:
        return
    follow_synths(controller)
    kind, channel, channels = status & 0xF0, status & 0x0F, controller.keyboard.channels
    for number in range(MOST_OUTPUTS if controller.synths else 0):
        if not controller.synths >> number & 1 or controller.outputs[number].synth.way != MPE:
            continue
        synth, is_strike = controller.outputs[number].synth, kind == NOTE_ON and second > 0
        for index in range(synth.voice_count):
            voice = synth.voices[index]
            is_own = voice.note == first + 128 * channel
            if is_own and kind == KEY_PRESSURE:
                voice.own_pressure = second / 127
            is_cut = kind == CONTROL and first == ALL_SOUND_OFF and voice.note != FREE
            if (is_own and is_strike) or (is_cut and channel in (voice.note >> 7, channels[voice.note >> 7].manager)):
                _end(controller, number, voice, FREE)
        if is_strike and controller.song.keys.pitches[first] > 0:
            voice = _spare_voice(controller, synth)
            _end(controller, number, voice, first + 128 * channel)
            voice.velocity, voice.visit, voice.own_bend = second, controller.visit, 0.0
            voice.own_pressure = voice.own_timbre = 0.0
        elif kind == CONTROL and _is_for_the_synth(first) and not controller.is_mapped:
            busy_until = synth.busy_until  # These come at their sender's pace, and must not crowd the bends out.
            _send(controller, number, CONTROL, first, second)
            synth.busy_until = busy_until
        _follow(controller, number, synth)


@cold
def set_up_again(controller: Controller, way: int) -> None:
    for number in range(MOST_OUTPUTS):
        if controller.synths >> number & 1 and controller.outputs[number].synth.way == way:
            controller.outputs[number].synth.is_set_up = False


@kernel
def _is_for_the_synth(control: int) -> bool:
    """Not bank select, data entry or a mode, which would undo the zone, and not what is already in the notes."""
    return 0 < control < 96 and control not in (6, 32, 38, 64, 66, TIMBRE, 88)


@kernel
def _set_up(controller: Controller, number: int, synth: Synth) -> None:
    for index in range(MOST_VOICES):
        _end(controller, number, synth.voices[index], FREE)
    if synth.way == MTS and not _has_room(controller, synth, _TABLE_SECONDS):
        return
    if synth.way == MPE:
        _set_parameter(controller, number, 0, _NO_PARAMETER, 0)  # If these come back, the port is known to echo.
        _set_parameter(controller, number, 0, _MPE_ZONE, synth.voice_count)
    for channel in range(16):
        if synth.way == MPE and 0 < channel <= synth.voice_count:
            _set_parameter(controller, number, channel, _BEND_RANGE, synth.bend_range)
            _send(controller, number, CONTROL + channel, _ALL_NOTES_OFF, 0)
        elif synth.way == MTS and (channel == synth.channel - 1 if synth.channel else channel != _DRUMS):
            _set_parameter(controller, number, channel, _TUNING_PROGRAM, 0)
    for key in range(128):
        synth.table[key] = _UNSENT
    synth.is_set_up, synth.tuned_at, synth.next_key = True, _UNSENT, _FIRST_KEY


@kernel
def _send_table(controller: Controller, number: int, synth: Synth) -> bool:
    """The keys that have changed, with those that sound first. Returns whether that is done."""
    keyboard, data, outbox = controller.keyboard, scratch_ints(), controller.engine.midi.outbox
    while synth.is_set_up and synth.tuned_at != keyboard.tunings and _has_room(controller, synth, _TABLE_SECONDS):
        length = 7
        for step in range(16 * 128 + 128):
            key = step & 127 if step < 16 * 128 else (synth.next_key + step) & 127
            if (step >= 16 * 128 or keyboard.flags[step]) and controller.song.keys.pitches[key] > 0:
                value = int(clamp(_pitch_of(controller, key) * MTS_STEPS + 0.5, 0.0, 1.0 * MTS_HIGHEST))
                if value != synth.table[key]:
                    synth.table[key], data[length], data[length + 1] = value, key, value >> 14
                    data[length + 2], data[length + 3] = value >> 7 & 127, value & 127
                    length += 4
            if length == 7 + 4 * _KEYS_A_MESSAGE:
                synth.next_key = key + 1 if step >= 16 * 128 else synth.next_key
                break
        if length == 7:
            synth.tuned_at, synth.next_key = keyboard.tunings, _FIRST_KEY
        elif begin_message(outbox, float(controller.frame), number, length + 1):
            for index in range(6):
                data[index] = _NOTE_CHANGE >> 8 * index & 0xFF
            data[6], data[length] = (length - 7) // 4, 0xF7
            for index in range(length + 1):
                set_byte(outbox, index, data[index])
            end_message(outbox)
            _note_sent(controller, synth, digest(data, length + 1), length + 1)
    return synth.is_set_up and synth.tuned_at == keyboard.tunings


@cold
def _follow(controller: Controller, number: int, synth: Synth) -> bool:
    """Notes begin and end at once, and their expression waits for the cable. Returns whether all was sent."""
    keyboard, is_done = controller.keyboard, True
    has_room = _has_room(controller, synth, _EXPRESSION_SECONDS)
    for index in range(synth.voice_count):
        voice = synth.voices[index]
        if voice.note == FREE:
            continue
        flags, own = keyboard.flags[voice.note], keyboard.channels[voice.note >> 7]
        if not flags & (HELD | RINGING):
            _end(controller, number, voice, FREE)
            continue
        if voice.visit == controller.visit and controller.song.keys.pitches[voice.note & 127] > 0:
            voice.pitch = _pitch_of(controller, voice.note & 127)
        if own.manager != voice.note >> 7 and flags & HELD:
            voice.own_bend, voice.own_pressure, voice.own_timbre = bend_of(own), own.pressure, own.timbre
        manager = keyboard.channels[own.manager]
        pitch = voice.pitch + voice.own_bend + bend_of(manager)
        is_new = voice.key == FREE or abs(pitch - voice.key) > synth.bend_range + 1e-6
        key = int(clamp(pitch + 0.5, 0.0, 127.0)) if is_new else voice.key
        share = (pitch - key) / synth.bend_range
        if is_new:  # Or it is out of the bend's reach, and is struck again on a nearer key.
            _end(controller, number, voice, voice.note if abs(share) <= 1 else FREE)
        bend = int(8192.5 + share * (8191 if share > 0 else 8192))
        pressure = int(127 * clamp(voice.own_pressure + manager.pressure, 0.0, 1.0) + 0.5)
        brightness = clamp(voice.own_timbre + manager.timbre, -1.0, 1.0)
        timbre = int(64.5 + brightness * (63 if brightness > 0 else 64))
        if voice.note == FREE or not (is_new or has_room):
            is_done &= voice.note == FREE or (bend, pressure, timbre) == (voice.bend, voice.pressure, voice.timbre)
            continue
        if is_new or bend != voice.bend:
            _send(controller, number, BEND + voice.channel, bend & 127, bend >> 7)
        if is_new or pressure != voice.pressure:
            _send(controller, number, PRESSURE + voice.channel, pressure, 0)
        if is_new or timbre != voice.timbre:
            _send(controller, number, CONTROL + voice.channel, TIMBRE, timbre)
        if is_new:
            _send(controller, number, NOTE_ON + voice.channel, key, voice.velocity)
        voice.key, voice.bend, voice.pressure, voice.timbre = key, bend, pressure, timbre
    return is_done


@kernel
def _spare_voice(controller: Controller, synth: Synth) -> Voice:
    """The one that has been silent longest; else the oldest note that only a pedal keeps; else the oldest."""
    best, least = 0, NEVER
    for index in range(synth.voice_count):
        voice = synth.voices[index]
        need = 0 if voice.note == FREE else 2 if controller.keyboard.flags[voice.note] & HELD else 1
        if (need << 48) + voice.used_at < least:
            best, least = index, (need << 48) + voice.used_at
    return synth.voices[best]


@cold
def _end(controller: Controller, number: int, voice: Voice, next_note: int) -> None:
    synth = controller.outputs[number].synth
    if voice.key != FREE:
        _send(controller, number, NOTE_OFF + voice.channel, voice.key, 64)
    synth.uses += 1
    voice.key, voice.note, voice.used_at = FREE, next_note, synth.uses


@cold
def _pitch_of(controller: Controller, key: int) -> float:
    keys = controller.song.keys
    return 69 + 12 * math.log2(keys.pitches[key] * controller.rate / 440) + keys.transpose[0]


@cold
def _set_parameter(controller: Controller, number: int, channel: int, parameter: int, value: int) -> None:
    """A registered one. None stays selected, so that a stray data entry changes nothing."""
    status = CONTROL + channel
    if parameter != _NO_PARAMETER:
        _send(controller, number, status, 101, 0)
        _send(controller, number, status, 100, parameter)
        _send(controller, number, status, 6, value)
    if parameter == _BEND_RANGE:
        _send(controller, number, status, 38, 0)
    _send(controller, number, status, 101, _NO_PARAMETER)
    _send(controller, number, status, 100, _NO_PARAMETER)


@cold
def _send(controller: Controller, number: int, status: int, first: int, second: int) -> None:
    message, length = packed(status, first, second), 2 if status & 0xF0 == PRESSURE else 3
    put(controller, number, message, length)
    _note_sent(controller, controller.outputs[number].synth, message, length)


@kernel
def _note_sent(controller: Controller, synth: Synth, message: int, length: int) -> None:
    expect_echo(controller, message | PASSED_ON, NO_SWITCH)
    now = 1.0 * controller.frame  # Notes cannot wait, so a flood of them must not hold the bends up for long after it.
    synth.busy_until = clamp(synth.busy_until, now, now + _TABLE_SECONDS * controller.rate)
    synth.busy_until += length * controller.rate / _BYTES_A_SECOND


@kernel
def _has_room(controller: Controller, synth: Synth, seconds: float) -> bool:
    return synth.busy_until - seconds * controller.rate < controller.frame
