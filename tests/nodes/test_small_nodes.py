import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.support.signals import RATE, aliasing, decibels, gain_at, node, noise, sine, times


@pytest.mark.parametrize("hertz", [1234, 4999, 7001])
@pytest.mark.parametrize(
    ("kind", "values"),
    [("drive", {"tone": "20 kHz"}), ("drive", {"tone": "20 kHz", "even": 1}), ("leslie", {"speed": "stop"})],
)
def test_full_drive_does_not_alias(kind, values, hertz):
    assert aliasing(node(kind, drive="100%", **values), hertz) < -70


@pytest.mark.parametrize("drive", [0.1, 0.5, 1])
def test_drive_follows_its_curve_31_samples_late(drive):
    x, gain = sine(30, 0.5), 0.7 * (40 / 0.7) ** drive
    heard = rtfd.render(node("drive", drive=drive, tone="20 kHz"), x)[1031:, 0]
    np.testing.assert_allclose(heard, (x * np.hypot(1, 0.2 * gain) / np.hypot(1, gain * x))[1000:-31], atol=2e-4)


@pytest.mark.parametrize("drive", ["30%", "60%", "100%"])
def test_even_adds_the_octave_with_no_offset_and_keeps_the_level(drive):
    odd, even = (
        rtfd.render(node("drive", drive=drive, even=it), sine(200, 1, level=0.2))[RATE // 2 :, 0] for it in (0, 1)
    )
    assert decibels(gain_at(odd, 400) / gain_at(odd, 200)) < -100
    assert decibels(gain_at(even, 400) / gain_at(even, 200)) > -24
    assert abs(even.mean()) < 1e-5
    assert abs(decibels(even.std() / odd.std())) < 0.5


def test_dry_and_driven_are_in_phase():
    heard = rtfd.render(node("drive", drive="10%", tone="20 kHz", mix="50%"), sine(12000, 0.1, level=0.01))[:, 0]
    np.testing.assert_allclose(heard[1031:], sine(12000, 0.1, level=0.01)[1000:-31], atol=2e-4)


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("mode", ["lowpass", "highpass"])
def test_the_filter_is_butterworths(mode, rate):
    x = noise(0.1, rate)
    heard = rtfd.render(node("filter", mode=mode, cutoff="1.5 kHz", q=0.5**0.5), x, rate=rate)[:, 0]
    np.testing.assert_allclose(heard, signal.lfilter(*signal.butter(2, 1500, mode, fs=rate), x), atol=1e-6)


@pytest.mark.parametrize(("mode", "gain"), [("lowpass", 4), ("bandpass", 1), ("notch", 0)])
def test_the_filters_gain_at_its_cutoff(mode, gain):
    heard = rtfd.render(node("filter", mode=mode, cutoff="1 kHz", q=4), sine(1000, 0.5, level=0.1))[9600:, 0]
    assert gain_at(heard, 1000) / 0.1 == pytest.approx(gain, abs=1e-4)


@pytest.mark.parametrize(("position", "gains"), [(0, (1, 1)), (-1, (2**0.5, 0)), (1 / 3, (0.5**0.5, 1.5**0.5))])
def test_pan_keeps_the_power(position, gains):
    np.testing.assert_allclose(
        rtfd.render(node("pan", position=position), noise(0.01)), np.outer(noise(0.01), gains), atol=1e-6
    )


def test_the_envelope_rises_and_falls_by_its_times():
    extra = "  g: {type: gain, level: -20 dB}\nmodulate: [{from: it, to: g.level, depth: 20 dB}]"
    x = np.where(times(2) < 1, 0.8, 1e-4)
    followed = (decibels(rtfd.render(node("envelope", extra, attack="5 ms", release="200 ms"), x)[:, 0] / x) + 20) / 20
    assert followed[240] == pytest.approx(0.8 * (1 - 1 / np.e), rel=0.01)
    assert followed[RATE + 9600] == pytest.approx(0.8 / np.e, rel=0.03)
