"""The harmonizer's `mode: chord`."""

import functools
from fractions import Fraction

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtfd
from tests.support.data import DATA, needs_data, yardstick
from tests.support.signals import RATE, cc, click, decibels, node, noise, rms, sine, times

SHIFTS = (-12, -2, 7, 12)
DELAY = round(0.028 * RATE)
OPEN_STRINGS = {40: "E2", 45: "A2", 50: "D3", 55: "G3", 59: "B3", 64: "E4"}


@functools.cache
def shifter(semitones, extra=""):
    return node("harmonizer", extra, mode="chord", shift=f"{semitones} st", mix="100%")


def shifted(audio, semitones, rate=RATE):
    return rtfd.render(shifter(semitones), audio, rate=rate)[:, 0]


def hertz_of(keys):
    return 440 * 2 ** ((np.array(keys) - 69) / 12)


def peak_near(audio, hertz, rate, width=0.04):
    """The frequency and the power of the highest peak near each frequency, from 0.5 to 2 s."""
    bins, power = signal.periodogram(audio[rate // 2 : 2 * rate], rate, "blackmanharris", 1 << 18)
    spans = [np.searchsorted(bins, [it * (1 - width), it * (1 + width)]) for it in hertz]
    found = np.array([low + np.argmax(power[low:high]) for low, high in spans])
    below, peak, above = np.log(power[np.add.outer([-1, 0, 1], found)])
    return bins[found] + bins[1] * np.clip((below - above) / (2 * (below - 2 * peak + above)), -1, 1), power[found]


@functools.cache
def fretted(key):
    """The nearest open string, played faster or slower, and its partials."""
    string = min(OPEN_STRINGS, key=lambda it: abs(it - key))
    audio, rate = soundfile.read(DATA / "audio" / "instruments" / f"nylon-guitar-{OPEN_STRINGS[string]}.flac")
    ratio = Fraction(RATE / rate * 2 ** ((string - key) / 12)).limit_denominator(400)
    audio = signal.resample_poly(audio[: 3 * rate], *ratio.as_integer_ratio())[: 2 * RATE]
    partials, powers = peak_near(audio, hertz_of(key) * np.arange(1, 21), RATE, width=0.02)
    return 0.15 * audio / np.abs(audio).max(), partials[powers > 1e-5 * powers.max()]


def check_chord(dry, partials, most_stray, rate=RATE, shifts=SHIFTS):
    for semitones in shifts:
        wet = shifted(dry, semitones, rate)
        assert yardstick("pitch").stray_db(wet, partials, semitones, rate, harmonics=1) < most_stray, semitones
        errors = yardstick("pitch").partial_level_error_db(wet, dry, partials, semitones, rate, harmonics=1)
        assert np.percentile(np.abs(errors), 90) < 1.5, semitones


@needs_data
@pytest.mark.parametrize("keys", [(45, 52), (45, 49, 52, 57, 61), (50, 53, 57, 60), (40, 47, 50, 55), (48, 52, 55, 59)])
def test_a_chord_keeps_its_partials_and_gains_no_others(keys):
    check_chord(yardstick("pitch").chord(hertz_of(keys), 2), np.outer(hertz_of(keys), range(1, 9)).ravel(), -25)


@needs_data
@pytest.mark.parametrize("rate", [8000, 32000, 44100, 96000, 192000])
def test_it_does_so_at_any_rate(rate):
    notes = hertz_of([45, 49, 52, 57])
    check_chord(yardstick("pitch").chord(notes, 2, rate), np.outer(notes, range(1, 9)).ravel(), -25, rate, [7])


@needs_data
@pytest.mark.parametrize("keys", [(40, 45, 50, 55, 59, 64), (40, 47, 50, 55), (45, 52, 57, 61, 64), (50, 57, 62, 66)])
def test_so_does_a_chord_of_guitar_notes(keys):
    notes, partials = zip(*map(fretted, keys), strict=True)
    check_chord(sum(notes), np.concatenate(partials), -25)


@needs_data
def test_two_partials_within_one_peak_are_moved_apart():
    dry = sine(550, 2, level=0.2) + sine(554.4, 2, level=0.3)
    assert yardstick("pitch").stray_db(shifted(dry, 12), [550, 554.4], 12, harmonics=1) < -35


@needs_data
@pytest.mark.parametrize(("hertz", "semitones", "after"), [(110, -12, None), (880, 12, None), (220, 7, 165)])
def test_a_note_is_heard_within_30_ms(hertz, semitones, after):
    assert yardstick("pitch").onset_ms(shifted, hertz, semitones, after_hz=after) < 30


def check_tuning(dry, partials, rate):
    before, _ = peak_near(dry, partials, rate)
    for semitones in (-12, 7):
        wanted = before * 2 ** (semitones / 12)
        after, _ = peak_near(shifted(dry, semitones, rate), wanted, rate)
        assert np.abs(1200 * np.log2(after / wanted)).max() < 2


def test_a_stiff_string_stays_in_tune():
    numbers = np.arange(1, 25)
    partials = 65.4 * numbers * np.sqrt(1 + 0.0003 * numbers**2)
    check_tuning(sum(sine(it, 2, level=0.1 / n) for n, it in zip(numbers, partials, strict=True)), partials[:12], RATE)


@needs_data
def test_a_low_piano_note_stays_in_tune():
    audio, rate = soundfile.read(DATA / "notes" / "piano-33.flac")
    check_tuning(audio[: 2 * rate] / 2, 54.6 * np.arange(1, 9), rate)


@needs_data
def test_vibrato_is_followed():
    t = times(1.2)
    sung = 220 * 2 ** (30 / 1200 * np.sin(2 * np.pi * 5.5 * t))
    wet = shifted(sum(0.1 / h * np.sin(2 * np.pi * h * np.cumsum(sung) / RATE) for h in range(1, 7)), 7)
    seconds, heard = yardstick("pitch").pitch_track(wet[RATE // 2 + DELAY :], RATE, lowest=200, hop=0.02)
    assert rms(1200 * np.log2(heard / np.interp(seconds + 0.5, t, sung)) - 700) < 4


@pytest.mark.parametrize("rate", [44100, 48000])
def test_what_is_lifted_past_half_the_rate_is_dropped_and_the_rest_is_kept(rate):
    def gain(hertz):
        return decibels(rms(shifted(sine(hertz, 0.5, rate), 12, rate)[-rate // 5 :]) / rms(sine(hertz, 1, rate)))

    assert max(map(gain, (rate / 4 + 100, 15000, 20000))) < -80
    assert max(abs(gain(it)) for it in (1000, 3001, 8000)) < 0.1


@pytest.mark.parametrize("semitones", [-12, 7])
@pytest.mark.parametrize("frame", [10000, 10077, 10190])
def test_a_tap_stays_sharp(semitones, frame):
    dry = noise(0.4, level=1e-4)
    dry[frame : frame + 24] += noise(0.0005) * np.hanning(24)
    power = shifted(dry, semitones)[DELAY:] ** 2
    assert power[frame : frame + 24].sum() > 0.65 * power[frame - 960 : frame + 960].sum()


def test_a_stopped_chord_ends_in_silence():
    dry = sum(sine(it, 1, level=0.1) for it in hertz_of([45, 49, 52, 57])) * (times(1) < 0.5)
    after = shifted(dry, 12)[RATE // 2 + DELAY :]
    assert decibels(rms(after[RATE // 20 : RATE // 10]) / rms(dry)) < -25
    assert not after[RATE // 5 :].any()


def test_lone_samples_in_silence_keep_their_energy():
    dry, frames = np.zeros(3 * RATE), range(1000, 2 * RATE, 12001)
    dry[frames] = 0.5
    power = shifted(dry, -2)[DELAY:] ** 2
    assert [decibels(np.sqrt(power[it - 960 : it + 960].sum()) / 0.5) for it in frames] == pytest.approx(
        [0] * 8, abs=1.5
    )


@pytest.mark.parametrize("semitones", [-24, -5, 12])
def test_noise_keeps_its_level(semitones):
    dry = signal.sosfilt(signal.butter(6, 5000, fs=RATE, output="sos"), noise(1))
    assert abs(decibels(rms(shifted(dry, semitones)) / rms(dry))) < 1.5


def test_sudden_changes_and_a_drifting_offset_make_no_burst():
    rng = np.random.default_rng(0)
    chords = [hertz_of(rng.integers(36, 60, 5) + rng.normal(0, 0.2, 5)) for _ in range(10)]
    levels = 10 ** rng.uniform(-3, -1.3, 10)
    pieces = [
        sum(sine(it * h, 0.35, level=level / h) for it in chord for h in (1, 2, 3))
        for chord, level in zip(chords, levels, strict=True)
    ]
    for dry in (np.concatenate(pieces), 0.1 * times(3)):
        assert np.abs(shifted(dry, 7)).max() < 1.6 * np.abs(dry).max()


def test_a_jump_or_a_sweep_of_the_shift_neither_clicks_nor_dips():
    patch = shifter(5, "midi: [{cc: 1, to: it.shift, range: [-12 st, 12 st]}]")
    moves = [cc(0.5, 1, 127), cc(0.7, 1, 0), *(cc(0.9 + it / 300, 1, it) for it in range(128))]
    wet = rtfd.render(patch, sine(440, 1.5) * np.minimum(times(1.5) / 0.2, 1) ** 2, midi=moves)[:, 0]
    assert click(wet, skip=0.4) < -80
    levels = np.sqrt(2 * np.mean(wet[RATE // 2 :].reshape(-1, 1200) ** 2, axis=1)) / 0.5
    assert np.abs(decibels(levels)).max() < 1


def test_channels_keep_their_levels_and_phases():
    def pair(hertz, gain, lag):
        return 0.2 * np.sin(2 * np.pi * hertz * times(1)[:, None] - [0, lag]) * [1, gain]

    notes = [(220, 0.5, 1.0), (277, 1.0, np.pi), (330, 0.0, 0.0)]
    spectra = np.fft.rfft(rtfd.render(shifter(12), sum(pair(*it) for it in notes))[RATE // 2 :], axis=0)
    for hertz, gain, lag in notes:
        assert spectra[hertz, 1] / spectra[hertz, 0] == pytest.approx(gain * np.exp(-1j * lag), abs=0.01)


def test_the_sound_does_not_depend_on_the_block_size():
    patch = shifter(5, "midi: [{cc: 1, to: it.shift, range: [-12 st, 12 st]}]")
    dry, moves = noise(0.4, channels=3, level=0.1), [cc(0.1, 1, 127), cc(0.2, 1, 3)]
    first, *others = (rtfd.render(patch, dry, midi=moves, block=it) for it in (1, 100, 4096))
    assert all(np.array_equal(first, it) for it in others)
