from typing import ClassVar

from rtfd.dsp.line import Line, write
from rtfd.dsp.oscillator import Oscillator, sine_or_wave, wave
from rtfd.dsp.readers.reader import Reader, chosen, read_moving
from rtfd.dsp.swing import swing
from rtfd.dsp.sync import BarLock, turn_with_bar
from rtfd.dsp.tone import Tone, toned
from rtfd.dsp.voice_mix import MOST_VOICES, VoiceMix, voice_gains, weigh
from rtfd.effect.blocks import (
    AMOUNT,
    ANGLE,
    LANES,
    RATE,
    SLOW,
    Array,
    AudioNode,
    Block,
    Control,
    Doubles,
    Floats,
    Setup,
    Traits,
    centre_time,
    count,
    depth_time,
    kernel,
    load,
    node_entry,
    quantity,
    reader_choice,
    rests_at,
    shape_choice,
    sink,
    source,
    store,
    sweep_rate,
    sync_switch,
    tone_cutoff,
)

# Voices that shared one centre would add up in the bass and cancel just above it. These steps are uneven, so that
# the voices form no comb of their own.
_STAGGERS = (0.0, 0.0, 0.62, 0.27, 1.0, 0.43, 0.81, 0.13)
_CYCLES_APART = 101.0  # no change to a wave that repeats, but each voice has its own stretch of a random one


class Chorus(AudioNode):
    """Up to eight wavering copies of the input, spread across the stereo field.

    in ──┬──► tone ──► line ──┬──► swept reader 1 ──► pan ──┬──► + ──► out
         │                    └──► swept reader n ──► pan ──┘    ▲
         └───────────────────────────────────────────────────────┘

    Voices go left and right in turn, and one without a partner stays in the middle. The power stays the same
    whatever the mix and the number of voices. Each side of a stereo input keeps to its own side.
    `shimmer` adds the second, faster wobble of a string machine.
    """

    stereo: ClassVar[bool] = True

    delay: Control = centre_time("12 ms", "250 ms", knob=("2 ms", "40 ms"))
    depth: Control = depth_time("2 ms", "250 ms", knob_top="8 ms")
    rate: Control = sweep_rate("0.7 Hz", knob=("0.05 Hz", "10 Hz"))
    sync: Control = sync_switch()
    shape: Control = shape_choice()
    voices: Control = count(2, 1, MOST_VOICES, "How many copies", smoothing=SLOW)
    spread: Control = quantity(AMOUNT, "100%", "0%", "100%", "From all voices in the middle to fully left and right")
    spacing: Control = quantity(
        ANGLE,
        "137.5 deg",
        "-360 deg",
        "360 deg",
        "How far each voice's sweep leads the one before",
        knob=("0 deg", "180 deg"),
        smoothing=SLOW,
    )
    stagger: Control = quantity(
        AMOUNT, "70%", "0%", "100%", "Voices after the second lie up to this much beyond `delay`", smoothing=SLOW
    )
    shimmer: Control = quantity(
        AMOUNT, "0%", "0%", "100%", "The share of `depth` given to a second sine", smoothing=SLOW
    )
    shimmer_rate: Control = quantity(
        RATE, "6 Hz", "0 Hz", "2 kHz", "The second sine's rate", curve="log", knob=("2 Hz", "12 Hz")
    )
    tone: Control = tone_cutoff("20 kHz", "100 Hz", "The voices' low-pass")
    mix: Control = quantity(AMOUNT, "50%", "0%", "100%", "From dry alone to wet alone, at constant power")
    reader: Control = reader_choice()

    oscillators: Array[Oscillator]  # the sweep's and the shimmer's
    locks: Array[BarLock]
    sine_shape: Control
    staggers: Doubles
    centre: Control  # of the voice in hand
    positions: Doubles  # of each voice, at the end of the last chunk
    gains: VoiceMix
    lines: Array[Line]
    filter: Tone
    delays: Doubles
    shimmers: Doubles
    wet: Floats

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        setup.require_readable("delay", in_loop=False)
        return Traits(lines={"lines": [2 * setup.most("delay") + setup.most("depth")] * setup.channels})

    def prepare(self, setup: Setup) -> None:
        self.oscillators = Array(Oscillator.new(setup.seed) for _ in range(2))
        self.locks = Array(BarLock.new(setup.rate) for _ in range(2))
        self.sine_shape, self.centre = Control.at(0.0, 0.0), Control.at(0.0, 0.0)
        self.staggers, self.positions, self.gains = Doubles.table(_STAGGERS), Doubles(MOST_VOICES), VoiceMix.new()
        self.filter = Tone.new(setup.channels, setup.most("tone"))

    def readings(self, rate: float) -> dict[str, list[float]]:
        return {"delays": [1000 * self.positions[voice] / rate for voice in range(self.gains.sounding)]}


@node_entry
def process(chorus: Chorus, block: Block) -> None:
    reader, gains, wet, frames = chosen(chorus.reader), chorus.gains, chorus.wet, block.frames
    for index in range(2):
        oscillator, rate = chorus.oscillators[index], chorus.shimmer_rate if index else chorus.rate
        turn_with_bar(oscillator, chorus.locks[index], chorus.sync, rate, block.transport, block.frame, frames)
    weigh(gains, chorus.voices, chorus.spread, chorus.mix, frames)
    for channel in range(block.in_channels):  # The tone filter comes before the line, where one serves all the voices.
        dull = toned(chorus.filter, chorus.tone, channel, source(block, channel), wet, block.frame, frames)
        write(chorus.lines[channel], block.frame, dull, frames)
    stride, dry_gains = gains.stride, gains.dry
    for voice in range(gains.sounding):
        _sweep(chorus, reader, voice, frames)
        has_read = False
        for side in range(2):
            out, dry, wet_gains = sink(block, side), source(block, side), voice_gains(gains, voice, side)
            if stride == 0 and voice > 0 and wet_gains[0] == 0:
                continue
            if not has_read or block.in_channels > 1:
                line, has_read = chorus.lines[side if block.in_channels > 1 else 0], True
                read_moving(reader, line, block.frame, chorus.delays, wet, frames, chorus.positions[voice])
            for i in range(0, frames, LANES):
                so_far = load(out, i) if voice else load(dry, i) * load(dry_gains, i * stride)
                store(out, i, so_far + load(wet, i) * load(wet_gains, i * stride))
        chorus.positions[voice] = chorus.delays[frames - 1]


@kernel
def _sweep(chorus: Chorus, reader: Reader, voice: int, frames: int) -> None:
    """Put a voice's delays in `delays`."""
    delays, shimmers, centre, stagger = chorus.delays, chorus.shimmers, chorus.delay, chorus.staggers[voice]
    oscillator, ahead = chorus.oscillators[0], voice * _CYCLES_APART
    if rests_at(chorus.shimmer, 0.0):
        sine_or_wave(oscillator, chorus.shape, chorus.spacing, float(voice), ahead, delays)
    else:
        wave(oscillator, chorus.shape, chorus.spacing, float(voice), ahead, delays)
        wave(chorus.oscillators[1], chorus.sine_shape, chorus.spacing, float(voice), ahead, shimmers)
        for i in range(0, frames, LANES):
            store(delays, i, load(delays, i) + (load(shimmers, i) - load(delays, i)) * load(chorus.shimmer.values, i))
    if stagger:
        centre = chorus.centre
        for i in range(0, frames, LANES):
            store(centre.values, i, load(chorus.delay.values, i) * (1 + stagger * load(chorus.stagger.values, i)))
        centre.value, centre.moving = centre.values[0], chorus.delay.moving or chorus.stagger.moving
    swing(centre, chorus.depth, reader, oscillator, delays)
