"""Heads that outrun the writing. What would be lifted past half the rate must vanish, and the rest must stay."""

import numpy as np
import pytest

import rtfd
from tests.support.signals import RATE, decibels, node, noise, rms, sine, times


def level(output, tone):
    return decibels(rms(output[len(output) // 4 : -len(output) // 4]) / rms(tone))


def read_at(speed, x, reader="antialias32"):
    count = int(len(x) / max(abs(speed), 1))
    start = 0.3 if speed > 0 else len(x) - 1.3
    return rtfd.delay(x, np.arange(len(x)) * (1 - speed) - start, reader)[:count]


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize("speed", [1.05, 1.5, 2, 3.3, 4, -2])
def test_nothing_folds_over(speed, rate):
    edge = rate / 2 / abs(speed)
    for hertz in np.linspace(edge * 1.002, rate / 2 * 0.995, 12):
        x = sine(hertz, 0.1, rate)
        assert level(read_at(speed, x), x) < -80, hertz
    assert level(read_at(speed, x, "sinc32"), x) > -20


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("speed", [0.5, 1, 1.01, 1.5, 2])
def test_the_band_below_is_the_exact_tone(speed, rate):
    for hertz, bound in ((100, -100), (1000, -85), (5000, -75), (8000, -38.8)):  # -38.8 dB is an error of 0.1 dB
        heard = read_at(speed, sine(hertz, 0.1, rate))
        exact = 0.5 * np.sin(2 * np.pi * hertz * (np.arange(len(heard)) * speed + 0.3) / rate)
        assert level(heard - exact, exact) < bound, hertz


def swept(kind, reader, hertz=5, depth=2400, **values):
    """At 5 Hz and 2400 samples the head reads at twice the speed, and then stands, for 0.1 s each."""
    extra = f"  o: {{type: lfo, rate: {hertz} Hz, shape: triangle}}\n"
    extra += f"modulate: [{{from: o, to: it.time, depth: {depth} samples}}]"
    return node(kind, extra, reader=reader, mix="100%", **values)


@pytest.mark.parametrize(("kind", "feedback"), [("delay", "0%"), ("delay", "1%"), ("echo", "0%")])
def test_a_swept_delay_does_not_alias(kind, feedback):
    x, rising = sine(15000, 0.4), slice(round(0.27 * RATE), round(0.33 * RATE))
    values = {"time": "60 ms", "feedback": feedback} | ({"tone": "20 kHz"} if kind == "echo" else {})
    plain, guarded = (rtfd.render(swept(kind, it, **values), x)[rising, 0] for it in ("sinc32", "antialias32"))
    assert decibels(rms(plain) / rms(x)) > -10
    assert decibels(rms(guarded) / rms(x)) < (-80 if feedback == "0%" else -38)


@pytest.mark.parametrize("kind", ["vibrato", "chorus", "flanger"])
def test_a_fast_sweep_of_any_effect_does_not_alias(kind):
    """The head's speed is 0.68 and then 1.32, for 25 ms each. So 20 kHz goes to 13.6 kHz, and to 26.4."""
    values = {"rate": "20 Hz", "delay": "10 ms", "depth": "4 ms", "shape": "triangle"}
    values |= {"chorus": {"mix": "100%", "tone": "20 kHz"}, "flanger": {"feedback": "0%"}}.get(kind, {})
    folded = []
    for reader in ("sinc32", "antialias32"):
        heard = rtfd.render(node(kind, reader=reader, **values), sine(20000, 1))[:, 0]
        folded.append(abs(np.fft.rfft(heard * np.hanning(RATE)))[21580:21620].max())
    assert decibels(folded[1] / folded[0]) < -40


def test_a_users_line_does_not_alias(write_effect):
    write_effect('''
        class Fast(Effect):
            """Two heads, one at twice the speed."""
            line: Line = Line("1 s", reader="antialias32")
            count: float = 0.0
            def sample(self, x: float) -> float:
                self.line.write(x)
                self.count += 1
                return self.line.read(9000.3 - self.count) + self.line.read(100) - self.line.read(100)
    ''')
    for hertz, (low, high) in {15000: (-200, -80), 4000: (-0.1, 0.1)}.items():
        x = sine(hertz, 0.18)
        assert low < decibels(rms(rtfd.render(node("fast"), x)[5000:8000]) / rms(x)) < high


@pytest.mark.parametrize("feedback", ["0%", "90%"])
def test_a_head_close_to_the_writing_does_not_depend_on_the_block(feedback):
    patch, x = swept("delay", "antialias32", 170, 90, time="100 samples", feedback=feedback), noise(0.2)
    whole = rtfd.render(patch, x)
    for block in (1, 37):
        np.testing.assert_allclose(rtfd.render(patch, x, block=block), whole, atol=1e-6)


def test_a_still_head_is_a_plain_sinc():
    x = sine(18000, 0.1)
    heard = rtfd.render(node("delay", time="40.5 samples", reader="antialias32"), x)[200:, 0]
    np.testing.assert_allclose(heard, 0.5 * np.sin(2 * np.pi * 18000 * (times(0.1) - 40.5 / RATE))[200:], atol=1e-4)


@pytest.mark.parametrize("reader", ["antialias", "antialias4", "antialias33", "{type: antialias, taps: 32, band: 50%}"])
def test_what_it_cannot_be_is_refused(reader):
    with pytest.raises(rtfd.PatchError, match="antialias"):
        node("delay", reader=reader)
