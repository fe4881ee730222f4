"""What `string` and `sympathetic` share: a bank of strings, and the two kernels that play it."""

from itertools import cycle
from typing import Any, ClassVar

from rtfd.dsp.line import Line
from rtfd.dsp.readers.build import build_reader
from rtfd.dsp.shapes import ease
from rtfd.dsp.waveguide.excitation import play_excitation
from rtfd.dsp.waveguide.filters import STRIDES
from rtfd.dsp.waveguide.loop import expect, ring, vibrate
from rtfd.dsp.waveguide.output import Blocker, add_panned, block_dc, soften
from rtfd.dsp.waveguide.path import CELL
from rtfd.dsp.waveguide.pluck import play_pluck
from rtfd.dsp.waveguide.solver import Solver
from rtfd.effect.blocks import (
    CHUNK,
    LANES,
    LEVEL,
    NOTE_BEND,
    NOTE_OFF,
    NOTE_ON,
    NOTE_PRESSURE,
    NOTE_TIMBRE,
    SILENCE,
    SLOW,
    TIME,
    Array,
    Block,
    Control,
    Doubles,
    Floats,
    Instrument,
    Setup,
    Struct,
    Traits,
    clamp,
    clear,
    float_lanes,
    gains_of,
    greater,
    kernel,
    lane_numbers,
    lanes_of,
    lesser,
    load,
    node_entry,
    quantity,
    scratch_floats,
    select,
    shifted,
    sink,
    source,
    store,
    takes_note,
)
from rtfd.effect.voices import allocate
from rtfd.nodes.instruments.string_voice import (
    LOWEST_HERTZ,
    NEVER,
    Knobs,
    Voice,
    cut,
    follow,
    frames_left,
    free_until,
    is_shaped,
    loudness,
    release,
    since_cut,
    since_release,
)
from rtfd.nodes.instruments.string_voicing import check_voicing, loops_per_note, voicings
from rtfd.params.readers import parse_reader

DEFAULT_READER = "lagrange7"  # lagrange5 takes more from a piano's top note than a long decay allows
_SPARE_VOICES = 8
_LISTED = 16 * 128  # Listed strings have notes on a channel that MIDI lacks, so no key releases them.
_COUPLING = 3.0  # nepers a second: a string that decays at this rate rings as loudly as a steady tone at its pitch
_COUPLING_SECONDS = 0.02
_WIDEST_PAN = 0.6


def decay_time(default: str) -> Any:
    text = "The time in which middle C's fundamental falls by 60 dB"
    return quantity(TIME, default, "20 ms", "60 s", text, curve="log", knob=("200 ms", "20 s"), smoothing=SLOW)


def release_time() -> Any:
    text = "The time in which a note that is let go falls by 60 dB"
    return quantity(TIME, "150 ms", "5 ms", "60 s", text, curve="log", knob=("20 ms", "5 s"))


def strings_level() -> Any:
    return quantity(LEVEL, "0 dB", "-120 dB", "18 dB", "The strings' level", knob=("-40 dB", "6 dB"))


class Layer(Struct):
    """The voices from which each note takes one loop. Those of all layers alternate in the bank."""

    voices: Array[Voice]


class Bank(Struct):
    knobs: Knobs
    voices: Array[Voice]  # with spares, in which stolen strings fade
    layers: Array[Layer]
    in_use: int  # no later voice is sounding
    polyphony: int
    is_plucked: bool
    serial: int
    last_frequency: float
    watched: Array[Control]
    last_values: Doubles
    keys_revision: int
    revision: int
    level: Control
    spread: Control
    listed: int
    heard: Floats  # the input, in mono
    middle: Floats
    side: Floats
    blockers: Array[Blocker]


class Strings(Instrument):
    """It has `voices`, and may have `notes`, whose strings are always free. All such types run the same code."""

    is_plucked: ClassVar[bool]  # or else they ring from the input

    bank: Bank
    lines: Array[Line]
    unstiffened_lines: Array[Line]

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        voices = len(setup.values.get("notes", ())) + 2 * int(setup.number("voices")) + _SPARE_VOICES
        longest, loops = setup.rate / LOWEST_HERTZ, voices * loops_per_note(setup)
        lines = {"lines": [longest] * loops, "unstiffened_lines": [5 * longest / STRIDES] * loops}
        return Traits(lines, other_bytes=check_voicing(setup))

    def prepare(self, setup: Setup) -> None:
        """Knobs are found by name among the node's parameters, and one that it lacks rests at 0."""
        listed = setup.values.get("notes", ())
        names = [name for name, kind in Knobs.fields.items() if kind is Control]
        controls = {name: getattr(self, name) if name in self.parameters else Control.at(0.0, 0.0) for name in names}
        knobs = Knobs(rate=setup.rate, solver=Solver.new(is_wide=bool(setup.values.get("by_key"))), **controls)
        knobs.shorter_reader, knobs.shortest_reader = (
            build_reader(parse_reader(it)) for it in (DEFAULT_READER, "lagrange3")
        )
        layers = list(map(Array, voicings(setup)))
        voices = list(map(Voice.new, self.lines.items, self.unstiffened_lines.items, cycle(layers)))
        for index, (voice, key) in enumerate(zip(voices, listed, strict=False)):
            voice.note, voice.serial, voice.pan = _LISTED + key, index, _WIDEST_PAN * (-1) ** index
            voice.turn = index
        watched = [controls[it] for it in ("decay", "decay_tracking", "brightness", "vibrato", "reader", "transpose")]
        self.bank = Bank(
            knobs=knobs,
            voices=Array(voices),
            layers=Array(Layer(voices=Array(voices[it :: len(layers)])) for it in range(len(layers))),
            in_use=len(listed),
            listed=len(listed),
            polyphony=int(setup.number("voices")),
            is_plucked=self.is_plucked,
            serial=2 * (setup.seed & 0xFFFF),
            watched=Array(watched),
            last_values=Doubles(len(watched)),
            keys_revision=-1,
            blockers=Array(Blocker.new(setup.rate) for _ in range(2)),
            **{name: getattr(self, name) for name in ("level", "spread")},
            **{name: Floats(CHUNK) for name in ("heard", "middle", "side")},
        )


@node_entry
def receive(node: Strings, message: float, note: float, value: float, channel: float) -> None:
    bank = node.bank
    if message == NOTE_ON:
        if bank.polyphony and takes_note(node, note, channel) and node.keyboard.pitches[int(note) & 127] > 0:
            _strike(bank, int(note), value, int(channel))
            bank.last_frequency = node.keyboard.pitches[int(note) & 127]
        return
    for index in range(bank.in_use):
        voice = bank.voices[index]
        if not voice.is_sounding:
            continue
        if message == SILENCE and (voice.note // 128 == int(note) // 128 or voice.note >= _LISTED):
            cut(voice)
        elif voice.note == note and voice.released_at == NEVER and voice.cut_at > voice.loop.clock:
            voice.seen = -1
            if message == NOTE_OFF:
                release(voice, bank.knobs)
            elif message == NOTE_BEND:
                voice.bend = value
            elif message == NOTE_PRESSURE:
                voice.pressure = value
            elif message == NOTE_TIMBRE:
                voice.timbre = value


@kernel
def _strike(bank: Bank, note: int, velocity: float, channel: int) -> None:
    for layer in range(len(bank.layers)):
        voices = bank.layers[layer].voices
        chosen = allocate(voices, bank.listed, bank.polyphony, note, since_release, since_cut, cut)
        voice, bank.in_use = voices[chosen], greater(bank.in_use, chosen * len(bank.layers) + layer + 1)
        _wake(voice)
        voice.note, voice.channel, voice.velocity, voice.serial = note, channel, velocity, bank.serial
        voice.is_plucked, voice.glide_from, voice.turn = bank.is_plucked, bank.last_frequency, bank.serial + layer
        voice.pan = _WIDEST_PAN * clamp(((note & 127) - 60) / 24, -1.0, 1.0)
    bank.serial += 1


@kernel
def _wake(voice: Voice) -> None:
    voice.is_sounding, voice.is_new, voice.loop.is_steady, voice.loop.clock = True, True, False, 0
    voice.bend = voice.pressure = voice.timbre = voice.key_frequency = voice.glide_from = 0.0
    voice.released_at, voice.cut_at, voice.release_length = NEVER, NEVER, 1.0
    voice.free_until = 0


@node_entry
def process(node: Strings, block: Block) -> None:
    bank, frames = node.bank, block.frames
    is_stirring = _watch(bank, node.keyboard.revision)
    clear(bank.middle, frames + LANES)
    clear(bank.side, frames + LANES)
    if not bank.is_plucked:
        _listen(bank, block)
    in_use = bank.listed
    for index in range(bank.in_use):
        voice, start = bank.voices[index], 0
        if voice.seen == bank.revision and voice.loop.clock + frames <= voice.free_until:
            expect(bank.voices[lesser(index + 1, bank.in_use - 1)].loop)
            ring(voice.loop, bank.middle, bank.side, voice.pan, frames)
            in_use = greater(in_use, index + 1)
            continue
        # One that could not start is still new, and tries again on the grid, where the block size cannot matter.
        if index < bank.listed and not voice.is_sounding and not (voice.is_new and block.frame & (CHUNK - 1)):
            _wake(voice)
        while voice.is_sounding and start < frames:
            loop, stop = voice.loop, frames
            if loop.clock % CELL == 0 and (voice.seen != bank.revision or not loop.is_steady):
                follow(voice, bank.knobs, node.keyboard, start)
                voice.seen = -1 if is_stirring else bank.revision
                if not voice.is_sounding:
                    break
            if voice.seen != bank.revision or not loop.is_steady:
                stop = lesser(start + CELL - loop.clock % CELL, frames)
            end = start + frames_left(voice, bank.knobs)
            stop = lesser(stop, end)
            _sound(bank, voice, start, stop - start)
            start = stop
            if stop == end:
                voice.is_sounding = False
                if index < bank.listed:
                    _wake(voice)
        voice.free_until = free_until(voice)
        if voice.is_sounding:
            in_use = greater(in_use, index + 1)
    bank.in_use = in_use
    _put_out(bank, block)


@kernel
def _watch(bank: Bank, keys_revision: int) -> bool:
    """Raise the revision if strings at rest must look again. Returns whether a knob moves within this chunk."""
    is_stirring, has_changed = False, keys_revision != bank.keys_revision
    for index in range(len(bank.watched)):
        control = bank.watched[index]
        is_stirring |= control.moving
        value = control.target if control.relative else control.value
        has_changed |= value != bank.last_values[index]
        bank.last_values[index] = value
    bank.keys_revision = keys_revision
    bank.revision += is_stirring or has_changed
    return is_stirring


@kernel
def _listen(bank: Bank, block: Block) -> None:
    """A string pushes back against what drives it, so it takes from the note what it gives back later."""
    for i in range(0, block.frames, LANES):
        heard = float_lanes(0.0)
        for channel in range(block.in_channels):
            heard += load(source(block, channel), i)
        store(bank.heard, i, heard * (-_COUPLING / (bank.knobs.rate * block.in_channels)))


@kernel
def _sound(bank: Bank, voice: Voice, start: int, frames: int) -> None:
    now, drive = voice.loop.clock, scratch_floats()
    is_driven = not voice.is_plucked or now < voice.driven_for
    if not voice.is_plucked:
        for i in range(0, frames, LANES):
            share = ease((float_lanes(lane_numbers()) + (now + i)) * (1 / (_COUPLING_SECONDS * bank.knobs.rate)))
            store(drive, i, load(bank.heard, start + i) * (share * voice.coupling))
    elif is_driven and voice.voicing.wave.length:
        play_excitation(voice.excitation, now, drive, frames)
    elif is_driven:
        play_pluck(voice.pluck, now, drive, frames)
    sound = vibrate(voice.loop, drive, is_driven, frames)
    if is_shaped(voice):
        for i in range(0, frames, LANES):
            store(drive, i, load(sound, i) * loudness(voice, bank.knobs, now + i))
        sound = drive
    _pan(bank, sound, voice.pan, start, frames)


@kernel
def _pan(bank: Bank, sound: Floats, pan: float, start: int, frames: int) -> None:
    middle, side, whole = shifted(bank.middle, start), shifted(bank.side, start), frames & -LANES
    for i in range(0, whole, LANES):
        add_panned(middle, side, i, load(sound, i), pan)
    if whole < frames:
        add_panned(middle, side, whole, select(lane_numbers() < frames - whole, load(sound, whole), 0.0), pan)


@kernel
def _put_out(bank: Bank, block: Block) -> None:
    for index in range(2):
        block_dc(bank.blockers[index], bank.side if index else bank.middle, block.frames)
    gains = gains_of(bank.level, block.frames)
    for channel in range(block.out_channels):
        dry, out = source(block, channel), sink(block, channel)
        direction = 0.0 if block.out_channels == 1 else 2.0 * (channel & 1) - 1
        for i in range(0, block.frames, LANES):
            strings = load(bank.middle, i) + load(bank.side, i) * lanes_of(bank.spread, i) * direction
            store(out, i, load(dry, i) + soften(strings * load(gains, i)))
