"""The flanger, the chorus and the vibrato, against what their delays must do."""

import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.support.signals import RATE, decibels, impulse, node, noise, pitch_of, rms, sine, strongest_rate, times


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("milliseconds", [0.7, 2.37, 9])
def test_the_flangers_notches_are_where_theory_puts_them(milliseconds, invert, rate):
    patch = node("flanger", delay=f"{milliseconds} ms", depth="0 ms", invert=invert)
    response = np.abs(np.fft.rfft(rtfd.render(patch, impulse(4096), rate=rate)[:, 0], 1 << 20))
    notches = signal.find_peaks(-response, prominence=0.2)[0][:5] * rate / (1 << 20)
    np.testing.assert_allclose(notches, (np.arange(5) + (1 if invert else 0.5)) * 1000 / milliseconds, rtol=0.001)


@pytest.mark.parametrize("feedback", [0.7, -0.7])
@pytest.mark.parametrize("samples", [4, 30, 144])
def test_the_flangers_feedback_is_the_comb_filter(samples, feedback):
    x, delayed = noise(0.1, level=0.1), signal.unit_impulse(samples + 1, samples)
    wet = signal.lfilter(delayed, signal.unit_impulse(samples + 1) - feedback * delayed, x)
    heard = rtfd.render(node("flanger", delay=f"{samples} samples", depth="0 ms", feedback=feedback, mix="40%"), x)
    np.testing.assert_allclose(heard, np.outer(0.6 * x + 0.4 * wet, [1, 1]), atol=1e-6)


def test_the_flangers_right_side_leads_by_the_stereo_phase():
    patch = node("flanger", delay="5 ms", depth="2 ms", rate="2 Hz", mix="100%", stereo_phase="90 deg")
    t = times(1)[:, None]
    exact = 0.5 * np.sin(2 * np.pi * 500 * (t - 0.005 - 0.002 * np.sin(2 * np.pi * (2 * t + [0, 0.25]))))
    np.testing.assert_allclose(rtfd.render(patch, sine(500, 1))[500:], exact[500:], atol=1e-6)


@pytest.mark.parametrize("reader", ["linear", "lagrange5", "thiran4", "sinc32"])
def test_through_zero_vanishes_at_the_crossing(reader):
    values = {"delay": "2.01 ms", "through_zero": True, "invert": True, "reader": reader}
    assert not rtfd.render(node("flanger", depth="0 ms", **values), noise(0.1)).any()
    swept = rtfd.render(node("flanger", depth="1.5 ms", rate="0.25 Hz", **values), sine(220, 3))[:, 0]
    assert decibels(rms(swept[2 * RATE - 24 : 2 * RATE + 24]) / rms(swept)) < -60


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize(("milliseconds", "hertz"), [(0.5, 5), (2, 1.5), (0.1, 12)])
def test_vibrato_swings_by_its_depth_and_rate(milliseconds, hertz, rate):
    patch = node("vibrato", depth=f"{milliseconds} ms", rate=f"{hertz} Hz")
    pitch = pitch_of(rtfd.render(patch, sine(1000, 4, rate), rate=rate)[:, 0], rate)
    assert np.ptp(pitch) / 2 == pytest.approx(2 * np.pi * hertz * milliseconds, rel=0.005)
    assert strongest_rate(pitch, rate) == pytest.approx(hertz, rel=0.005)


def test_a_rate_follows_the_tempo():
    pitch = pitch_of(rtfd.render(node("vibrato", "tempo: 90", rate="1/8"), sine(1000, 4))[:, 0])
    assert strongest_rate(pitch) == pytest.approx(3, rel=0.005)


def test_a_triangle_gives_two_pitches_and_a_random_wave_no_jump():
    pitch = pitch_of(rtfd.render(node("vibrato", shape="triangle", depth="1 ms", rate="2 Hz"), sine(1000, 4))[:, 0])
    np.testing.assert_allclose(np.percentile(pitch, [25, 75]), [992, 1008], atol=0.05)
    pitch = pitch_of(rtfd.render(node("vibrato", shape="random", depth="1 ms", rate="2 Hz"), sine(1000, 8))[:, 0])
    assert 5 < np.ptp(pitch) < 26
    assert np.abs(np.diff(pitch[::48])).max() < 0.3


@pytest.mark.parametrize("voices", range(1, 9))
@pytest.mark.parametrize("mix", ["30%", "100%"])
def test_the_chorus_keeps_the_power(voices, mix):
    dry = signal.sosfilt(signal.butter(4, [500, 5000], "bandpass", fs=RATE, output="sos"), noise(3))
    heard = rtfd.render(node("chorus", voices=voices, mix=mix), dry)
    assert all(abs(decibels(rms(side) / rms(dry))) < 0.5 for side in heard.T)
    assert np.array_equal(*heard.T) == (voices == 1)


def test_the_chorus_has_as_many_copies_as_voices():
    patch = node("chorus", voices=8, rate="0 Hz", mix="100%", spread="0%", reader="linear")
    assert len(signal.find_peaks(rtfd.render(patch, impulse(2000))[:, 0], height=0.05)[0]) == 8
