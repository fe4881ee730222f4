from typing import ClassVar

from rtfd.dsp.oscillator import Oscillator, wave
from rtfd.dsp.sync import BarLock, turn_with_bar
from rtfd.effect.blocks import (
    AMOUNT,
    ANGLE,
    LANES,
    LEVEL,
    SLOW,
    AudioNode,
    Block,
    Control,
    Doubles,
    Setup,
    float_lanes,
    gains_of,
    lanes_of,
    load,
    node_entry,
    quantity,
    shape_choice,
    sink,
    source,
    store,
    sweep_rate,
    sync_switch,
)


class Tremolo(AudioNode):
    """A wavering of loudness, from an amplifier's throb to a hard chop.

    in ──► × (1 - depth × (1 - wave) / 2) ──► level ──► out

    The gain swings between 1 and 1 - `depth`. With `sync`, a square is open for the first half of each cycle.
    A `stereo_phase` of 180 deg pans the sound from side to side.
    """

    stereo: ClassVar[bool] = True

    rate: Control = sweep_rate("5 Hz", knob=("0.5 Hz", "20 Hz"))
    depth: Control = quantity(AMOUNT, "50%", "0%", "100%", "How far the sound dips; at 100%, to silence")
    shape: Control = shape_choice()
    sync: Control = sync_switch()
    stereo_phase: Control = quantity(
        ANGLE, "0 deg", "-360 deg", "360 deg", "How far the right side leads", knob=("0 deg", "180 deg"), smoothing=SLOW
    )
    level: Control = quantity(LEVEL, "0 dB", "-24 dB", "12 dB", "Makes up for the dips")

    oscillator: Oscillator
    lock: BarLock
    waves: Doubles

    def prepare(self, setup: Setup) -> None:
        self.oscillator, self.lock = Oscillator.new(setup.seed), BarLock.new(setup.rate)


@node_entry
def process(tremolo: Tremolo, block: Block) -> None:
    frames, gains = block.frames, gains_of(tremolo.level, block.frames)
    turn_with_bar(tremolo.oscillator, tremolo.lock, tremolo.sync, tremolo.rate, block.transport, block.frame, frames)
    for side in range(2):
        wave(tremolo.oscillator, tremolo.shape, tremolo.stereo_phase, float(side), 0.0, tremolo.waves)
        for i in range(0, frames, LANES):
            dip = lanes_of(tremolo.depth, i) * float_lanes(0.5 - 0.5 * load(tremolo.waves, i))
            store(sink(block, side), i, load(source(block, side), i) * (1 - dip) * load(gains, i))
