import math

from rtfd.dsp.correction import Corrector, move_head, steer
from rtfd.dsp.degrees import Degrees, add_degree, choose_degree, degree_pitch, tune_degrees
from rtfd.dsp.line import Line, window, write
from rtfd.dsp.pitch_follower import PitchFollower, follow_pitch, is_estimating
from rtfd.dsp.readers.reader import chosen
from rtfd.dsp.shifter import read_shifted
from rtfd.effect.blocks import (
    AMOUNT,
    LET_GO,
    NOTE_BEND,
    NOTE_OFF,
    NOTE_ON,
    RATE,
    SILENCE,
    TIME,
    Array,
    Block,
    Control,
    Setup,
    Struct,
    Traits,
    choice,
    cold,
    equal_gain,
    fixed,
    kernel,
    mix_into,
    node_entry,
    quantity,
    reader_choice,
    sink,
    source,
)
from rtfd.effect.tuned import Tuned, write_guide
from rtfd.params.parameter import midi_channel
from rtfd.params.scales import scale_choice

_MOST_HELD = 128


class HeldKey(Struct):
    is_down: bool
    note: int
    channel: int  # whose bend it follows
    bend: float


class Retune(Tuned):
    """A pitch corrector: it moves a voice or a one-note instrument to the nearest key of the tuning.

    in ──┬──► line ──► head ──► out
         │              ▲
         └──► pitch ──► nearest key

    The head reads faster or slower than the line is written, and jumps back by whole periods. Breath, consonants and
    chords pass unchanged, 6.5 ms late. All channels move together, which keeps a stereo image.
    """

    target: Control = choice("tuning", ("tuning", "keys"), "The nearest key of the tuning, or the nearest that is held")
    notes: Control = scale_choice("With `target: tuning`, the notes that may be sung, in any octave")
    time: Control = quantity(
        TIME,
        "40 ms",
        "0 ms",
        "2 s",
        "How long a correction takes; 0 is at once, and 200 ms or more spares a vibrato",
        knob=("0 ms", "400 ms"),
        smoothing=0.0,
    )
    amount: Control = quantity(AMOUNT, "100%", "0%", "100%", "How much of the way to the key it goes")
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to corrected alone")
    channel: Control = midi_channel("The MIDI channel whose keys steer it; for an MPE zone, its manager's")
    lowest: float = fixed(quantity(RATE, "40 Hz", "25 Hz", "500 Hz", "The lowest pitch that it follows", curve="log"))
    reader: Control = reader_choice("sinc32")

    follower: PitchFollower
    corrector: Corrector
    scale: Degrees
    chord: Degrees  # of the held keys
    held: Array[HeldKey]
    wanted: float  # a pitch, or NaN
    lines: Array[Line]  # each channel's, and then the guide if there are several
    guide: Line

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        length = Corrector.line_length(setup.rate, setup.readers_minimum(), 1 / setup.number("lowest"))
        lines = [length] * (setup.channels + (setup.channels > 1))
        return Traits(lines={"lines": lines}, latency=Corrector.latency_at(setup.rate))

    def prepare(self, setup: Setup) -> None:
        self.follower = PitchFollower.new(setup.rate, self.lowest * setup.rate)
        self.corrector = Corrector.new(setup.rate, setup.readers_minimum())
        self.scale, self.chord = Degrees.new(setup.rate), Degrees.new(setup.rate)
        self.held, self.guide, self.wanted = Array(HeldKey() for _ in range(_MOST_HELD)), self.lines[-1], math.nan

    def readings(self, rate: float) -> dict[str, list[float]]:
        """In semitones, where 69 is the tuning's A4, if its key has a pitch near that."""
        a4, wanted = self.keyboard.pitches[69] * rate, self.wanted
        offset = 12 * math.log2(a4 / 440) if 370 < a4 < 523 else 0.0
        pitches = (self.follower.pitch, wanted) if self.follower.is_pitched else ()
        return {"pitches": [it - offset - self.keyboard.transpose[0] for it in pitches if not math.isnan(it)]}


@node_entry
def receive(node: Retune, message: float, note: float, value: float, channel: float) -> None:
    is_new = message == NOTE_ON and (node.channel.target == 0 or node.channel.target == channel + 1)
    for index in range(_MOST_HELD):
        key = node.held[index]
        is_it, is_silenced = key.note == note, message == SILENCE and key.note >> 7 == int(note) >> 7
        if (is_it and message in (NOTE_ON, NOTE_OFF)) or is_silenced or (message == LET_GO and value != 0):
            key.is_down = False
        elif is_it and message == NOTE_BEND:
            key.bend = value
        if is_new and not key.is_down:
            key.is_down, key.note, key.channel, key.bend, is_new = True, int(note), int(channel), 0.0, False


@node_entry
def process(node: Retune, block: Block) -> None:
    for channel in range(block.out_channels):
        write(node.lines[channel], block.frame, source(block, channel), block.frames)
    if block.out_channels > 1:
        write_guide(node.guide, block)
    corrector, start = node.corrector, 0
    while start < block.frames:
        until = follow_pitch(node.follower, node.guide, (block.frame, start, block.frames))
        if is_estimating(node.follower, block.frame + start):
            _aim(node, block.frame + start, start)
        while start < until:
            stop = move_head(corrector, node.follower, node.guide, (block.frame, start, until))
            for channel in range(block.out_channels):
                span = (block.frame, start, stop)
                read_shifted(corrector.heads, chosen(node.reader), node.lines[channel], span, sink(block, channel))
            start = stop
    for channel in range(block.out_channels):
        out, dry = sink(block, channel), window(node.lines[channel], block.frame - corrector.latency, 0)
        mix_into(out, equal_gain, dry, out, node.mix, block.frames)


@cold
def _aim(node: Retune, frame: int, i: int) -> None:
    follower, node.wanted = node.follower, math.nan
    if follower.is_pitched:
        degrees = _held_pitches(node) if node.target.value else _scale_pitches(node)
        if degrees.count:
            node.wanted = degree_pitch(degrees, choose_degree(degrees, follower.pitch, follower.age))
    steer(node.corrector, follower, frame, (node.wanted, node.amount.values[i], node.time.values[i]))


@kernel
def _scale_pitches(node: Retune) -> Degrees:
    tune_degrees(node.scale, node.keyboard.pitches, node.keyboard.transpose[0], node.notes.value)
    return node.scale


@kernel
def _held_pitches(node: Retune) -> Degrees:
    keys, node.chord.count = node.keyboard, 0
    for index in range(_MOST_HELD):
        key = node.held[index]
        if key.is_down and keys.pitches[key.note & 127] > 0:
            bend = keys.transpose[0] + keys.bends[key.channel] + key.bend
            add_degree(node.chord, node.chord.zero + 12 * math.log2(keys.pitches[key.note & 127]) + bend)
    return node.chord
