from rtfd.dsp.chords.shifter import ChordShifter, advance, give, take
from rtfd.dsp.line import Line, write, write_lanes
from rtfd.dsp.readers.reader import chosen
from rtfd.dsp.shifter import Shifter, plan, read_shifted, speed_of
from rtfd.effect.blocks import (
    AMOUNT,
    INTERVAL,
    LANES,
    Array,
    AudioNode,
    Block,
    Control,
    Derived,
    Floats,
    Setup,
    Traits,
    choice,
    derive,
    equal_power,
    fixed,
    float_lanes,
    kernel,
    load,
    mix_into,
    node_entry,
    quantity,
    reader_choice,
    sink,
    source,
)

_CHORD = 1


class Harmonizer(AudioNode):
    """A pitch shifter: two heads take turns to read a delay line faster or slower than it is written.

    in ──┬──► line ──┬──► head A ──┬──► crossfade ──► mix ──► out
         │           ├──► head B ──┘        ▲          ▲
         │           └──► correlator ───────┘          │
         └─────────────────────────────────────────────┘

    The correlator splices where the signal repeats itself, so a single note from 50 Hz up stays smooth and in tune.
    A chord has no such place, and flutters more the denser it is. The shifted sound is from 1 to 35 ms late. All
    channels splice together, which keeps a stereo image.

    `mode: chord` finds each partial in the spectrum and moves it by itself, so chords and a piano's stretched partials
    stay clean and in tune. It is always 28 ms late, softens an attack a little, and has no use for `reader`.
    """

    shift: Control = quantity(INTERVAL, "12 st", "-24 st", "24 st", "The interval", smoothing=0.006)
    mix: Control = quantity(AMOUNT, "50%", "0%", "100%", "From dry alone to shifted alone, at equal power")
    mode: int = fixed(choice("note", ("note", "chord"), "What is played: one note at a time, or several"))
    reader: Control = reader_choice()

    chords: ChordShifter
    shifter: Shifter
    lines: Array[Line]  # each channel's, and then the guide if there are several
    guide: Line  # all the channels, for the correlator
    speeds: Derived

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        if setup.values["mode"] == "chord":
            size = ChordShifter.size_in_bytes(setup.rate, setup.channels)
            return Traits(other_tail=ChordShifter.tail(setup.rate), other_bytes=size)
        length = Shifter.line_length(setup.rate, setup.readers_minimum())
        return Traits(lines={"lines": [length] * (setup.channels + (setup.channels > 1))})

    def prepare(self, setup: Setup) -> None:
        if self.mode == _CHORD:
            self.chords = ChordShifter.new(setup.rate, setup.channels)
            return
        self.shifter = Shifter.new(setup.rate, setup.readers_minimum(), rises=setup.number("shift") > 0)
        self.guide = self.lines[-1]

    def readings(self, rate: float) -> dict[str, list[float]]:
        if self.mode == _CHORD:
            return {"delays": [1000 * ChordShifter.delay(rate) / rate]}
        gaps = (0.0, self.shifter.gap) if self.shifter.fading else (0.0,)
        return {"delays": [1000 * (self.shifter.delay + gap) / rate for gap in gaps]}


@node_entry
def process(node: Harmonizer, block: Block) -> None:
    speeds = derive(node.speeds, speed_of, node.shift, block.frames)
    if node.mode == _CHORD:
        _shift_chords(node.chords, speeds, block)
    else:
        _shift_note(node, speeds, block)
    for channel in range(block.out_channels):
        out = sink(block, channel)
        mix_into(out, equal_power, source(block, channel), out, node.mix, block.frames)


@kernel
def _shift_chords(chords: ChordShifter, speeds: Floats, block: Block) -> None:
    for channel in range(block.out_channels):
        take(chords, channel, source(block, channel), block.frames)
    advance(chords, speeds, block.frames)
    for channel in range(block.out_channels):
        give(chords, channel, sink(block, channel), block.frames)


@kernel
def _shift_note(node: Harmonizer, speeds: Floats, block: Block) -> None:
    for channel in range(block.out_channels):
        write(node.lines[channel], block.frame, source(block, channel), block.frames)
    if block.out_channels > 1:
        _write_guide(node.guide, block)
    start = 0
    while start < block.frames:
        stop = plan(node.shifter, speeds, node.guide, (block.frame, start, block.frames))
        for channel in range(block.out_channels):
            span = (block.frame, start, stop)
            read_shifted(node.shifter, chosen(node.reader), node.lines[channel], span, sink(block, channel))
        start = stop


@kernel
def _write_guide(guide: Line, block: Block) -> None:
    for i in range(0, block.frames, LANES):
        together = float_lanes(0.0)
        for channel in range(block.out_channels):
            # Unequal weights, so that channels in antiphase do not cancel.
            together += load(source(block, channel), i) * (0.625 if channel & 1 else 1.0)
        write_lanes(guide, block.frame + i, together)
