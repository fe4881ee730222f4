from rtfd.dsp.overdrive import LATENCY, Overdrive, late_input, run_overdrive
from rtfd.dsp.tone import Tone, toned
from rtfd.effect.blocks import (
    AMOUNT,
    LEVEL,
    SLOW,
    Array,
    AudioNode,
    Block,
    Control,
    Floats,
    Setup,
    Traits,
    equal_gain,
    gains_of,
    mix_into,
    node_entry,
    quantity,
    scale_into,
    sink,
    source,
    tone_cutoff,
)


class Drive(AudioNode):
    """An overdrive that does not alias.

    in ──┬──► × 8 ──► soft clip ──► ÷ 8 ──► tone ──► × level × mix ──► + ──► out
         └──► 31 samples ──► × (1 - mix) ──────────────────────────────┘

    A note that peaks at -14 dB keeps its peak at any drive. Its latency is 31 samples.
    """

    drive: Control = quantity(AMOUNT, "40%", "0%", "100%", "From clean to nearly square", smoothing=SLOW)
    tone: Control = tone_cutoff("6 kHz", "200 Hz", "The low-pass after the clipping")
    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "24 dB", "Of the driven sound", knob=("-24 dB", "12 dB"))
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to driven alone")

    overdrives: Array[Overdrive]
    filter: Tone
    driven: Floats

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        return Traits(latency=LATENCY)

    def prepare(self, setup: Setup) -> None:
        self.overdrives = Array(Overdrive.new() for _ in range(setup.channels))
        self.filter = Tone.new(setup.channels, setup.most("tone"))


@node_entry
def process(node: Drive, block: Block) -> None:
    gains = gains_of(node.level, block.frames)
    for channel in range(block.out_channels):
        overdrive, out = node.overdrives[channel], sink(block, channel)
        run_overdrive(overdrive, node.drive, block.frame, source(block, channel), node.driven, block.frames)
        scale_into(out, toned(node.filter, node.tone, channel, node.driven, out, block.frames), gains, block.frames)
        mix_into(out, equal_gain, late_input(overdrive, block.frame), out, node.mix, block.frames)
