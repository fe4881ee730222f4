from rtfd.effect.blocks import (
    LEVEL,
    AudioNode,
    Block,
    Control,
    gains_of,
    node_entry,
    quantity,
    scale_into,
    sink,
    source,
)


class Gain(AudioNode):
    """A change of level, or a place to sum several nodes.

    in ──► × level ──► out
    """

    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "60 dB", "Gain; -120 dB is silence", knob=("-60 dB", "12 dB"))


@node_entry
def process(gain: Gain, block: Block) -> None:
    gains = gains_of(gain.level, block.frames)
    for channel in range(block.out_channels):
        scale_into(sink(block, channel), source(block, channel), gains, block.frames)
