"""A loop dies away however fast it is swept, and one that does so by itself is left alone."""

import numpy as np
import pytest

import rtfd
from tests.support.signals import RATE, node, noise, rms, times


def swept(kind, hertz, swing, to="time", **values):
    extra = f"  sweep: {{type: lfo, rate: {hertz} Hz}}\nmodulate: [{{from: sweep, to: it.{to}, depth: {swing}}}]"
    return node(kind, extra, **values)


UNSTABLE = {
    "flanger": lambda: node("flanger", feedback="95%", rate="2 kHz"),
    "thiran": lambda: node("flanger", feedback="95%", rate="1200 Hz", reader="thiran4"),
    "sinc": lambda: node("flanger", feedback="95%", rate="1500 Hz", reader="sinc32"),
    "shallow": lambda: node("flanger", feedback="99%", rate="1500 Hz", depth="0.3 ms"),
    "modulated": lambda: swept("flanger", 2000, "1.8 ms", "delay", feedback="95%", depth="0 ms"),
    "delay": lambda: swept("delay", 2000, "1.8 ms", time="2.5 ms", feedback="95%"),
    "echo": lambda: swept("echo", 2000, "0.3 ms", time="2.5 ms", feedback="99%", tone="20 kHz"),
}


@pytest.mark.parametrize("name", UNSTABLE)
def test_a_loop_swept_at_an_audio_rate_dies_away(name):
    heard, other = (rtfd.render(UNSTABLE[name](), noise(0.1, level=0.02), tail=8, block=it) for it in (100, 4096))
    assert rms(heard[-RATE // 4 :]) < 1e-4
    np.testing.assert_allclose(heard, other, atol=1e-5)


@pytest.mark.parametrize("feedback", ["95%", "100%"])
def test_it_does_not_roar_under_what_is_being_played_or_after_it(feedback):
    heard = rtfd.render(node("flanger", feedback=feedback, rate="2 kHz"), noise(4, level=0.15), tail=4)
    assert np.abs(heard[2 * RATE :]).max() < 0.7
    assert rms(heard[-RATE // 4 :]) < 0.01


@pytest.mark.parametrize(("hertz", "milliseconds", "depth"), [(2000, 2.5, 1.8), (30, 1, 0.5), (0.7, 150, 140)])
def test_a_loop_that_cannot_gain_keeps_all_its_feedback(hertz, milliseconds, depth):
    """A linear reader never overshoots."""
    patch = swept("delay", hertz, f"{depth} ms", time=f"{milliseconds} ms", feedback="97%", reader="linear")
    x = noise(2, level=0.02) * (times(2) % 0.9 < 0.1)
    places = np.arange(len(x)) - (milliseconds + depth * np.sin(2 * np.pi * hertz * times(2))) * RATE / 1000
    line, exact = np.zeros(2 * len(x)), np.zeros(len(x))
    for frame, (whole, fraction) in enumerate(zip(np.floor(places).astype(int), places % 1, strict=True)):
        exact[frame] = line[whole] + fraction * (line[whole + 1] - line[whole])
        line[frame] = x[frame] + 0.97 * exact[frame]
    np.testing.assert_allclose(rtfd.render(patch, x)[:, 0], exact, atol=1e-5)
