"""The equaliser, against the analogue prototypes of Bristow-Johnson's cookbook and scipy's Butterworth filters."""

import itertools

import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.support.signals import click, decibels, impulse, node, noise, sine

CENTRES = [20, 100, 1000, 4000, 8000, 12_000, 14_000, 16_000]
HERTZ = np.union1d(np.geomspace(20, 16_000, 100), np.linspace(1000, 16_000, 151))


def measured(rate=44100, seconds=0.5, **values):
    heard = rtfd.render(node("eq", **values), impulse(int(seconds * rate), 0.1), rate=rate)[:, 0] / 0.1
    bins = np.round(HERTZ * seconds).astype(int)
    return bins / seconds, decibels(np.abs(np.fft.rfft(np.float64(heard))[bins]))


def bell(s, gain, q):
    a = 10 ** (gain / 40)
    return decibels(np.abs((s**2 + s * a / q + 1) / (s**2 + s / (a * q) + 1)))


def low_shelf(s, gain):
    a = 10 ** (gain / 40)
    return decibels(np.abs(a * (s**2 + np.sqrt(2 * a) * s + a) / (a * s**2 + np.sqrt(2 * a) * s + 1)))


def butterworth(hertz, order, corner, kind):
    return decibels(np.abs(signal.freqs(*signal.butter(order, corner, kind, analog=True), hertz)[1]))


@pytest.mark.parametrize(("centre", "band"), list(zip(CENTRES, itertools.cycle(["low_mid", "mid", "high_mid"]))))
def test_a_bell_has_its_analogue_shape(centre, band):
    for gain, q in itertools.product((-18, 6, 18), (0.2, 1, 16)):
        values = {band: f"{gain} dB", f"{band}_frequency": f"{centre} Hz", f"{band}_q": q}
        hertz, heard = measured(seconds=6 if centre < 500 and q > 1 else 0.5, **values)
        assert np.abs(heard - bell(1j * hertz / centre, gain, q)).max() < 0.5, (gain, q)


@pytest.mark.parametrize("centre", CENTRES)
def test_a_shelf_has_its_analogue_shape(centre):
    for gain in (-18, 18):
        hertz, heard = measured(bass=f"{gain} dB", bass_frequency=f"{centre} Hz")
        assert np.abs(heard - low_shelf(1j * hertz / centre, gain)).max() < 0.25
        hertz, heard = measured(treble=f"{gain} dB", treble_frequency=f"{centre} Hz")
        assert np.abs(heard - low_shelf(centre / (1j * hertz), gain)).max() < 0.25


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize(("slope", "order"), [("gentle", 2), ("steep", 4)])
def test_a_cut_has_its_analogue_shape(slope, order, rate):
    cuts = [("low_cut", "highpass", it) for it in (20, 80, 2000)]
    for name, kind, corner in cuts + [("high_cut", "lowpass", it) for it in (200, 2000, 5000, 12_000, 18_000)]:
        hertz, heard = measured(rate, **{name: f"{corner} Hz", f"{name}_slope": slope})
        wanted = butterworth(hertz, order, corner, kind)
        assert np.abs(heard - wanted)[wanted > -100].max() < 0.5, (name, corner)


def test_bands_add_up():
    values = {"low_cut": "80 Hz", "bass": "4 dB", "low_mid": "-3 dB", "mid": "5 dB", "high_mid": "-6 dB"}
    hertz, heard = measured(treble="7 dB", high_cut="9 kHz", level="-2 dB", **values)
    s = 1j * hertz
    wanted = low_shelf(s / 120, 4) + bell(s / 300, -3, 1) + bell(s / 800, 5, 1) + bell(s / 2500, -6, 1)
    wanted += low_shelf(4000 / s, 7) + butterworth(hertz, 2, 80, "highpass") + butterworth(hertz, 2, 9000, "lowpass")
    assert np.abs(heard - (wanted - 2)).max() < 0.5


def test_it_starts_flat_to_the_bit():
    audio = noise(0.1, channels=2)
    np.testing.assert_array_equal(rtfd.render(node("eq"), audio), audio)


@pytest.mark.parametrize(
    ("name", "depth"), [("mid_frequency", "700 Hz"), ("mid", "11 dB"), ("high_cut", "900 Hz"), ("low_cut", "90 Hz")]
)
def test_a_fast_sweep_does_not_click_and_treats_both_sides_alike(name, depth):
    patch = rtfd.loads(f"""
        nodes:
          sweep: {{type: lfo, rate: 8 Hz}}
          it: {{type: eq, mid: 6 dB, mid_q: 4, low_cut: 110 Hz, high_cut: 1200 Hz, high_cut_slope: steep}}
        modulate: [{{from: sweep, to: it.{name}, depth: {depth}}}]
    """)
    heard = rtfd.render(patch, np.outer(sine(223.6, 1, level=0.05), [1, 1]))
    assert click(heard, skip=0.2) < -100
    np.testing.assert_array_equal(heard[:, 0], heard[:, 1])
