from rtfd.dsp.line import Line, write
from rtfd.dsp.oscillator import Oscillator, sine_or_wave
from rtfd.dsp.readers.reader import chosen, read_moving
from rtfd.dsp.swing import swing
from rtfd.dsp.sync import BarLock, turn_with_bar
from rtfd.effect.blocks import (
    Array,
    AudioNode,
    Block,
    Control,
    Doubles,
    Setup,
    Traits,
    centre_time,
    depth_time,
    node_entry,
    reader_choice,
    shape_choice,
    sink,
    source,
    sweep_rate,
    sync_switch,
)


class Vibrato(AudioNode):
    """A wavering of pitch, with no dry signal.

    in ──► line ──► swept reader ──► out

    With a sine, the frequency swings by ±2π × rate × depth of itself: 0.5 ms at 5 Hz is ±27 cents.
    All channels waver together. The sound is `delay` late, so keep that little longer than `depth`.
    """

    delay: Control = centre_time("4 ms", "250 ms", knob=("1 ms", "20 ms"))
    depth: Control = depth_time("0.5 ms", "250 ms", knob_top="3 ms")
    rate: Control = sweep_rate("5 Hz", knob=("0.5 Hz", "14 Hz"))
    sync: Control = sync_switch()
    shape: Control = shape_choice()
    reader: Control = reader_choice()

    oscillator: Oscillator
    lock: BarLock
    lines: Array[Line]
    delays: Doubles
    last_delay: float

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        setup.require_readable("delay", in_loop=False)
        return Traits(lines={"lines": [setup.most("delay") + setup.most("depth")] * setup.channels})

    def prepare(self, setup: Setup) -> None:
        self.oscillator, self.lock = Oscillator.new(setup.seed), BarLock.new(setup.rate)

    def readings(self, rate: float) -> dict[str, list[float]]:
        return {"delays": [1000 * self.delays[0] / rate]}


@node_entry
def process(vibrato: Vibrato, block: Block) -> None:
    reader, delays, frames = chosen(vibrato.reader), vibrato.delays, block.frames
    turn_with_bar(vibrato.oscillator, vibrato.lock, vibrato.sync, vibrato.rate, block.transport, block.frame, frames)
    sine_or_wave(vibrato.oscillator, vibrato.shape, vibrato.shape, 0.0, 0.0, delays)  # It leads by no control.
    swing(vibrato.delay, vibrato.depth, reader, vibrato.oscillator, delays)
    for channel in range(block.out_channels):
        line, out = vibrato.lines[channel], sink(block, channel)
        write(line, block.frame, source(block, channel), frames)
        read_moving(reader, line, block.frame, delays, out, frames, vibrato.last_delay)
    vibrato.last_delay = delays[frames - 1]
