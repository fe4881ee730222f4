"""An input's DC does no harm, and a sound that has none is left as it is."""

import numpy as np
import pytest

import rtfd
from tests.support.signals import RATE, click, decibels, gain_at, node, noise, rms, sine, times

FOLLOWED = "  g: {type: gain, level: -20 dB}\nmodulate: [{from: it, to: g.level, depth: 20 dB}]"


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("offset", [0.03, -0.2])
@pytest.mark.parametrize(
    ("kind", "extra", "values"),
    [
        ("drive", "", {"drive": "100%"}),
        ("leslie", "", {"drive": "100%"}),
        ("echo", "", {"saturation": "100%", "time": "20 ms", "feedback": 0, "mix": "100%"}),
        ("envelope", FOLLOWED, {"gain": "12 dB", "release": "20 ms"}),
        ("sympathetic", "", {}),
    ],
)
def test_a_quiet_tone_on_an_offset_keeps_its_level(kind, extra, values, offset, rate):
    patch, tone = node(kind, extra, **values), sine(440, 1, rate, level=0.01)
    levels = [gain_at(rtfd.render(patch, tone + it, rate=rate)[rate // 2 :, 0], 440, rate) for it in (0, offset)]
    assert abs(decibels(levels[1] / levels[0])) < 0.1


@pytest.mark.parametrize("sound", [sine(220, 4, level=0), sine(220, 4, level=0.02), noise(4, level=0.05)])
@pytest.mark.parametrize(("kind", "time", "left"), [("echo", "375 ms", 0), ("echo", "20 ms", 0), ("flanger", "", 0.01)])
def test_an_offset_does_not_build_up_in_a_loop(kind, time, left, sound):
    patch = node(kind, feedback="95%", mix="100%", **({"time": time} if time else {}))
    heard = rtfd.render(patch, sound + 0.01)[-3 * RATE // 4 :]
    assert heard.mean() == pytest.approx(left, abs=0.002)


def test_the_delay_keeps_an_offset():
    heard = rtfd.render(node("delay", time="10 ms", feedback="50%"), np.full(2 * RATE, 0.01))
    np.testing.assert_allclose(heard[RATE:], 0.02, rtol=1e-5)


@pytest.mark.parametrize("sound", [sine(31, 5, level=0.9), sine(188, 5, level=0.9), noise(5)])
def test_a_sound_with_no_offset_is_untouched(sound):
    sound = (sound * np.exp(-4 * (times(5) % 0.7))).astype(np.float32)
    np.testing.assert_array_equal(rtfd.render(node("drive", drive=0, tone="20 kHz"), sound)[31:, 0], sound[:-31])


def test_an_offset_is_taken_off_and_let_go_without_a_click_at_any_block_size():
    tone, patch = sine(220, 4, level=0.1), node("drive", drive=0, tone="20 kHz")
    offset = 0.05 * np.sin(np.pi / 2 * np.clip(20 * (1 - abs(times(4) - 1.2)), 0, 1)) ** 2
    heard, other = (rtfd.render(patch, tone + offset, block=it)[31:, 0] for it in (7, 1000))
    assert rms((heard - tone[:-31])[RATE : 2 * RATE]) < 1e-5
    assert click(heard, skip=0.1) < -80
    np.testing.assert_allclose(heard, other, atol=1e-7)


@pytest.mark.parametrize(
    "patch",
    [
        node("compressor", threshold="-40 dB", ratio=10),
        node("gate", threshold="-32 dB"),
        node("gate", threshold="-46 dB"),
        node("phaser", feedback="90%", stereo_phase="90 deg"),
    ],
    ids=["compressor", "shut gate", "open gate", "phaser"],
)
def test_an_offset_does_no_harm_in_what_follows_a_level_or_feeds_back(patch):
    tone = sine(440, 3, level=0.01)
    with_offset, without = (rtfd.render(patch, tone + it)[2 * RATE :] for it in (0.03, 0))
    np.testing.assert_allclose(np.diff(with_offset, axis=0), np.diff(without, axis=0), atol=1e-5)
    assert abs(with_offset.mean()) < 0.0301
