import math
from typing import ClassVar

from rtfd.dsp.peaks import PeakLevel, pace_of, peak_level
from rtfd.effect.blocks import (
    AMOUNT,
    LEVEL,
    NUMBER,
    TIME,
    AudioNode,
    Block,
    Control,
    Derived,
    Floats,
    Setup,
    clamp,
    derive,
    gains_of,
    greater,
    kernel,
    node_entry,
    quantity,
)
from rtfd.nodes.dynamics.linking import Side, apply_gains, loudest_side_into

_DB_PER_NEPER = 20 / math.log(10)
_FAINTEST, _LOUDEST = 1e-9, 1e30


class Compressor(AudioNode):
    """Turns loud playing down, or ducks one sound under another.

    in ───────────────────────────────────────────────────────────────► × ──► × level ──► out
    sidechain ──► loudest channel's peak ──► curve ──► attack, release ─┘

    A peak that is `over` dB above `threshold` is turned down by `over × (1 - 1 / ratio)` dB. Within half of `knee` of
    the threshold, `(over + knee / 2)² / (2 × knee)` stands for `over`. The times are those in which 63% of a change in
    dB is covered. Each crest is held until the next is due, so a steady bass note is not distorted by a short release.

    It listens to its own input, unless `sidechain` names other nodes or `input`. All channels get one gain. It has no
    latency. On a steady sine from 30 Hz to 10 kHz the curve is within 0.05 dB, and on a step in a 2 kHz sine the
    times are within 5% from an attack of 3 ms and a release of 20 ms up.
    """

    has_sidechain: ClassVar[bool] = True

    threshold: Control = quantity(
        LEVEL, "-18 dB", "-90 dB", "12 dB", "The peak level above which it acts", knob=("-60 dB", "0 dB")
    )
    ratio: Control = quantity(
        NUMBER, "3", "1", "1000", "So many dB more going in give one more coming out", curve="log", knob=("1", "20")
    )
    knee: Control = quantity(LEVEL, "6 dB", "0 dB", "48 dB", "The width of the bend", knob=("0 dB", "24 dB"))
    attack: Control = quantity(
        TIME, "10 ms", "0 ms", "2 s", "How slowly it turns down", curve="log", knob=("0.5 ms", "100 ms")
    )
    release: Control = quantity(
        TIME, "150 ms", "0 ms", "10 s", "How slowly it recovers", curve="log", knob=("20 ms", "2 s")
    )
    level: Control = quantity(LEVEL, "0 dB", "-60 dB", "40 dB", "Makes up the loss", knob=("-12 dB", "24 dB"))
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to compressed alone")

    peak: PeakLevel
    attacks: Derived
    releases: Derived
    gains: Floats
    side: Side
    reduction: float  # in dB

    def prepare(self, setup: Setup) -> None:
        self.side = Side.new(setup.rate, setup.side_channels)
        self.peak = PeakLevel.new(setup.rate)

    def readings(self, rate: float) -> dict[str, list[float]]:
        """As "reduction", in dB."""
        return {"reduction": [self.reduction]}


@node_entry
def process(node: Compressor, block: Block) -> None:
    gains, levels = node.gains, gains_of(node.level, block.frames)
    attacks = derive(node.attacks, pace_of, node.attack, block.frames)
    releases = derive(node.releases, pace_of, node.release, block.frames)
    loudest_side_into(gains, block, node.side)
    reduction, last_peak, decibels = node.reduction, -1.0, 0.0
    for i in range(block.frames):
        peak = peak_level(node.peak, gains[i])
        if peak != last_peak:
            last_peak, decibels = peak, _DB_PER_NEPER * math.log(clamp(peak, _FAINTEST, _LOUDEST))
        wanted = _bent(decibels - node.threshold.values[i], node.knee.values[i]) * (1 - 1 / node.ratio.values[i])
        reduction += (wanted - reduction) * (attacks[i] if wanted > reduction else releases[i])
        mix = node.mix.values[i]
        gains[i] = 1 - mix + mix * levels[i] * math.exp(reduction * (-1 / _DB_PER_NEPER))
    node.reduction = reduction
    apply_gains(block, gains)


@kernel
def _bent(over: float, knee: float) -> float:
    if 2 * abs(over) >= knee:
        return greater(over, 0.0)
    return (over + knee / 2) * (over + knee / 2) / (2 * knee)
