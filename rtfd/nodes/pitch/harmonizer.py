from rtfd.dsp.control import Control, Derived, derive
from rtfd.dsp.line import Line, write, write_lanes
from rtfd.dsp.oscillator import quarter_sine
from rtfd.dsp.readers.reader import chosen
from rtfd.dsp.shifter import Shifter, plan, read_shifted, speed_of
from rtfd.effect.node import Effect, processor
from rtfd.effect.setup import Setup
from rtfd.engine.block import Block, sink, source
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, load, store
from rtfd.native.memory import Array
from rtfd.params.parameter import quantity, reader_choice
from rtfd.params.units import AMOUNT, INTERVAL


class Harmonizer(Effect):
    """A pitch shifter: two heads take turns to read a delay line faster or slower than it is written.

    in ──┬──► line ──┬──► head A ──┬──► crossfade ──► mix ──► out
         │           ├──► head B ──┘        ▲          ▲
         │           └──► correlator ───────┘          │
         └─────────────────────────────────────────────┘

    The correlator splices where the signal repeats itself, so a single note from 50 Hz up stays smooth and in tune.
    A chord has no such place, and flutters more the denser it is. The shifted sound is from 1 to 35 ms late. All
    channels splice together, which keeps a stereo image.
    """

    shift: Control = quantity(INTERVAL, "12 st", "-24 st", "24 st", "The interval", smoothing=0.006)
    mix: Control = quantity(AMOUNT, "50%", "0%", "100%", "From dry alone to shifted alone, at equal power")
    reader: Control = reader_choice()

    shifter: Shifter
    lines: Array[Line]
    guide: Line  # all the channels, for the correlator
    speeds: Derived
    dry_gains: Derived
    wet_gains: Derived

    def prepare(self, setup: Setup) -> None:
        self.shifter = Shifter.new(setup.rate, setup.readers_minimum(), rises=setup.number("shift") > 0)
        self.lines = setup.lines(setup.channels, self.shifter.line_length)
        self.guide = setup.line(self.shifter.line_length) if setup.channels > 1 else self.lines[0]
        self.speeds, self.dry_gains, self.wet_gains = Derived.new(), Derived.new(), Derived.new()

    def readings(self, rate: float) -> dict[str, list[float]]:
        gaps = (0.0, self.shifter.gap) if self.shifter.fading else (0.0,)
        return {"delays": [1000 * (self.shifter.delay + gap) / rate for gap in gaps]}


@processor
def process(node: Harmonizer, block: Block) -> None:
    for channel in range(block.out_channels):
        write(node.lines[channel], block.frame, source(block, channel), block.frames)
    if block.out_channels > 1:
        _write_guide(node.guide, block)
    speeds, start = derive(node.speeds, speed_of, node.shift, block.frames), 0
    while start < block.frames:
        stop = plan(node.shifter, speeds, node.guide, (block.frame, start, block.frames))
        for channel in range(block.out_channels):
            span = (block.frame, start, stop)
            read_shifted(node.shifter, chosen(node.reader), node.lines[channel], span, sink(block, channel))
        start = stop
    dry_gains = derive(node.dry_gains, _dry_gain, node.mix, block.frames)
    wet_gains = derive(node.wet_gains, quarter_sine, node.mix, block.frames)
    for channel in range(block.out_channels):
        dry, out = source(block, channel), sink(block, channel)
        for i in range(0, block.frames, LANES):
            store(out, i, load(dry, i) * load(dry_gains, i) + load(out, i) * load(wet_gains, i))


@kernel
def _dry_gain(mix: float) -> float:
    return float(quarter_sine(1 - mix))


@kernel
def _write_guide(guide: Line, block: Block) -> None:
    for i in range(0, block.frames, LANES):
        together = float_lanes(0.0)
        for channel in range(block.out_channels):
            # Unequal weights, so that channels in antiphase do not cancel.
            together += load(source(block, channel), i) * (0.625 if channel & 1 else 1.0)
        write_lanes(guide, block.frame + i, together)
