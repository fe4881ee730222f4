"""Notes, pedals, bends, MPE and retuning, as what an instrument needs to be told. Channels count from 0 here."""

import math
from typing import Self

from rtfd.engine import keys
from rtfd.engine.keys import BREATH, NO_BREATH
from rtfd.engine.tracks import PLAYING, SPENT, Mixer
from rtfd.midi.decoder import BEND, CONTROL, KEY_PRESSURE, NOTE_OFF, NOTE_ON, PRESSURE, RESET_CONTROLLERS
from rtfd.midi.retuning import Retuning, note_struck
from rtfd.midi.scale import follow_scale
from rtfd.midi.slots import in_base_unit
from rtfd.midi.tables import SongState, song_at
from rtfd.native.intrinsics import call
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import lesser
from rtfd.native.memory import Array, Doubles, Ints, Struct

ALL_PORTS = -1

_BREATH, _SUSTAIN, _SOSTENUTO, TIMBRE, ALL_SOUND_OFF, _ALL_NOTES_OFF = 2, 64, 66, 74, 120, 123
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _MPE_ZONE = 0, 1, 2, 6
_LOWER, _UPPER = 0, 15
_NOTES = 16 * 128
HELD, RINGING, _CAUGHT = 1, 2, 4  # A ringing note was let go, and is kept by a pedal. Sostenuto catches notes.
_OVERLAP_SECONDS = 0.03  # No finger lifts a key so soon after striking it.


class Channel(Struct):
    wheel: float  # -1 to 1
    bend_range: float
    fine_tuning: float
    coarse_tuning: float
    pressure: float
    timbre: float
    breath: float
    sustain: bool
    sostenuto: bool
    port: int  # that last played on it
    manager: int  # of its MPE zone, or else itself


class Keyboard(Struct):
    """It listens to all channels, and obeys each one's resets even so: a stuck note is worse than a cut one."""

    mixer: Mixer
    rate: float
    channels: Array[Channel]
    retuning: Retuning
    tunings: int  # goes up whenever a key's pitch may have changed
    flags: Ints  # by note, as are the next two
    ports: Ints
    overlaps_until: Doubles  # Until this frame, a note-off is that of the strike before the last.

    @classmethod
    def new(cls, mixer: Mixer, rate: float) -> Self:
        channels = Array(Channel(bend_range=2.0, breath=NO_BREATH, manager=number) for number in range(16))
        notes = {"flags": Ints(_NOTES), "ports": Ints(_NOTES), "overlaps_until": Doubles(_NOTES)}
        return cls(mixer=mixer, rate=rate, channels=channels, retuning=Retuning.new(), **notes)


@cold
def play(keyboard: Keyboard, status: int, first: int, second: int, port: int, frame: int) -> None:
    """A well-formed channel message. A negative frame is for a file, whose overlapping notes have been put in order."""
    kind, number = status & 0xF0, status & 0x0F
    channel, note = keyboard.channels[number], first + 128 * number
    channel.port = port
    if kind == NOTE_ON and second:
        overlaps = keyboard.flags[note] & HELD and frame >= 0
        keyboard.overlaps_until[note] = frame + _OVERLAP_SECONDS * keyboard.rate if overlaps else 0.0
        _strike(keyboard, note, second / 127, port)
    elif kind in (NOTE_ON, NOTE_OFF):
        if not 0 <= frame < keyboard.overlaps_until[note]:
            _lift(keyboard, note)
        keyboard.overlaps_until[note] = 0.0
    elif kind == CONTROL:
        _control(keyboard, number, first, second)
    elif kind == KEY_PRESSURE:
        tell(keyboard, keys.NOTE_PRESSURE, note, second / 127, 0)
    elif kind == BEND:
        offset = first + 128 * second - 8192
        channel.wheel = offset / (8191 if offset > 0 else 8192)
        _express(keyboard, number)
    elif kind == PRESSURE:
        channel.pressure = first / 127
        _express(keyboard, number)


@cold
def set_registered(keyboard: Keyboard, number: int, parameter: int, raw: int) -> None:
    coarse, fine, channel = raw >> 7, raw & 127, keyboard.channels[number]
    if parameter == _MPE_ZONE and number in (_LOWER, _UPPER):
        _set_zone(keyboard, number, lesser(coarse, 15))
    elif parameter == _BEND_RANGE:
        for other in range(16):
            is_fellow = _is_member(keyboard, number) and _is_member(keyboard, other)
            if other == number or (is_fellow and keyboard.channels[other].manager == channel.manager):
                keyboard.channels[other].bend_range = coarse + lesser(fine, 99) / 100
                _express(keyboard, other)
    elif parameter == _FINE_TUNING:
        channel.fine_tuning = (raw - 8192) / 8192
    elif parameter == _COARSE_TUNING:
        channel.coarse_tuning = coarse - 64
    _express(keyboard, number)


@cold
def release(keyboard: Keyboard, port: int) -> None:
    """Lift the keys, pedals and wheels of one port, or of ALL_PORTS."""
    for number in range(16):
        if port in (ALL_PORTS, keyboard.channels[number].port):
            _reset_controllers(keyboard, number)
    for note in range(_NOTES):
        if keyboard.flags[note] & HELD and (port == ALL_PORTS or port == keyboard.ports[note]):
            _lift(keyboard, note)
    _damp_all(keyboard)


@cold
def tell(keyboard: Keyboard, message: int, note: int, value: float, channel: int) -> None:
    """New notes go to what is playing, and all else to the tails too."""
    for index in range(keyboard.mixer.count):
        song = song_at(keyboard.mixer, index)
        if song.track.state == PLAYING or (message != keys.NOTE_ON and song.track.state != SPENT):
            tell_song(song, message, note, value, channel)


@cold
def tell_song(song: SongState, message: int, note: int, value: float, channel: int) -> None:
    for index in range(len(song.tables.receivers)):
        receiver = song.tables.receivers[index]
        call(receiver.run, receiver.node, float(message), float(note), value, float(channel))


@cold
def follow_tuning(keyboard: Keyboard) -> None:
    for index in range(keyboard.mixer.count):
        _tune(keyboard, song_at(keyboard.mixer, index))


@cold
def catch_up(keyboard: Keyboard, song: SongState) -> None:
    _tune(keyboard, song)
    for number in range(16):
        tell_song(song, BREATH, -1, keyboard.channels[number].breath, number)
        if not _is_member(keyboard, number):
            _follow_channel(song, keyboard.channels[number], number)


@cold
def _tune(keyboard: Keyboard, song: SongState) -> None:
    tuning, retuning = song.tables.tuning, keyboard.retuning
    keyboard.tunings += 1
    follow_scale(tuning)
    semitones = 12 * math.log2(in_base_unit(tuning.a4, tuning.a4.number, tuning.a4.unit) / tuning.written_a4)
    _set_key_state(song, song.keys.transpose, 0, semitones + retuning.master_fine + retuning.master_coarse)
    for key in range(128):
        pitch = retuning.pitches[key]
        cycles = tuning.pitches[key] if math.isnan(pitch) else 440 * 2 ** ((pitch - 69) / 12) / keyboard.rate
        _set_key_state(song, song.keys.pitches, key, cycles)


@kernel
def _follow_channel(song: SongState, channel: Channel, number: int) -> None:
    _set_key_state(song, song.keys.bends, number, bend_of(channel))
    _set_key_state(song, song.keys.pressures, number, channel.pressure)
    _set_key_state(song, song.keys.timbres, number, channel.timbre)


@kernel
def _set_key_state(song: SongState, table: Doubles, index: int, value: float) -> None:
    song.keys.revision += table[index] != value
    table[index] = value


@kernel
def bend_of(channel: Channel) -> float:
    return channel.wheel * channel.bend_range + channel.fine_tuning + channel.coarse_tuning


@kernel
def _is_member(keyboard: Keyboard, number: int) -> bool:
    return keyboard.channels[number].manager != number


@kernel
def _strike(keyboard: Keyboard, note: int, velocity: float, port: int) -> None:
    if note_struck(keyboard.retuning, note & 127):
        follow_tuning(keyboard)
    keyboard.flags[note], keyboard.ports[note] = keyboard.flags[note] & _CAUGHT | HELD, port
    tell(keyboard, keys.NOTE_ON, note, velocity, keyboard.channels[note >> 7].manager)
    if _is_member(keyboard, note >> 7):
        _express(keyboard, note >> 7)


@cold
def _lift(keyboard: Keyboard, note: int) -> None:
    """It rings on if a pedal keeps it."""
    if keyboard.flags[note] & HELD:
        keyboard.flags[note] = keyboard.flags[note] & _CAUGHT | RINGING
    own = keyboard.channels[note >> 7]
    if keyboard.flags[note] == RINGING and not (own.sustain or keyboard.channels[own.manager].sustain):
        keyboard.flags[note] = 0
        tell(keyboard, keys.NOTE_OFF, note, 0.0, 0)


@cold
def _damp_all(keyboard: Keyboard) -> None:
    for note in range(_NOTES):
        if keyboard.flags[note] & RINGING:
            _lift(keyboard, note)


@cold
def _set_sostenuto(keyboard: Keyboard, number: int, is_down: bool) -> None:
    if is_down == keyboard.channels[number].sostenuto:
        return
    keyboard.channels[number].sostenuto = is_down
    for note in range(_NOTES):
        if keyboard.channels[note >> 7].manager == number:
            is_caught = is_down and keyboard.flags[note] & HELD != 0
            keyboard.flags[note] = keyboard.flags[note] & ~_CAUGHT | _CAUGHT * is_caught


@kernel
def _set_breath(keyboard: Keyboard, number: int, breath: float) -> None:
    keyboard.channels[number].breath = breath
    tell(keyboard, BREATH, -1, breath, number)


@kernel
def _control(keyboard: Keyboard, number: int, controller: int, value: int) -> None:
    channel = keyboard.channels[number]
    if controller == TIMBRE:
        channel.timbre = (value - 64) / (63 if value > 64 else 64)
        _express(keyboard, number)
    elif controller == _BREATH:
        _set_breath(keyboard, number, value / 127)
    elif controller == _SUSTAIN:
        channel.sustain = value >= 64
    elif controller == _SOSTENUTO:
        _set_sostenuto(keyboard, number, value >= 64)
    ends_notes = controller == ALL_SOUND_OFF or controller >= _ALL_NOTES_OFF
    for member in range(16 if controller >= ALL_SOUND_OFF else 0):
        if member == number or keyboard.channels[member].manager == number:
            if controller == RESET_CONTROLLERS:
                _reset_controllers(keyboard, member)
            for note in range(128 * member, 128 * (member + ends_notes)):
                _lift(keyboard, note)
            if controller == ALL_SOUND_OFF:
                tell(keyboard, keys.SILENCE, 128 * member, 0.0, 0)
    if ends_notes:
        tell(keyboard, keys.LET_GO, 0, 0.0, 0)
    if controller in (_SUSTAIN, _SOSTENUTO, RESET_CONTROLLERS):
        _damp_all(keyboard)


@cold
def _reset_controllers(keyboard: Keyboard, number: int) -> None:
    channel = keyboard.channels[number]
    channel.wheel = channel.pressure = channel.timbre = 0.0
    channel.sustain = False
    _set_breath(keyboard, number, NO_BREATH)
    _set_sostenuto(keyboard, number, False)
    _express(keyboard, number)


@cold
def _express(keyboard: Keyboard, number: int) -> None:
    """An MPE member's values belong to the notes held on it, and leave those that were let go alone."""
    channel = keyboard.channels[number]
    if not _is_member(keyboard, number):
        for index in range(keyboard.mixer.count):
            _follow_channel(song_at(keyboard.mixer, index), channel, number)
        return
    for note in range(128 * number, 128 * (number + 1)):
        if keyboard.flags[note] & HELD:
            tell(keyboard, keys.NOTE_BEND, note, bend_of(channel), 0)
            tell(keyboard, keys.NOTE_PRESSURE, note, channel.pressure, 0)
            tell(keyboard, keys.NOTE_TIMBRE, note, channel.timbre, 0)


@cold
def _set_zone(keyboard: Keyboard, manager: int, count: int) -> None:
    """The newer zone wins an overlap. A channel that changes zone loses its notes."""
    other = _UPPER - manager
    for number in range(16):
        channel, is_member = keyboard.channels[number], 0 < abs(number - manager) <= count
        is_kept = channel.manager == other and count < _UPPER and not (count and number == manager)
        its_manager = manager if is_member else other if is_kept else number
        has_changed, channel.manager = its_manager != channel.manager, its_manager
        if has_changed:
            _reset_controllers(keyboard, number)
            for note in range(128 * number, 128 * (number + 1)):
                if keyboard.flags[note] & (HELD | RINGING):
                    tell(keyboard, keys.NOTE_OFF, note, 0.0, 0)
                keyboard.flags[note] = 0
        if has_changed or is_member or number == manager:
            channel.bend_range = 48.0 if its_manager != number else 2.0
            _express(keyboard, number)
