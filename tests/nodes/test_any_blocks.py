"""Each way in which rounding could follow the block size. A loop or a splice would make any of them audible."""

import numpy as np
import pytest

import rtfd
from tests.support.signals import cc, node, noise, sine

RATE = 16000
TURNS = [cc(0.0513, 20, 127), cc(0.9071, 20, 0), cc(1.7037, 20, 127)]
NOTES = [(0.0103, [0x90, 57, 90]), (0.4007, [0x80, 57, 0]), (0.5003, [0x90, 80, 90])]


def knob(name, start, end):
    return f"midi: [{{cc: 20, to: it.{name}, range: [{start}, {end}]}}]\n"


def swept(name, depth, rate="3 Hz"):
    return f"  wave: {{type: lfo, rate: {rate}}}\nmodulate: [{{from: wave, to: it.{name}, depth: {depth}}}]\n"


PATCHES = {
    "a one-pole filter": ("reverb", "", {}),
    "one in a short loop": ("flanger", "", {"damping": "50%", "feedback": "80%", "delay": "1 ms", "depth": "0.5 ms"}),
    "one that comes and goes": ("drive", knob("tone", "20 kHz", "1 kHz"), {}),
    "the sums that find an offset": ("phaser", "", {}),
    "the strings' high-pass, and their fades": ("string", "", {"decay": "100 ms"}),
    "a string that cannot start at once": ("sympathetic", swept("transpose", "-20 st"), {"notes": "[105]"}),
    "an oscillator whose rate has moved": ("vibrato", knob("rate", "700 Hz", "1900 Hz"), {"depth": "3 ms"}),
    "one that is on its way to the bar": ("vibrato", knob("sync", "off", "on"), {"rate": "1900.3 Hz", "depth": "3 ms"}),
    "a swept blur": ("echo", swept("tone", "900 Hz", "300 Hz"), {"tone": "1500 Hz", "time": "20 ms"}),
    "a pitch follower that stops": ("harmonizer", knob("steps", 0, 2), {"shift": "3 st"}),
    **{
        f"{it}, swept fast and slowly": ("vibrato", "", {"reader": it, "depth": "2 ms", "rate": "9 Hz"})
        for it in ("linear", "allpass", "lagrange5", "farrow5", "newton9", "thiran2", "thiran3", "thiran4", "thiran7")
    },
}


def assert_same_in_any_blocks(patch, audio, **options):
    first, *others = (rtfd.render(patch, audio, block=it, **options) for it in (1, 128, 777))
    assert first.any()
    for other in others:
        np.testing.assert_array_equal(other, first)


@pytest.mark.parametrize("name", PATCHES)
def test_the_sound_is_the_same_to_the_bit(name):
    kind, extra, values = PATCHES[name]
    audio = sine(233, 2.2, RATE, level=0.4) + noise(2.2, RATE, level=0.02) + 0.1
    assert_same_in_any_blocks(node(kind, extra, **values), audio, rate=RATE, midi=TURNS + NOTES)


@pytest.mark.parametrize("reader", ["thiran2", "thiran3", "thiran4"])
def test_the_oldest_taps_of_a_thiran_reader(reader):
    """They show only where a loud sound has just ended, and where the delay passes from one window to the next."""
    patch = node("vibrato", reader=reader, delay="960.52 samples", depth="0.05 samples", rate="1300.01 Hz")
    assert_same_in_any_blocks(patch, noise(3) * np.where(np.arange(144_000) & 64, 1, 1e-6))


def test_a_drive_into_a_harmonizer_on_a_constant():
    patch = rtfd.loads("nodes: {dirt: {type: drive}, up: {type: harmonizer, shift: 7 st}}")
    assert_same_in_any_blocks(patch, np.full(48000, 0.5))
