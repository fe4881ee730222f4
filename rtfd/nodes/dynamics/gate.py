import math
from typing import ClassVar

from rtfd.dsp.peaks import LONGEST_CREST_GAP, pace_of
from rtfd.effect.blocks import (
    LEVEL,
    TIME,
    AudioNode,
    Block,
    Control,
    Derived,
    Floats,
    Setup,
    derive,
    gains_of,
    greater,
    kernel,
    node_entry,
    quantity,
)
from rtfd.nodes.dynamics.linking import Side, apply_gains, loudest_side_into

_LAGS_TO_OPEN = 5.32  # Three equal lags cover 90% of a step in so many times one's length.
_LAGS_TO_CLOSE = math.log(1000)
_SHUT = 1e-7


class Gate(AudioNode):
    """Silences hum and hiss between notes.

    in ────────────────────────────────────────────────────────────────► × ──► out
    sidechain ──► loudest channel ──► open or shut ──► attack, release ──┘

    It opens when a peak reaches `threshold`. It shuts only when every peak has been more than `hysteresis` below that
    for as long as `hold`, so a note that beats as it dies does not make it chatter. While it is open the sound is
    untouched.

    It listens to its own input, unless `sidechain` names other nodes or `input`: after a `drive`, let it listen to the
    clean guitar. All channels get one gain. It has no latency.
    """

    has_sidechain: ClassVar[bool] = True

    threshold: Control = quantity(
        LEVEL, "-50 dB", "-110 dB", "0 dB", "The peak level that opens it", knob=("-80 dB", "-20 dB")
    )
    hysteresis: Control = quantity(
        LEVEL, "6 dB", "0 dB", "40 dB", "How far below `threshold` it shuts", knob=("0 dB", "20 dB")
    )
    attack: Control = quantity(
        TIME, "2 ms", "0 ms", "2 s", "The time to open by 90%", curve="log", knob=("0.5 ms", "100 ms")
    )
    hold: Control = quantity(
        TIME, "60 ms", "0 ms", "10 s", "The wait before it shuts; at least 25 ms", curve="log", knob=("25 ms", "1 s")
    )
    release: Control = quantity(
        TIME, "200 ms", "0 ms", "10 s", "The time to fall by 60 dB", curve="log", knob=("20 ms", "2 s")
    )
    floor: Control = quantity(LEVEL, "-120 dB", "-120 dB", "0 dB", "The gain when shut; -120 dB is silence")

    attacks: Derived
    releases: Derived
    gains: Floats
    side: Side
    shortest_hold: float
    is_open: bool
    quiet: float  # frames since the last peak that keeps it open
    first_lag: float
    second_lag: float
    third_lag: float

    def prepare(self, setup: Setup) -> None:
        self.side = Side.new(setup.rate, setup.side_channels)
        self.shortest_hold = LONGEST_CREST_GAP * setup.rate

    def readings(self, rate: float) -> dict[str, list[float]]:
        """As "reduction", in dB."""
        floor = 10 ** (self.floor.value / 20)
        return {"reduction": [-20 * math.log10(floor + (1 - floor) * max(self.third_lag, 0.0))]}


@node_entry
def process(node: Gate, block: Block) -> None:
    gains, frames = node.gains, block.frames
    thresholds, margins = gains_of(node.threshold, frames), gains_of(node.hysteresis, frames)
    floors = gains_of(node.floor, frames)
    attacks = derive(node.attacks, _opening_pace, node.attack, frames)
    releases = derive(node.releases, _closing_pace, node.release, frames)
    loudest_side_into(gains, block, node.side)
    is_open, quiet, first, second, third = node.is_open, node.quiet, node.first_lag, node.second_lag, node.third_lag
    for i in range(frames):
        quiet = 0.0 if gains[i] * margins[i] >= thresholds[i] else quiet + 1
        is_open = gains[i] >= thresholds[i] or (is_open and quiet <= greater(node.hold.values[i], node.shortest_hold))
        # Two more lags round the corners. A slow attack must not make them delay the release.
        pace = attacks[i] if is_open else greater(attacks[i], releases[i])
        first += (1 - first) * attacks[i] if is_open else -first * releases[i]
        second += (first - second) * pace
        third += (second - third) * pace
        gains[i] = floors[i] + (1 - floors[i]) * (third if third > _SHUT else 0.0)
    node.is_open, node.quiet, node.first_lag, node.second_lag, node.third_lag = is_open, quiet, first, second, third
    apply_gains(block, gains)


@kernel
def _opening_pace(samples: float) -> float:
    return pace_of(samples / _LAGS_TO_OPEN)


@kernel
def _closing_pace(samples: float) -> float:
    return pace_of(samples / _LAGS_TO_CLOSE)
