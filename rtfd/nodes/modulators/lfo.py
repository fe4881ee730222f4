from typing import ClassVar

from rtfd.dsp.oscillator import Oscillator, sine_or_wave
from rtfd.dsp.sine import SPAN
from rtfd.dsp.sync import BarLock, turn_with_bar
from rtfd.effect.blocks import (
    ANGLE,
    RATE,
    SLOW,
    Block,
    Control,
    Modulator,
    Setup,
    node_entry,
    quantity,
    shape_choice,
    sync_switch,
)


class Lfo(Modulator):
    """A wave from -1 to 1, for `modulate`. A sine starts at phase 0.

    rate ──► phase + offset ──► shape ──► signal
    """

    listens: ClassVar[bool] = False

    shape: Control = shape_choice()
    rate: Control = quantity(RATE, "1 Hz", "0 Hz", "20 kHz", "Cycles a second", curve="log", knob=("0.02 Hz", "20 Hz"))
    sync: Control = sync_switch()
    phase: Control = quantity(
        ANGLE, "0 deg", "-360 deg", "360 deg", "How far ahead it starts", knob=("0 deg", "360 deg"), smoothing=SLOW
    )

    oscillator: Oscillator
    lock: BarLock

    def prepare(self, setup: Setup) -> None:
        self.oscillator, self.lock = Oscillator.new(setup.seed), BarLock.new(setup.rate)
        self.sine = self.oscillator.sine


@node_entry
def process(lfo: Lfo, block: Block) -> None:
    turn_with_bar(lfo.oscillator, lfo.lock, lfo.sync, lfo.rate, block.transport, block.frame, block.frames)
    if sine_or_wave(lfo.oscillator, lfo.shape, lfo.phase, 1.0, 0.0, lfo.signal) and not lfo.lock.is_busy:
        block.idle_until = (block.frame & -SPAN) + SPAN
