import math

import numpy as np

from rtfd.dsp.line import Line, window, write
from rtfd.dsp.peaks import LONGEST_CREST_GAP, Maximum, maximum_over, pace_of
from rtfd.effect.blocks import (
    LANES,
    LEVEL,
    TIME,
    Array,
    AudioNode,
    Block,
    Control,
    Derived,
    Floats,
    Setup,
    Traits,
    derive,
    float_lanes,
    gains_of,
    greater,
    kernel,
    lesser,
    load,
    node_entry,
    quantity,
    scale_into,
    sink,
    source,
    store,
)
from rtfd.nodes.dynamics.linking import loudest_into

_LOOKAHEAD_SECONDS = 0.0015
_AT_ONCE = 1e-8  # Far less than a frame. With no smoothing at all, it could not be modulated.
_ROUNDING = 2e-5  # More than a sum of float32 weights can be out by


class Limiter(AudioNode):
    """Keeps every sample at or under a ceiling, without clipping.

    in ──► × gain ──┬──► 1.5 ms ─────────────────────────────────────────► × ──► out
                    └──► loudest channel ──► hold ──► release ──► smooth ──┘

    It looks ahead, and is all the way down when a peak arrives. Its latency is 1.5 ms. Sound that stays under the
    ceiling is untouched, and a steady tone from 20 Hz up is only turned down. All channels get one gain.

    A moved `ceiling` holds from the next sample that comes in. It bounds samples: a converter's wave can rise higher
    between them, for which the default leaves 1 dB. Put it last, and keep `host.level` at 0 dB or less.
    """

    ceiling: Control = quantity(
        LEVEL, "-1 dB", "-60 dB", "12 dB", "No sample passes it", knob=("-24 dB", "0 dB"), smoothing=_AT_ONCE
    )
    gain: Control = quantity(LEVEL, "0 dB", "-24 dB", "40 dB", "Before the limiting", knob=("-12 dB", "24 dB"))
    release: Control = quantity(
        TIME, "80 ms", "1 ms", "10 s", "The time to recover by 63%", curve="log", knob=("10 ms", "1 s")
    )

    lines: Array[Line]
    allowed: Array[Line]  # one, of the gain before it is smoothed
    weights: Floats
    lookahead: int
    hold: float
    peak: Maximum
    excess: Maximum
    releases: Derived
    gains: Floats
    present_gain: float

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        frames = _lookahead(setup)
        return Traits(lines={"lines": [frames] * setup.channels, "allowed": [frames]}, latency=frames)

    def prepare(self, setup: Setup) -> None:
        self.lookahead, self.hold = _lookahead(setup), LONGEST_CREST_GAP * setup.rate
        weights = np.kaiser(self.lookahead + 1, 8)
        self.weights = Floats.table(weights / weights.sum() * (1 + _ROUNDING))
        self.peak, self.excess, self.present_gain = Maximum(), Maximum(), 1.0

    def readings(self, rate: float) -> dict[str, list[float]]:
        """As "reduction", in dB."""
        return {"reduction": [-20 * math.log10(max(self.present_gain, 1e-6))]}


def _lookahead(setup: Setup) -> int:
    return round(_LOOKAHEAD_SECONDS * setup.rate)


@node_entry
def process(node: Limiter, block: Block) -> None:
    boosts = gains_of(node.gain, block.frames)
    for channel in range(block.out_channels):
        scale_into(sink(block, channel), source(block, channel), boosts, block.frames)
        write(node.lines[channel], block.frame, sink(block, channel), block.frames)
    loudest_into(node.gains, block.outputs, block.out_channels, block.frames)
    _allow(node, block)
    _smooth(node, block)
    for channel in range(block.out_channels):
        late = window(node.lines[channel], block.frame - node.lookahead, 0)
        scale_into(sink(block, channel), late, node.gains, block.frames)


@kernel
def _allow(node: Limiter, block: Block) -> None:
    """From each frame's size, a gain that suits it and the `lookahead` frames before it, each under its own ceiling."""
    gains, ceilings = node.gains, gains_of(node.ceiling, block.frames)
    releases, gain = derive(node.releases, pace_of, node.release, block.frames), node.present_gain
    for i in range(block.frames):
        over = maximum_over(node.peak, gains[i], node.hold) / ceilings[i] * (1 + 2 * _ROUNDING)
        most = 1 / greater(maximum_over(node.excess, over, node.lookahead), 1.0)
        gain = lesser(gain + (most - gain) * releases[i], most)
        gains[i] = gain
    node.present_gain = gain
    write(node.allowed[0], block.frame, gains, block.frames)


@kernel
def _smooth(node: Limiter, block: Block) -> None:
    """Each gain in this mean suits the frame that is going out, so the mean does too."""
    for i in range(0, block.frames, LANES):
        mean = float_lanes(0.0)
        for age in range(node.lookahead + 1):
            mean += load(window(node.allowed[0], block.frame + i - age, 0), 0) * node.weights[age]
        store(node.gains, i, lesser(mean, 1.0))
