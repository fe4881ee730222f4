from rtfd.dsp.control import Control, Derived, derive
from rtfd.dsp.shapes import amplitude
from rtfd.effect.node import Effect, processor
from rtfd.effect.setup import Setup
from rtfd.engine.block import Block, sink, source
from rtfd.native.lanes import LANES, load, store
from rtfd.params.parameter import quantity
from rtfd.params.units import LEVEL


class Gain(Effect):
    """A change of level, or a place to sum several nodes.

    in ──► × level ──► out
    """

    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "60 dB", "Gain; -120 dB is silence", knob=("-60 dB", "12 dB"))

    gains: Derived

    def prepare(self, setup: Setup) -> None:
        self.gains = Derived.new()


@processor
def process(gain: Gain, block: Block) -> None:
    gains = derive(gain.gains, amplitude, gain.level, block.frames)
    for channel in range(block.out_channels):
        for i in range(0, block.frames, LANES):
            store(sink(block, channel), i, load(source(block, channel), i) * load(gains, i))
