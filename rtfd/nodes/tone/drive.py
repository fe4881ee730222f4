from rtfd.dsp.control import CHUNK, Control, Derived, derive, lanes_of
from rtfd.dsp.overdrive import Overdrive, late_input, run_overdrive
from rtfd.dsp.shapes import amplitude
from rtfd.dsp.tone import Tone, tone_cutoff, toned
from rtfd.effect.node import Effect, processor
from rtfd.effect.setup import Setup
from rtfd.engine.block import Block, sink, source
from rtfd.native.lanes import LANES, load, store
from rtfd.native.memory import Array, Floats
from rtfd.params.parameter import SLOW, quantity
from rtfd.params.units import AMOUNT, LEVEL


class Drive(Effect):
    """An overdrive that does not alias.

    in ──┬──► × 8 ──► soft clip ──► ÷ 8 ──► tone ──► × level × mix ──► + ──► out
         └──► 31 samples ──► × (1 - mix) ──────────────────────────────┘

    A note that peaks at -14 dB keeps its peak at any drive. Everything is 31 samples late.
    """

    drive: Control = quantity(AMOUNT, "40%", "0%", "100%", "From clean to nearly square", smoothing=SLOW)
    tone: Control = tone_cutoff("6 kHz", "200 Hz", "The low-pass after the clipping")
    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "24 dB", "Of the driven sound", knob=("-24 dB", "12 dB"))
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to driven alone")

    overdrives: Array[Overdrive]
    filter: Tone
    gains: Derived
    driven: Floats

    def prepare(self, setup: Setup) -> None:
        self.overdrives = Array(Overdrive.new() for _ in range(setup.channels))
        self.filter = Tone.new(setup.channels, setup.most("tone"))
        self.gains, self.driven = Derived.new(), Floats(CHUNK)


@processor
def process(node: Drive, block: Block) -> None:
    gains = derive(node.gains, amplitude, node.level, block.frames)
    for channel in range(block.out_channels):
        overdrive, out = node.overdrives[channel], sink(block, channel)
        run_overdrive(overdrive, node.drive, block.frame, source(block, channel), node.driven, block.frames)
        dry, wet = (
            late_input(overdrive, block.frame),
            toned(node.filter, node.tone, channel, node.driven, out, block.frames),
        )
        for i in range(0, block.frames, LANES):
            mix = lanes_of(node.mix, i)
            store(out, i, load(dry, i) * (1 - mix) + load(wet, i) * load(gains, i) * mix)
