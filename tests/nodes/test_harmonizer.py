import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.support.signals import RATE, cc, click, decibels, node, noise, pitch_of, rms, sine, times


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


@pytest.mark.parametrize("mode", ["note", "chord"])
@pytest.mark.parametrize("mix", ["50%", "100%"])
def test_the_unison_is_the_input(mode, mix):
    assert np.array_equal(rtfd.render(shifter(0, mix=mix, mode=mode), noise(0.2))[:, 0], noise(0.2))


@pytest.mark.parametrize("mode", ["note", "chord"])
@pytest.mark.parametrize("toe", ["12 st", "-24 st"])
def test_after_a_sweep_the_heel_is_the_input_again(mode, toe):
    patch = shifter(0, f"midi: [{{cc: 11, to: it.shift, range: [0 st, {toe}]}}]", mode=mode)
    sweeps = [cc(at + it / 400, 11, 100 - abs(100 - it)) for at in (0.3, 1.3) for it in range(201)]
    tone = np.float32(sine(233, 2.3))
    output = rtfd.render(patch, tone, midi=sweeps)[:, 0]
    for heel in (slice(RATE, RATE * 13 // 10), slice(2 * RATE, None)):
        assert np.array_equal(output[heel], tone[heel])
    assert click(output, skip=0.2) < -75
    np.testing.assert_allclose(rtfd.render(patch, tone, midi=sweeps, block=23)[:, 0], output, atol=1e-6)


@pytest.mark.parametrize("hertz", [110, 233, 615])
def test_leaving_the_heel_does_not_dip(hertz):
    patch = shifter(0, "midi: [{cc: 11, to: it.shift, range: [0 st, 12 st]}]")
    output = rtfd.render(patch, sine(hertz, 1), midi=[cc(0.5 + it / 200, 11, it) for it in range(1, 20)])[:, 0]
    assert np.ptp(decibels(np.abs(signal.hilbert(output))[RATE // 4 : -RATE // 4])) < 0.5


def equal(key, steps=12):
    return 440 * 2 ** ((key - 69) / steps)


def harmony_of(pitches, extra="", **values):
    """The pitch at the end of each of some slurred notes of 0.25 s."""
    phases = 2 * np.pi * np.cumsum(np.repeat(pitches, RATE // 4)) / RATE
    heard = rtfd.render(node("harmonizer", extra, mix="100%", **values), 0.3 * np.sin(phases))
    return np.array([np.median(pitch_of(it[RATE // 8 :])) for it in heard[:, 0].reshape(len(pitches), -1)])


@pytest.mark.parametrize("mode", ["note", "chord"])
@pytest.mark.parametrize(
    ("scale", "steps", "played", "wanted"),
    [
        ("G major", 2, [55, 57, 59, 60, 62, 64, 66, 67], [59, 60, 62, 64, 66, 67, 69, 71]),
        ("A minor", -5, [69, 71, 72, 74, 76], [60, 62, 64, 65, 67]),
        ("C major", 2, [60.3, 61.7, 65.8], [64, 65, 69]),  # What is out of tune or out of the key has a harmony in it.
        ("all", 3, [57, 60], [60, 63]),
    ],
)
def test_steps_stay_in_the_key(scale, steps, played, wanted, mode):
    heard = harmony_of(equal(np.array(played)), scale=scale, steps=steps, mode=mode)
    assert np.abs(1200 * np.log2(heard / equal(np.array(wanted)))).max() < (1 if mode == "note" else 5)


def test_steps_are_the_tunings_own():
    c = 440 * 3 / 5
    just = harmony_of([c, c * 5 / 4, c * 3 / 2], "tuning: {temperament: just}", scale="C major", steps=2)
    assert just == pytest.approx([c * 5 / 4, c * 3 / 2, c * 15 / 8], rel=3e-4)
    nineteen = harmony_of([440, equal(72, 19)], "tuning: {edo: 19}", scale="A major", steps=2)
    assert nineteen == pytest.approx([equal(75, 19), equal(77, 19)], rel=3e-4)


def test_a_harmony_has_the_voices_vibrato():
    t = times(2.5)
    tone = 0.5 * np.sin(2 * np.pi * np.cumsum(220 * 2 ** (30 / 1200 * np.sin(2 * np.pi * 5.5 * t))) / RATE)
    output = rtfd.render(node("harmonizer", mix="100%", scale="A major", steps=2), tone)[:, 0]
    hertz = np.diff(np.unwrap(np.angle(signal.hilbert(output)))[RATE : 2 * RATE : 240]) * 200 / (2 * np.pi)
    cents = 1200 * np.log2(hertz / equal(61))
    assert abs(cents.mean()) < 2 and rms(cents) == pytest.approx(30 / np.sqrt(2), rel=0.2)
