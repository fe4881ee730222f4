"""The patches that ship."""

import functools

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtfd
from rtfd.patch.library import SHIPPED
from tests.support.data import DATA, needs_data
from tests.support.signals import RATE, analytic, cc, decibels, impulse, pitch_of, rms, sine, strongest_rate, times
from tests.support.strings import off, on

NAMES = sorted(path.stem for path in SHIPPED.glob("*.yaml"))
INSTRUMENTS = {"chalumeau", "string", "nylon-guitar", "harpsichord", "koto", "drone", "just-drone", "clarinet", "flute"}
INSTRUMENTS |= {"steel-guitar", "bass-guitar", "harp"}
EFFECTS = [name for name in NAMES if name not in INSTRUMENTS]
RECORDINGS = sorted(path.name for path in (DATA / "audio" / "instruments").glob("*"))


@functools.cache
def recording(name):
    audio, rate = soundfile.read(DATA / "audio" / "instruments" / name, always_2d=True)
    return audio[: 6 * rate].mean(axis=1), rate


def test_there_are_twenty_effects_and_each_patch_says_what_it_is():
    assert len(EFFECTS) >= 20
    for name in NAMES:
        assert 20 < len(rtfd.load(name).description) <= 120


@needs_data
@pytest.mark.parametrize("name", [it for it in EFFECTS if it not in ("fly-by", "swell", "demo-ambient")])
def test_an_effect_is_as_loud_as_the_dry_sound(name):
    patch, changes = rtfd.load(name), {}
    for file in RECORDINGS:
        dry, rate = recording(file)
        changes[file] = round(float(decibels(rms(rtfd.render(patch, dry, rate=rate)) / rms(dry))), 2)
    assert len(changes) == 15
    assert {file: change for file, change in changes.items() if abs(change) > 3} == {}


@pytest.mark.parametrize("name", NAMES)
def test_a_patch_sounds_the_same_at_any_rate(name):
    def bands(rate):
        """The level in each octave and each fifth of a second."""
        t, rng = times(3, rate), np.random.default_rng(0)
        tones = zip(110 * np.arange(1, 61), rng.uniform(0, 7, 60), strict=True)
        if "octave" in name:  # An even harmonic would meet its own octave, at a phase that is left to chance.
            tones = list(tones)[::2]
        dry = sum(0.02 * np.sin(2 * np.pi * hertz * t + phase) for hertz, phase in tones) * np.sin(
            np.pi * np.minimum(t, 2) / 2
        )
        is_played = name in INSTRUMENTS
        midi = [on(0.1, 45), on(0.5, 69), off(2, 45), off(2, 69)] * is_played
        heard = rtfd.render(name, dry * (not is_played), rate=rate, midi=midi)
        hertz, _, power = signal.spectrogram(heard.T, rate, "hann", rate // 5, 0)
        return np.array([power[:, (hertz >= low) & (hertz < 2 * low)].sum(axis=1) for low in 100 * 2 ** np.arange(6)])

    low, high = bands(44100), bands(96000)
    audible = high > 1e-3 * high.max()
    assert np.abs(10 * np.log10(low[audible] / high[audible])).max() < 1.5


@pytest.mark.parametrize("name", NAMES)
def test_every_control_at_either_end_stays_bounded(name):
    patch = rtfd.load(name).songs[0]
    numbers = sorted({mapping.source.number for mapping in patch.mappings} - {80, 81})
    midi = [on(0, 57), *(cc(seconds, it, value) for seconds, value in ((0.2, 127), (1, 0)) for it in numbers)]
    assert 0.01 < np.abs(rtfd.render(patch, sine(196, 2, level=0.1), midi=midi)).max() < 1.5


@pytest.mark.parametrize(
    ("midi", "rpm"),
    [
        ([], 48),
        ([cc(0, 1, 42)], 48),
        ([cc(0, 1, 86)], 400),
        ([cc(0, 64, 127)], 400),
        ([cc(0, 64, 127), cc(1, 64, 0)], 48),
    ],
)
def test_the_leslies_switches(midi, rpm):
    heard = rtfd.render("leslie", sine(3000, 14, level=0.1), midi=midi)[4 * RATE :, 0]
    assert 60 * strongest_rate(np.abs(analytic(heard))) == pytest.approx(rpm, rel=0.01)


@pytest.mark.parametrize("value", [43, 85])
def test_the_middle_of_the_leslies_wheel_stops_it(value):
    heard = rtfd.render("leslie", sine(3000, 8, level=0.1), midi=[cc(1, 1, value)])
    np.testing.assert_allclose(heard[7 * RATE :], heard[6 * RATE : 7 * RATE], atol=1e-6)


def test_each_loudspeaker_has_its_own_metres():
    heard = rtfd.render("speaker-alignment", np.outer(impulse(2000), [1, 1]), rate=34300)
    assert list(np.argmax(heard, axis=0)) == [70, 190]


def test_the_fly_by_falls_in_pitch_as_it_passes():
    pitch = pitch_of(rtfd.render("fly-by", sine(1000, 4)).sum(axis=1))
    assert pitch[: len(pitch) // 2].max() > 1050 > 950 > pitch[len(pitch) // 2 :].min()
