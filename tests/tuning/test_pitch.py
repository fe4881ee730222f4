import itertools

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import butter, resample_poly, sosfiltfilt

from rtfd.tuning.pitch import Needle, detect_pitch, name_pitch, recording_pitch
from rtfd.tuning.tuning import Tuning, make_tuning
from tests.support.data import DATA, needs_data

RATE = 48000
PITCHES = np.geomspace(27.5, 4200, 17)
SAW = [1 / n for n in range(1, 13)]
NOTE_FILES = [path for path in sorted(DATA.glob("audio/instruments/*")) if path.stem[-1].isdigit()]
KEY_FILES = sorted(DATA.glob("notes/*.flac"))  # named instrument-key


def tone(hz, levels=SAW, rate=RATE, seconds=1.0, stiffness=0.0, decay=np.inf, vibrato_cents=0.0):
    """A tone of RMS 0.1 whose first partial is, or would be, exactly `hz`."""
    time = np.arange(round(rate * seconds)) / rate
    wavering = time + (2 ** (vibrato_cents / 1200) - 1) * np.sin(2 * np.pi * 5.5 * time) / (2 * np.pi * 5.5)
    sound = np.zeros_like(time)
    for n, level in enumerate(levels, 1):
        partial = n * hz * np.sqrt((1 + stiffness * n**2) / (1 + stiffness))
        if level and partial < 0.49 * rate:
            sound += level * np.sin(2 * np.pi * partial * wavering + n * n) * 1e-3 ** (time * n**0.5 / decay)
    return 0.1 * sound / sound.std()


def noise(frames=RATE, slope=0, seed=0):
    """Noise of RMS 0.1 whose power falls by 3 dB an octave for each unit of `slope`."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=frames))
    sound = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (slope / 2), frames)
    return 0.1 * sound / sound.std()


def top_of_a_piano(hz, seed):
    """Three strings up to 10 cents out, which die sooner than the equally loud resonances of the body."""
    random, time = np.random.default_rng(seed), np.arange(RATE) / RATE

    def ringing(pitches, slowest, fastest):
        level, phase, decay = random.uniform([0.3, 0, slowest], [1, 2 * np.pi, fastest], (len(pitches), 3)).T
        sound = np.sin(2 * np.pi * np.outer(time, pitches) + phase) * np.exp(-np.outer(time, decay)) @ level
        return 0.05 * sound / sound.std()

    strings = ringing(hz * 2 ** (random.uniform(-10, 10, 3) / 1200), 8, 25)
    return strings + ringing(np.r_[hz / 4, hz / 2, random.uniform(60, 1600, 60)], 5, 40)


def transposed(sound, semitones):
    return resample_poly(sound, 200, round(200 * 2 ** (semitones / 12)))


def cents(hz, reference):
    return 1200 * np.log2(hz / reference)


def readings(sound, rate=RATE, block=2400):
    needle = Needle(rate)
    return [needle.feed(sound[start : start + block]) for start in range(0, len(sound), block)]


def notes_shown(shown):
    return [note for note, _ in itertools.groupby(hz and name_pitch(hz, Tuning()).note for hz in shown)]


def assert_reads_only(key, sound, rate=RATE):
    assert name_pitch(recording_pitch(sound, rate), Tuning()).key == key
    assert {name_pitch(hz, Tuning()).key for hz in readings(sound, rate, rate // 20) if hz} == {key}


# Each kind of sound, and the most that it may be out by, in cents.
SOUNDS = {
    "sine": (lambda hz: tone(hz, [1]), 0.03),
    "saw": (tone, 0.03),
    "odd partials": (lambda hz: tone(hz, [1, 0, 0.33, 0, 0.2, 0, 0.14]), 0.03),
    "buzz": (lambda hz: tone(hz, [1] * 60, seconds=0.4), 0.03),
    "strongest at the top": (lambda hz: tone(hz, np.linspace(0.5, 2, 25), seconds=0.4), 0.03),
    "weak fundamental": (lambda hz: tone(hz, [0.1, 1, 0.05, 0.3]), 0.03),
    "stiff string": (lambda hz: tone(hz, stiffness=2e-3, decay=3), 0.03),
    "fast decay": (lambda hz: tone(hz, decay=max(0.15, 30 / hz)), 0.03),
    "a quarter second": (lambda hz: tone(hz, seconds=0.25), 0.05),
    "no fundamental": (lambda hz: tone(hz, [0, *SAW[1:]]), 0.03),
    "partials 3 to 5": (lambda hz: tone(hz, [0, 0, 1, 1, 1]), 0.03),
    "stiff, no fundamental": (lambda hz: tone(hz, [0, *SAW[1:]], stiffness=3e-4, decay=3), 0.03),
    "white noise": (lambda hz: tone(hz, [1]) + 0.1 * noise(), 0.2),
    "pink noise": (lambda hz: tone(hz, [1]) + 0.1 * noise(slope=1), 1),
    "noise, no fundamental": (lambda hz: tone(hz, [0, *SAW[1:]]) + 0.1 * noise(), 0.2),
    "hum": (lambda hz: tone(hz) + 0.1 * tone(60, [1, 0.5, 0.5, 0, 0.2]), 1),
}


@pytest.mark.parametrize("kind", SOUNDS)
def test_synthetic_tones_from_the_lowest_key_to_the_highest(kind, record_property):
    make, allowed = SOUNDS[kind]
    worst = max(abs(cents(recording_pitch(make(hz), RATE), hz)) for hz in PITCHES)
    record_property("worst_cents", float(worst))
    assert worst < allowed


@pytest.mark.parametrize("rate", [11025, 22050, 44100, 96000, 192000])
@pytest.mark.parametrize("hz", [27.5, 196.3, 4200])
def test_one_window_at_any_rate(rate, hz):
    assert abs(cents(detect_pitch(tone(hz, rate=rate, seconds=0.4), rate), hz)) < 0.1


@pytest.mark.parametrize(
    "dress",
    [
        pytest.param(lambda x: x * 0.01 + 0.5, id="DC"),
        pytest.param(lambda x: x * 1e-4, id="quiet"),
        pytest.param(lambda x: (x * 32767).astype(np.int16), id="integers"),
        pytest.param(lambda x: np.clip(x, -0.02, 0.02), id="clipped"),
        pytest.param(lambda x: np.stack([x, -x], axis=1), id="opposed channels"),
        pytest.param(lambda x: np.stack([2 * noise(), x], axis=1), id="noisy other channel"),
        pytest.param(lambda x: np.r_[np.zeros(5 * RATE), x, np.zeros(9 * RATE)], id="silence around"),
        pytest.param(lambda x: np.r_[3 * noise(2000), x], id="attack"),
        pytest.param(lambda x: np.r_[0.05 * tone(50, seconds=8), x], id="long hum before"),
        pytest.param(lambda x: np.r_[np.nan, x, np.inf], id="not finite"),
    ],
)
def test_recordings_as_people_make_them(dress):
    assert abs(cents(recording_pitch(dress(tone(146.3)), RATE), 146.3)) < 0.1


@pytest.mark.parametrize("hz", [420, 840, 4200])
def test_a_note_on_a_harmonic_of_loud_hum_is_not_taken_for_the_hum(hz):
    assert abs(cents(recording_pitch(tone(hz) + 0.2 * tone(60, [1, 0.5, 0.5]), RATE), hz)) < 0.1


@pytest.mark.parametrize("hz", [110, 220, 440, 880])
def test_vibrato_reads_near_its_centre(hz):
    assert abs(cents(recording_pitch(tone(hz, vibrato_cents=40), RATE), hz)) < 6


@pytest.mark.parametrize(
    "sound",
    [
        *(np.zeros(shape) for shape in (0, 1, RATE, (0, 2), (RATE, 2))),
        np.full(RATE, 0.3),
        np.eye(1, RATE, 20000)[0],
        np.linspace(-1, 1, RATE),
        *(noise(slope=slope, seed=seed) for slope in (0, 1, 2, 4) for seed in (1, 2)),
    ],
)
def test_silence_and_noise_have_no_pitch(sound):
    assert recording_pitch(sound, RATE) is None
    assert detect_pitch(sound, RATE) is None
    assert not any(readings(sound))


@given(arrays(np.float32, st.integers(0, 300)), st.sampled_from([1000, 48000, 768000]))
def test_any_samples_give_a_frequency_or_none(samples, rate):
    for hz in (recording_pitch(samples, rate), detect_pitch(samples, rate)):
        assert hz is None or 0 < hz < rate


@needs_data
@pytest.mark.parametrize("path", NOTE_FILES, ids=lambda path: path.name)
def test_real_instruments_get_their_note_and_the_needle_shows_no_other(path):
    sound, rate = soundfile.read(path)
    note = path.stem.rsplit("-", 1)[1]
    assert name_pitch(recording_pitch(sound, rate), Tuning()).note == note
    assert set(notes_shown(readings(sound, rate))) - {None} == {note}


@needs_data
@pytest.mark.parametrize("path", KEY_FILES, ids=lambda path: path.name)
@pytest.mark.parametrize(("semitones", "rate", "gain", "wait"), [(0, 44100, 1, 0), (-4, 48000, 0.05, 0.02)])
def test_plucked_and_struck_notes_read_right_from_attack_to_end(path, semitones, rate, gain, wait):
    sound, recorded_at = soundfile.read(path)
    sound = gain * transposed(resample_poly(sound, rate, recorded_at), semitones)
    assert_reads_only(int(path.stem.rsplit("-", 1)[1]) + semitones, np.r_[np.zeros(round(wait * rate)), sound], rate)


@needs_data
@pytest.mark.parametrize("key", [99, 102, 105, 108])
def test_a_faint_top_note_is_heard_over_a_real_hammer(key):
    sound, rate = soundfile.read(DATA / "notes/piano-99.flac")
    knock = sosfiltfilt(butter(8, 2100, fs=rate, output="sos"), sound)
    strings = 0.3 * transposed(sound - knock, key - 99)
    assert_reads_only(key, knock + np.pad(strings, (0, len(knock) - len(strings))), rate)


@pytest.mark.parametrize("key", range(98, 109, 2))
def test_the_body_that_rings_on_after_a_top_note_is_not_read(key):
    assert_reads_only(key, top_of_a_piano(440 * 2 ** ((key - 69) / 12), seed=key))


@pytest.mark.parametrize("hz", [41.2, 110, 330])
def test_the_needle_stays_on_a_string_whose_second_partial_outlasts_the_rest(hz):
    odd = tone(hz, [1, 0, 1], seconds=1.5) * np.geomspace(1, 0.003, 3 * RATE // 2).clip(0.035)
    assert notes_shown(readings(odd + tone(2 * hz, [1], seconds=1.5))) == notes_shown([None, hz])


def test_the_needle_takes_a_plucked_octave_while_the_lower_string_rings_faintly():
    low = tone(110, [1, 0, 0.3], seconds=1.5) * np.geomspace(0.3, 0.01, 3 * RATE // 2)
    shown = readings(low + np.r_[np.zeros(RATE), tone(220, seconds=0.5)])
    assert notes_shown(shown) == [None, "A2", "A3"]


@needs_data
def test_a_sung_note_agrees_with_an_independent_estimate():
    assert abs(cents(recording_pitch(*soundfile.read(DATA / "audio/instruments/voice-sung-note.wav")), 215.4)) < 10


@pytest.mark.parametrize("block", [128, 2400, 5000])
def test_the_needle_is_steady_in_noise(block):
    shown = readings(tone(82.41) + 0.1 * noise(), block=block)
    assert np.abs(cents(np.array(shown[RATE // 2 // block :]), 82.41)).max() < 0.2


@pytest.mark.parametrize(
    ("first", "second"),
    [(82.41, 110), (110, 82.41), (220, 440), (440, 220), (196, 246.94), (55, 110), (110, 330), (330, 220), (1760, 880)],
)
def test_the_needle_goes_straight_to_a_new_note_and_drops_in_silence(first, second):
    shown = readings(np.r_[tone(first, seconds=0.6), tone(second, seconds=0.6), np.zeros(RATE)])
    assert notes_shown(shown) == notes_shown([None, first, second, None])
    assert abs(cents(shown[12 + 7], second)) < 1  # 0.4 s after the change


def test_the_needle_follows_a_turning_peg():
    hz = 190 * 2 ** (np.arange(2 * RATE) / RATE * 30 / 1200)
    shown = readings(0.1 * np.sin(2 * np.pi * np.cumsum(hz) / RATE))
    assert (np.diff(shown[12:]) > 0).all()
    assert abs(cents(shown[-1], hz[-1])) < 30 * 0.35  # It lags by less than 0.35 s.


def test_the_needle_ignores_faint_hum_and_takes_any_channel():
    assert not any(readings(1e-3 * tone(50)))
    assert readings(np.stack([np.zeros(RATE), tone(330)], axis=1))[-1] == pytest.approx(330, abs=0.01)


def test_names_and_cents():
    reading = name_pitch(116.5409 * 2 ** (-12 / 1200), Tuning())
    assert (reading.key, reading.note, reading.cents) == (46, "A#2", pytest.approx(-12, abs=0.001))
    assert name_pitch(415, Tuning()).note == "G#4"
    assert name_pitch(415, Tuning(), a4=415).note == "A4"
    assert name_pitch(220, Tuning(), target_key=69).cents == pytest.approx(-1200)
    assert name_pitch(264, make_tuning(temperament="just")).cents == pytest.approx(0, abs=1e-9)


def test_an_unmapped_key_is_never_named(tmp_path):
    keymap = tmp_path / "every-other.kbm"
    keymap.write_text("2\n0\n127\n69\n69\n440\n2\n0\nx\n")
    tuning = make_tuning(keymap=keymap)
    assert name_pitch(460, tuning).key == name_pitch(460, tuning, target_key=70).key == 69
