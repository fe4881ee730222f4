import math
from fractions import Fraction

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import rtfd
from rtfd.offline.arrays import Resampler
from tests.support.data import DATA, needs_data
from tests.support.signals import decibels, noise, rms, sine

READERS = ["linear", "allpass", "lagrange4", "farrow5", "newton9", "thiran8", "sinc32", "minimax47", "sinc128"]
RATIOS = [1 / 24, 11025 / 192000, 0.5, 44100 / 48000, 2 ** (-1 / 12), 0.9999, 1, 48000 / 44100, math.pi, 24]


def tone(cycles, positions):
    return 0.5 * np.sin(2 * np.pi * (cycles * positions % 1))


def error(found, exact):
    """Over the middle half, away from where the signal starts and stops."""
    return decibels(rms((found - exact)[len(found) // 4 : -len(found) // 4]) / math.sqrt(0.125))


@pytest.mark.parametrize("reader", READERS)
def test_a_whole_delay_of_any_size_or_sign_is_a_shift(reader):
    x = noise(0.02, channels=2)
    for samples in (0, 1, -1, 300, -300, 959, -959, 960, -960, 10**7, -(10**15)):
        sources = np.arange(len(x)) - samples
        expected = np.where(((sources >= 0) & (sources < len(x)))[:, None], x[sources % len(x)], 0)
        np.testing.assert_array_equal(rtfd.delay(x, samples, reader), expected)


@pytest.mark.parametrize("samples", [0.25, -0.5, 7.3, -100.9])
def test_a_fraction_is_the_textbook_filter_without_its_latency(samples):
    x, whole = noise(1.0), math.floor(samples) - 2
    filtered = signal.lfilter(*rtfd.design.lagrange(5, samples - whole), np.pad(x, 200))
    np.testing.assert_allclose(rtfd.delay(x, samples, "lagrange5"), filtered[200 - whole :][: len(x)], atol=1e-6)


@pytest.mark.parametrize(("reader", "bound"), [("sinc32", -76), ("minimax48", -115)])
def test_each_frame_may_be_read_from_anywhere(reader, bound):
    frames = np.arange(70_001)
    positions = np.random.default_rng(0).uniform(100, len(frames) - 100, len(frames))
    assert error(rtfd.delay(tone(0.4, frames), frames - positions, reader), tone(0.4, positions)) < bound


@given(st.sampled_from(READERS), st.lists(st.floats(-1e300, 1e300) | st.floats(-600, 600), min_size=1, max_size=40))
def test_a_delay_for_each_frame_agrees_with_that_delay_for_all(reader, delays):
    x = noise(len(delays) / 48000)
    expected = [rtfd.delay(x, samples, reader)[n] for n, samples in enumerate(delays)]
    np.testing.assert_allclose(rtfd.delay(x, delays, reader), expected, atol=1e-6)


@pytest.mark.parametrize("per_frame", [False, True])
@pytest.mark.parametrize(("old", "new"), [(44100, 48000), (48000, 44100)])
def test_between_the_usual_rates_tones_are_exact_to_20_khz(old, new, per_frame):
    ratio = np.full(new // 10, new / old) if per_frame else new / old
    for hertz in (20, 997, *range(2000, 20001, 500)):
        assert error(rtfd.resample(sine(hertz, 0.1, old), ratio), sine(hertz, 0.1, new)) < -125


@pytest.mark.parametrize("per_frame", [False, True])
def test_what_would_alias_is_removed(per_frame):
    ratio = np.full(4410, 44100 / 48000) if per_frame else 44100 / 48000
    for hertz in (22100, 22500, 23000, 23900):
        assert error(rtfd.resample(sine(hertz, 0.1), ratio), 0) < -125


@pytest.mark.parametrize("ratio", [*RATIOS, 1 / 1000, 1000])
def test_any_ratio_keeps_its_band_and_no_more(ratio):
    frames, nyquist = np.arange(round(1000 / min(ratio, 1))), min(ratio, 1) / 2
    bound = -120 if ratio >= 1 / 24 else -110  # a float32 sum of 200,000 taps rounds more
    for ratios in (ratio, np.full(int(len(frames) * ratio), ratio)):
        y = rtfd.resample(tone(0.9 * nyquist, frames), ratios)
        assert error(y, tone(0.9 * nyquist, np.arange(len(y)) / ratio)) < bound
        if ratio < 0.98:
            assert error(rtfd.resample(tone(1.005 * nyquist, frames), ratios), 0) < bound


def test_the_cutoff_follows_a_changing_ratio():
    ratios = np.geomspace(2, 0.25, 40_000)
    positions = np.concatenate([[0], np.cumsum(1 / ratios[:-1])])
    y = rtfd.resample(tone(0.3, np.arange(80_000)), ratios)
    assert error(y[ratios > 0.67], tone(0.3, positions[ratios > 0.67])) < -120
    assert decibels(np.abs(y[ratios < 0.6]).max() / 0.5) < -120


@pytest.mark.parametrize("ratio", [Fraction(160, 147), Fraction(100_003, 100_000)])
def test_a_long_signal_does_not_drift(ratio):
    x = np.tile(tone(0.4, np.arange(5)).astype(np.float32), 600_000)
    frames = np.arange(len(x) - 4000, len(x))
    exact = tone(0.4, frames * ratio.denominator % (5 * ratio.numerator) / ratio.numerator)
    for ratios in (ratio, np.full(len(x), float(ratio))):
        assert error(rtfd.resample(x, ratios)[frames], exact) < -122


@needs_data
@pytest.mark.parametrize(
    ("name", "top_hertz", "bound"),
    [("electric-di-A3.wav", None, -80), ("voice.wav", 20000, -115), ("voice-sung-note.wav", 20000, -115)],
)
def test_a_known_wow_is_undone(name, top_hertz, bound):
    """The wow itself folds the top 1% of the band over, and the voices have more than -80 dB up there."""
    x, rate = soundfile.read(DATA / "audio/instruments" / name, frames=150_000)
    if top_hertz:
        x = signal.fftconvolve(x, signal.firwin(501, top_hertz, window=("kaiser", 14), fs=rate))
    frames = np.arange(len(x), dtype=np.float64)

    def wow(n):  # at most 1% of the speed, twice a second
        return 0.01 * rate / (4 * np.pi) * (1 - np.cos(4 * np.pi * n / rate))

    worn, inverse = rtfd.delay(x, wow(frames), "{type: sinc, taps: 128, band: 95%}"), frames
    for _ in range(10):
        inverse = frames + wow(inverse)
    kept = slice(1000, -1000)
    assert decibels(rms((rtfd.resample(worn, 1 / np.diff(inverse)) - x[:-1])[kept]) / rms(x[kept])) < bound


def test_raising_the_rate_keeps_the_samples():
    x = noise(0.1)
    np.testing.assert_array_equal(rtfd.resample(x, 1), x)
    np.testing.assert_array_equal(rtfd.resample(x, 3)[::3], x)


@pytest.mark.parametrize(
    ("frames", "ratio", "expected"),
    [(44100, 48000 / 44100, 48000), (48000, 44100 / 48000, 44100), (10, 0.1, 1), (11, 0.1, 2), (7, math.pi, 22)],
)
def test_the_length_is_rounded_up(frames, ratio, expected):
    assert rtfd.resample(np.ones(frames), ratio).shape == (expected,)


@pytest.mark.parametrize("shape", [(0,), (0, 2), (1,), (50, 1), (50, 3)])
def test_the_form_is_kept_and_channels_are_separate(shape):
    x = np.random.default_rng(0).uniform(-1, 1, shape)
    for function, argument in [
        (rtfd.delay, 0.3),
        (rtfd.delay, np.linspace(-3, 3, len(x))),
        *((rtfd.resample, it) for it in (1.5, math.e, np.linspace(0.5, 2, 300), [])),
    ]:
        y = function(x, argument)
        assert (y.dtype, y.shape[1:]) == (np.float32, shape[1:])
        if x.ndim == 2:
            np.testing.assert_array_equal(y[:, -1], function(x[:, -1], argument))


@given(st.sampled_from(RATIOS), st.lists(st.integers(0, 6000), max_size=12))
def test_a_stream_equals_the_whole_however_it_is_cut(ratio, cuts):
    x, stream = noise(0.125, channels=2), Resampler(ratio, 2)
    for _ in range(2):
        blocks = [*map(stream.process, np.split(x, sorted(cuts))), stream.flush()]
        np.testing.assert_allclose(np.concatenate(blocks), rtfd.resample(x, ratio), rtol=0, atol=3e-7)


def test_nan_is_silence_and_is_reported(caplog):
    x = np.array([1, np.nan, 1, np.inf])
    np.testing.assert_array_equal(rtfd.delay(x, 1), [0, 1, 0, 1])
    np.testing.assert_array_equal(rtfd.resample(x, 1), [1, 0, 1, 0])
    assert caplog.text.count("NaN") == 2


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (rtfd.delay, (np.ones(4), [1, 2]), "2 delays for 4 frames"),
        (rtfd.delay, (np.ones(2), [1, np.nan]), "frame 1 is nan"),
        (rtfd.delay, (np.ones(2), "3 ms"), "real number"),
        (rtfd.delay, (np.ones(2), 1j), "real number"),
        (rtfd.delay, (np.ones(2), np.ones((2, 2))), r"shape \(2, 2\)"),
        (rtfd.delay, (np.ones((4, 2)), [1, 2]), r"in the shape \(1, 2\)"),
        (rtfd.delay, (np.ones((4, 2)), np.ones((3, 2))), r"Give \(1, 2\) or \(4, 2\)"),
        (rtfd.delay, (np.ones((4, 2)), [[1, np.inf]]), "frame 0, channel 1 is inf"),
        (rtfd.delay, (np.ones(2), 1, "sink32"), "Did you mean 'sinc32'"),
        (rtfd.delay, (np.ones((2, 500)), 1), "transpose"),
        (rtfd.resample, (np.ones(2), 0), "the ratio is 0"),
        (rtfd.resample, (np.ones(2), [1, -1]), "frame 1 is -1"),
        (rtfd.resample, (np.ones(2), 48000), "output's rate over the input's"),
        (rtfd.resample, (np.ones(2), None), "real number"),
        (rtfd.resample, (np.ones(2_000_000), 1000), "the limit"),
        (rtfd.resample, ("audio.wav", 2), "real numbers"),
    ],
)
def test_bad_input_is_refused(function, arguments, message):
    with pytest.raises(rtfd.InputError, match=message):
        function(*arguments)


@pytest.mark.parametrize("shape", [(1, 3), (3000, 3), (3000, 1), (1, 1)])
def test_each_channel_has_its_own_delay(shape):
    n, omegas = np.arange(3000)[:, None], np.array([0.1, 0.4, 0.9])
    delays = (np.array([10.25, -3.7, 0]) + 4 * np.sin(0.002 * n))[: shape[0], : shape[1]]
    error = rtfd.delay(np.sin(omegas * n), delays) - np.sin(omegas * (n - delays))
    assert np.abs(error[50:-50]).max() < 1e-4
