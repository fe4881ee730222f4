import math

from rtfd.dsp.chords.shifter import ChordShifter, advance, give, take
from rtfd.dsp.control import next_chunk
from rtfd.dsp.degrees import tune_degrees
from rtfd.dsp.harmony import Harmony, aim, glide
from rtfd.dsp.line import Line, write
from rtfd.dsp.pitch_follower import follow_pitch, is_estimating
from rtfd.dsp.readers.reader import chosen
from rtfd.dsp.shifter import Shifter, plan, read_shifted, restart, speed_of
from rtfd.dsp.unison import Unison, give_way, next_change, watch_speeds
from rtfd.effect.blocks import (
    AMOUNT,
    INTERVAL,
    Array,
    Block,
    Control,
    Derived,
    Floats,
    Setup,
    Traits,
    choice,
    count,
    derive,
    equal_power,
    fixed,
    kernel,
    mix_into,
    node_entry,
    quantity,
    reader_choice,
    rests_at,
    sink,
    source,
)
from rtfd.effect.tuned import Tuned, write_guide
from rtfd.native.lanes import floor
from rtfd.params.scales import scale_choice

_CHORD = 1


class Harmonizer(Tuned):
    """A pitch shifter, by a fixed interval or by steps of a key's scale.

    in ──┬──► line ──┬──► head A ──┬──► crossfade ──► mix ──► out
         │           ├──► head B ──┘        ▲          ▲
         │           └──► correlator ───────┘          │
         └─────────────────────────────────────────────┘

    In `mode: note`, two heads take turns to read a line faster or slower than it is written. The correlator splices
    where the signal repeats itself, so a single note from 50 Hz up stays smooth and in tune, and is from 1 to 35 ms
    late. A chord has no such place, and flutters more the denser it is. All channels splice together.

    `mode: chord` finds each partial in the spectrum and moves it by itself, so chords and a piano's stretched partials
    stay clean and in tune. It is always 28 ms late, softens an attack a little, and has no use for `reader`.

    With a `scale` or `steps`, it follows one note at a time and ignores `shift`. At rest on the unison, it passes its
    input on unchanged. See [shifting pitch](pitch.md#shifting-pitch).
    """

    shift: Control = quantity(INTERVAL, "12 st", "-24 st", "24 st", "The interval", smoothing=0.006)
    mix: Control = quantity(AMOUNT, "50%", "0%", "100%", "From dry alone to shifted alone, at equal power")
    mode: int = fixed(choice("note", ("note", "chord"), "What is played: one note at a time, or several"))
    scale: Control = scale_choice("The key that the harmony stays in; with `all`, a step is a key of the tuning")
    steps: Control = count(0, -24, 24, "The interval in steps of the scale: 2 is a third up", smoothing=0.0)
    reader: Control = reader_choice()

    chords: ChordShifter
    shifter: Shifter
    harmony: Harmony
    unison: Unison
    follows_until: int  # The pitch follower stops on the grid of chunks, whatever the block size.
    is_parked: bool  # The heads are not heard.
    lines: Array[Line]  # each channel's, and then the guide if there are several; for chords, the guide alone
    guide: Line  # all the channels, for the correlator and the pitch
    speeds: Derived

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        if setup.values["mode"] == "chord":
            size = ChordShifter.size_in_bytes(setup.rate, setup.channels)
            return Traits(lines={"lines": [0]}, other_tail=ChordShifter.tail(setup.rate), other_bytes=size)
        length = Shifter.line_length(setup.rate, setup.readers_minimum())
        return Traits(lines={"lines": [length] * (setup.channels + (setup.channels > 1))})

    def prepare(self, setup: Setup) -> None:
        is_in_steps = setup.number("scale") != 0 or setup.number("steps") != 0
        interval = setup.number("steps" if is_in_steps else "shift")
        self.harmony, self.unison = Harmony.new(setup.rate, is_in_steps), Unison.new(setup.rate, is_there=interval == 0)
        self.guide = self.lines[-1]
        if self.mode == _CHORD:
            self.chords = ChordShifter.new(setup.rate, setup.channels)
        else:
            self.shifter = Shifter.new(setup.rate, setup.readers_minimum(), rises=interval > 0)

    def readings(self, rate: float) -> dict[str, list[float]]:
        if self.unison.share == 1:
            return {"delays": [0.0]}
        if self.mode == _CHORD:
            return {"delays": [1000 * ChordShifter.delay(rate) / rate]}
        gaps = (0.0, self.shifter.gap) if self.shifter.fading else (0.0,)
        return {"delays": [1000 * (self.shifter.delay + gap) / rate for gap in gaps]}


@node_entry
def process(node: Harmonizer, block: Block) -> None:
    write_guide(node.guide, block)
    speeds = _speeds(node, block)
    watch_speeds(node.unison, speeds, block.frames)
    if node.mode == _CHORD:
        _shift_chords(node.chords, speeds, block)
    else:
        _shift_note(node, speeds, block)
    for channel in range(block.out_channels):
        dry, out = source(block, channel), sink(block, channel)
        mix_into(out, equal_power, dry, out, node.mix, block.frames)
        give_way(node.unison, dry, out, block.frames)


@kernel
def _speeds(node: Harmonizer, block: Block) -> Floats:
    plain, harmony, start = derive(node.speeds, speed_of, node.shift, block.frames), node.harmony, 0
    is_plain = rests_at(node.steps, 0.0) and rests_at(node.scale, 0.0) and math.isnan(harmony.speed)
    if not is_plain:
        node.follows_until = next_chunk(block.frame)
    if block.frame >= node.follows_until:
        return plain
    while start < block.frames:
        stop = follow_pitch(harmony.follower, node.guide, (block.frame, start, block.frames))
        if is_estimating(harmony.follower, block.frame + start):
            steps, scale, harmony.wanted = floor(node.steps.values[start] + 0.5), node.scale.value, math.nan
            tune_degrees(harmony.degrees, node.keyboard.pitches, node.keyboard.transpose[0], scale)
            if (steps != 0 or scale != 0) and harmony.degrees.count:
                aim(harmony, int(steps))
        glide(harmony, plain, start, stop)
        start = stop
    return harmony.speeds


@kernel
def _shift_chords(chords: ChordShifter, speeds: Floats, block: Block) -> None:
    for channel in range(block.out_channels):
        take(chords, channel, source(block, channel), block.frames)
    advance(chords, speeds, block.frames)
    for channel in range(block.out_channels):
        give(chords, channel, sink(block, channel), block.frames)


@kernel
def _shift_note(node: Harmonizer, speeds: Floats, block: Block) -> None:
    for channel in range(block.out_channels * (block.out_channels > 1)):
        write(node.lines[channel], block.frame, source(block, channel), block.frames)
    start = 0
    while start < block.frames:
        is_parked = node.unison.shares[start] == 1
        if node.is_parked and not is_parked:
            restart(node.shifter, node.guide, block.frame + start)
        until, node.is_parked = next_change(node.unison, start, block.frames), is_parked
        stop = plan(node.shifter, speeds, node.guide, (block.frame, start, until))
        for channel in range(block.out_channels):
            span = (block.frame, start, stop)
            read_shifted(node.shifter, chosen(node.reader), node.lines[channel], span, sink(block, channel))
        start = stop
