import math
from typing import ClassVar

from rtfd.dsp.exponential import exponential
from rtfd.dsp.filters import prewarped
from rtfd.dsp.oscillator import Oscillator, wave
from rtfd.dsp.shapes import ease
from rtfd.dsp.sync import BarLock, turn_with_bar
from rtfd.effect.blocks import (
    AMOUNT,
    ANGLE,
    INTERVAL,
    LANES,
    LEVEL,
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
    address_of,
    copy_bytes,
    copy_into,
    count,
    equal_gain,
    gains_of,
    kernel,
    lanes_of,
    lesser,
    load,
    mixed,
    node_entry,
    quantity,
    rests_at,
    shape_choice,
    sink,
    source,
    square_root,
    store,
    sweep_rate,
    sync_switch,
)

_MOST_STAGES = 12
_NEPERS_PER_SEMITONE = math.log(2) / 12


class Phaser(AudioNode):
    """Swept notches that are not evenly spaced: the input, mixed with itself after a chain of allpass filters.

    in ──┬──► + ──► allpass ──► allpass ──► … ──┬──► × mix ──► + ──► level ──► out
         │    ▲                                 │              ▲
         │    └─ feedback ◄─────────────────────┘              │
         └──────────────────────────────► × (1 - mix) ─────────┘

    Every two stages make a notch. With N stages they lie at `frequency` × tan(90° × k / N), for odd k below N; toward
    half the sample rate they crowd together, as tan(π f / rate) takes the place of each frequency f. Positive feedback
    rings between the notches, and negative feedback in their place. The loop has no delay, as in a pedal.
    """

    stereo: ClassVar[bool] = True

    stages: Control = count(4, 2, _MOST_STAGES, "How many allpass filters", smoothing=SLOW)
    frequency: Control = quantity(
        RATE,
        "700 Hz",
        "50 Hz",
        "10 kHz",
        "The middle of the sweep",
        curve="log",
        knob=("200 Hz", "3 kHz"),
        smoothing=SLOW,
    )
    depth: Control = quantity(
        INTERVAL, "18 st", "0 st", "36 st", "The swing to either side of `frequency`", smoothing=SLOW
    )
    rate: Control = sweep_rate("0.5 Hz", knob=("0.05 Hz", "10 Hz"))
    sync: Control = sync_switch()
    shape: Control = shape_choice()
    feedback: Control = quantity(AMOUNT, "0%", "-95%", "95%", "How much goes round again", smoothing=SLOW)
    mix: Control = quantity(AMOUNT, "50%", "0%", "100%", "From dry alone to wet alone; the notches are deepest at 50%")
    level: Control = quantity(LEVEL, "0 dB", "-24 dB", "12 dB", "Makes up for the notches, which take 3 dB on average")
    stereo_phase: Control = quantity(
        ANGLE,
        "0 deg",
        "-360 deg",
        "360 deg",
        "How far the right sweep leads",
        knob=("0 deg", "180 deg"),
        smoothing=SLOW,
    )

    oscillator: Oscillator
    lock: BarLock
    has_parted: bool  # the two sides are no longer the same
    states: Array[Doubles]  # for each side, of each stage
    tunings: Doubles  # the share of its input that a stage's low-pass takes in, at each frame
    wet: Floats

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        return Traits(other_tail=0.05 * setup.rate)

    def prepare(self, setup: Setup) -> None:
        self.oscillator, self.lock = Oscillator.new(setup.seed), BarLock.new(setup.rate)
        self.has_parted, self.states = setup.channels > 1, Array(Doubles(_MOST_STAGES + 1) for _ in range(2))


@node_entry
def process(phaser: Phaser, block: Block) -> None:
    frames, gains = block.frames, gains_of(phaser.level, block.frames)
    turn_with_bar(phaser.oscillator, phaser.lock, phaser.sync, phaser.rate, block.transport, block.frame, frames)
    if not phaser.has_parted and not rests_at(phaser.stereo_phase, 0.0):
        copy_bytes(address_of(phaser.states[1]), address_of(phaser.states[0]), 8 * (_MOST_STAGES + 1))
        phaser.has_parted = True
    for side in range(1 + phaser.has_parted):
        dry = source(block, side)
        _tune(phaser, side, frames)
        _run_stages(phaser, phaser.states[side], dry, frames)
        for i in range(0, frames, LANES):
            feedback = lanes_of(phaser.feedback, i)
            wet = load(phaser.wet, i) * square_root(1 - feedback * feedback)  # It takes back what the resonance adds.
            store(sink(block, side), i, mixed(equal_gain, load(dry, i), wet, phaser.mix, i) * load(gains, i))
    if not phaser.has_parted:
        copy_into(sink(block, 1), sink(block, 0), frames)


@kernel
def _tune(phaser: Phaser, side: int, frames: int) -> None:
    wave(phaser.oscillator, phaser.shape, phaser.stereo_phase, float(side), 0.0, phaser.tunings)
    for i in range(0, frames, LANES):
        swing = load(phaser.tunings, i) * load(phaser.depth.values, i) * _NEPERS_PER_SEMITONE
        tangent = prewarped(load(phaser.frequency.values, i) * exponential(swing))
        store(phaser.tunings, i, tangent / (1 + tangent))


@kernel
def _run_stages(phaser: Phaser, states: Doubles, dry: Floats, frames: int) -> None:
    """Trapezoidal stages. While their number changes, the last is faded in or out."""
    for i in range(frames):
        stages, feedback, tuning = phaser.stages.values[i], phaser.feedback.values[i], phaser.tunings[i]
        last = lesser(int(stages), _MOST_STAGES - 1)
        share, direct, stored = ease(stages - last), 2 * tuning - 1, 2 - 2 * tuning
        sound = dry[i] + 0.0
        if feedback != 0:  # The chain will give gain × its input + rest, from which the loop is solved.
            gain, rest = 1.0, 0.0
            for stage in range(last):
                gain, rest = gain * direct, rest * direct + states[stage] * stored
            gain += (gain * direct - gain) * share
            rest += (rest * direct + states[last] * stored - rest) * share
            sound = (sound + feedback * rest) / (1 - feedback * gain)
        for stage in range(last):
            sound = _allpass(states, stage, sound, tuning)
        # The stage that is next in line keeps up, so as to be ready.
        phaser.wet[i] = sound + (_allpass(states, last, sound, tuning) - sound) * share
        states[last + 1] = states[last]


@kernel
def _allpass(states: Doubles, stage: int, sound: float, tuning: float) -> float:
    state = states[stage]
    states[stage] = state + 2 * tuning * (sound - state)
    return (2 * tuning - 1) * sound + (2 - 2 * tuning) * state
