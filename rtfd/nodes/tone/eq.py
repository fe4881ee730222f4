from typing import Any

from rtfd.dsp.bands import Band, Cut, bell, high_shelf, low_shelf, run_band, run_cut
from rtfd.dsp.control import rests_at
from rtfd.effect.blocks import (
    LEVEL,
    NUMBER,
    RATE,
    SLOW,
    Array,
    AudioNode,
    Block,
    Control,
    Setup,
    choice,
    copy_into,
    gains_of,
    node_entry,
    quantity,
    scale_into,
    sink,
    source,
    tone_cutoff,
)

_BANDS = 5


def _gain(band: str) -> Any:
    return quantity(LEVEL, "0 dB", "-18 dB", "18 dB", f"The gain of {band}", smoothing=SLOW)


def _frequency(default: str, knob: tuple[str, str], what: str = "Its centre") -> Any:
    return quantity(RATE, default, "20 Hz", "16 kHz", what, curve="log", knob=knob, smoothing=SLOW)


def _q() -> Any:
    text = "Its narrowness; 1.4 is an octave wide"
    return quantity(NUMBER, "1", "0.2", "16", text, curve="log", knob=("0.3", "8"), smoothing=SLOW)


def _slope() -> Any:
    return choice("gentle", ("gentle", "steep"), "12 or 24 dB an octave", smoothing=SLOW)


class Eq(AudioNode):
    """An equaliser with two cuts, two shelves and three bells, all of which can be swept.

    in ──► low cut ──► bass ──► low mid ──► mid ──► high mid ──► treble ──► high cut ──► × level ──► out

    It starts flat, and a band that is flat or off is out of the path. The shelves and bells are the analogue ones of
    Bristow-Johnson's cookbook, and the cuts are Butterworth's. Each keeps within 0.5 dB of that shape up to 16 kHz at
    44.1 kHz, with no latency: `tests/nodes/test_eq.py` compares impulse responses with the formulas. The low cut fades
    out below 11 Hz, and the high cut above 18 kHz.
    """

    low_cut: Control = quantity(
        RATE, "10 Hz", "10 Hz", "2 kHz", "3 dB down here; 10 Hz is off", curve="log", smoothing=SLOW
    )
    low_cut_slope: Control = _slope()
    bass: Control = _gain("the low shelf")
    bass_frequency: Control = _frequency("120 Hz", ("40 Hz", "600 Hz"), "Where it has half of that, in dB")
    low_mid: Control = _gain("the first bell")
    low_mid_frequency: Control = _frequency("300 Hz", ("80 Hz", "1 kHz"))
    low_mid_q: Control = _q()
    mid: Control = _gain("the second bell")
    mid_frequency: Control = _frequency("800 Hz", ("200 Hz", "3 kHz"))
    mid_q: Control = _q()
    high_mid: Control = _gain("the third bell")
    high_mid_frequency: Control = _frequency("2.5 kHz", ("800 Hz", "8 kHz"))
    high_mid_q: Control = _q()
    treble: Control = _gain("the high shelf")
    treble_frequency: Control = _frequency("4 kHz", ("1.5 kHz", "12 kHz"), "Where it has half of that, in dB")
    high_cut: Control = tone_cutoff("20 kHz", "200 Hz", "3 dB down here")
    high_cut_slope: Control = _slope()
    level: Control = quantity(LEVEL, "0 dB", "-24 dB", "12 dB", "Makes up for the bands")

    bands: Array[Band]
    lower: Cut
    upper: Cut

    def prepare(self, setup: Setup) -> None:
        self.bands = Array(Band.new(setup.channels) for _ in range(_BANDS))
        self.lower = Cut.new(setup.channels, True, 10 / setup.rate)
        self.upper = Cut.new(setup.channels, False, setup.most("high_cut"))

    def readings(self, rate: float) -> dict[str, list[float]]:
        """As "sections": the rate, the level in dB, and then each filter that is in the path."""
        gains = self.bass, self.low_mid, self.mid, self.high_mid, self.treble
        bands = [self.bands[index] for index, gain in enumerate(gains) if not rests_at(gain, 0.0)]
        bands += self.lower.in_path(self.low_cut, self.low_cut_slope)
        bands += self.upper.in_path(self.high_cut, self.high_cut_slope)
        return {
            "sections": [rate, float(self.level.values.array[0]), *(it for band in bands for it in band.section(rate))]
        }


@node_entry
def process(node: Eq, block: Block) -> None:
    bands, frames, gains = node.bands, block.frames, gains_of(node.level, block.frames)
    for channel in range(block.out_channels):
        out = sink(block, channel)
        copy_into(out, source(block, channel), frames)
        run_cut(node.lower, node.low_cut, node.low_cut_slope, channel, out, frames)
        run_band(bands[0], low_shelf, node.bass, node.bass_frequency, node.bass, channel, out, frames)  # It has no q.
        run_band(bands[1], bell, node.low_mid, node.low_mid_frequency, node.low_mid_q, channel, out, frames)
        run_band(bands[2], bell, node.mid, node.mid_frequency, node.mid_q, channel, out, frames)
        run_band(bands[3], bell, node.high_mid, node.high_mid_frequency, node.high_mid_q, channel, out, frames)
        run_band(bands[4], high_shelf, node.treble, node.treble_frequency, node.treble, channel, out, frames)
        run_cut(node.upper, node.high_cut, node.high_cut_slope, channel, out, frames)
        scale_into(out, out, gains, frames)
