import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.support.signals import RATE, cc, click, decibels, node, noise, rms, sine, times


def shifter(semitones, extra="", **values):
    return node("harmonizer", extra, **{"shift": f"{semitones} st", "mix": "100%"} | values)


def cents_and_ripple(output, hertz, rate):
    """The mean distance from a pitch, and the envelope's swing in dB, away from both ends."""
    window = signal.windows.tukey(len(output), 0.3)
    analytic = signal.hilbert(output * window)[len(output) // 4 : -len(output) // 4]
    slope = np.polyfit(np.arange(len(analytic)), np.unwrap(np.angle(analytic)), 1)[0]
    return 1200 * np.log2(slope * rate / (2 * np.pi * hertz)), np.ptp(decibels(np.abs(analytic)))


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("semitones", [-24, -12, -7, -1, 1, 7, 12, 24])
def test_tones_are_in_tune_and_steady(semitones, rate):
    patch = shifter(semitones)
    for hertz in (82, 110, 196.5, 440, 777, 1000):
        output = rtfd.render(patch, sine(hertz, 1.5, rate), rate=rate)[:, 0]
        cents, ripple = cents_and_ripple(output, hertz * 2 ** (semitones / 12), rate)
        assert abs(cents) < 0.2 and ripple < 0.2, hertz


@pytest.mark.parametrize("hertz", [55, 4000, 6000])
def test_very_low_and_high_tones_are_steady_too(hertz):
    cents, ripple = cents_and_ripple(rtfd.render(shifter(-5), sine(hertz, 1.5))[:, 0], hertz * 2 ** (-5 / 12), RATE)
    assert abs(cents) < 2 and ripple < 1


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("semitones", [-24, -12, -1, 0, 1, 12, 24])
def test_nothing_is_more_than_35_ms_late(semitones, rate):
    is_on = times(8, rate) % 0.2 < 0.1
    dull = signal.sosfilt(signal.butter(2, 0.2, output="sos"), 2 * noise(8, rate))  # Two octaves up, the rest is gone.
    output = rtfd.render(shifter(semitones), dull * is_on, rate=rate)[:, 0]
    assert not output[times(8, rate) % 0.2 > 0.135].any()
    assert rms(output) > 0.1


def test_a_fifth_keeps_both_of_its_notes():
    output = rtfd.render(shifter(12), sine(110, 3, level=0.3) + sine(165, 3, level=0.3))[RATE:, 0]
    power = np.abs(np.fft.rfft(output)) ** 2
    assert power[[2 * 220, 2 * 330]].sum() > 0.99 * power.sum()


@pytest.mark.parametrize("mix", ["25%", "50%", "100%"])
def test_mix_keeps_the_power(mix):
    dry = signal.sosfilt(signal.butter(4, 3000, fs=RATE, output="sos"), noise(3))
    assert abs(decibels(rms(rtfd.render(shifter(7, mix=mix), dry)) / rms(dry))) < 0.3


def test_no_mix_is_the_input():
    assert np.array_equal(rtfd.render(shifter(7, mix="0%"), noise(0.2))[:, 0], noise(0.2))


def test_a_pedal_rocks_through_unison_smoothly():
    patch = shifter(0, "midi: [{cc: 11, to: it.shift, range: [-12 st, 12 st]}]")
    rocking = [cc(t, 11, round(63.5 + 63 * np.sin(t * t * 2))) for t in np.arange(0.2, 5, 0.005)]
    output = rtfd.render(patch, sine(220, 5), midi=rocking)[:, 0]
    assert click(output, skip=0.2) < -75
    assert np.ptp(decibels(np.abs(signal.hilbert(output))[RATE // 2 : -RATE // 2])) < 1


@pytest.mark.parametrize("sides", [(0, 1), (1, -1)])
def test_any_channel_guides_the_splices(sides):
    output = rtfd.render(shifter(7), np.outer(sine(130, 1.5), sides))
    cents, ripple = cents_and_ripple(output[:, 1], 130 * 2 ** (7 / 12), RATE)
    assert abs(cents) < 0.2 and ripple < 0.2


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize("reader", ["linear", "lagrange5", "thiran4", "sinc32"])
def test_it_never_aliases_and_keeps_the_level_of_what_fits(reader, rate):
    def gain(semitones, hertz):
        tone = sine(hertz, 0.4, rate)
        return decibels(rms(rtfd.render(shifter(semitones, reader=reader), tone, rate=rate)[rate // 10 :]) / rms(tone))

    assert max(gain(*it) for it in ((12, 15000), (12, 12100), (7, 17000), (24, 6100), (24, 19000), (2, 21500))) < -80
    assert max(abs(gain(12, it)) for it in (1000, 3000, 6000, 8000)) < 0.1
