from rtfd.dsp.low_cut import LowCut, cut_lows, use_cut
from rtfd.dsp.offset import Offset, without_offset
from rtfd.dsp.overdrive import Overdrive, late_input, run_overdrive
from rtfd.dsp.oversampling import LATENCY
from rtfd.dsp.shapes import ease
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
    Lanes,
    Setup,
    Traits,
    equal_gain,
    gains_of,
    kernel,
    lanes_of,
    mix_into,
    node_entry,
    quantity,
    rests_at,
    scale_into,
    sink,
    source,
    tone_cutoff,
)

_COUPLING_HERTZ = 10.0  # takes off the DC that uneven clipping makes


class Drive(AudioNode):
    """An overdrive that does not alias.

    in ──┬──► × 8 ──► soft clip ──► ÷ 8 ──► tone ──► × level × mix ──► + ──► out
         └──► 31 samples ──► × (1 - mix) ──────────────────────────────┘

    A note that peaks at -14 dB keeps its peak at any drive. Its latency is 31 samples. `even` clips one half of the
    wave before the other, as a single valve does, which adds the octave and the other even harmonics.
    """

    drive: Control = quantity(AMOUNT, "40%", "0%", "100%", "From clean to nearly square", smoothing=SLOW)
    even: Control = quantity(AMOUNT, "0%", "0%", "100%", "From odd harmonics alone to even ones too", smoothing=SLOW)
    tone: Control = tone_cutoff("6 kHz", "200 Hz", "The low-pass after the clipping")
    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "24 dB", "Of the driven sound", knob=("-24 dB", "12 dB"))
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to driven alone")

    offsets: Array[Offset]
    overdrives: Array[Overdrive]
    coupling: LowCut
    filter: Tone
    driven: Floats

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        return Traits(latency=LATENCY)

    def prepare(self, setup: Setup) -> None:
        self.offsets = Array(Offset.new(setup.rate) for _ in range(setup.channels))
        self.overdrives = Array(Overdrive.new(self.even) for _ in range(setup.channels))
        self.coupling = LowCut.new(_COUPLING_HERTZ / setup.rate, setup.channels)
        self.filter = Tone.new(setup.channels, setup.most("tone"))


@node_entry
def process(node: Drive, block: Block) -> None:
    gains = gains_of(node.level, block.frames)
    use_cut(node.coupling, not rests_at(node.even, 0.0), block.frame, block.frames)
    for channel in range(block.out_channels):
        overdrive, out = node.overdrives[channel], sink(block, channel)
        dry = without_offset(node.offsets[channel], source(block, channel), node.driven, block.frame, block.frames)
        run_overdrive(overdrive, node.drive, block.frame, dry, node.driven, block.frames)
        cut_lows(node.coupling, channel, node.driven, (0, block.frames), _coupled, node)
        dull = toned(node.filter, node.tone, channel, node.driven, out, block.frame, block.frames)
        scale_into(out, dull, gains, block.frames)
        mix_into(out, equal_gain, late_input(overdrive, block.frame), out, node.mix, block.frames)


@kernel
def _coupled(node: Drive, i: int) -> Lanes:
    return ease(lanes_of(node.even, i) * 20)
