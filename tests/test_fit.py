"""`rtfd fit`: what it finds in a note, what it refuses, and how close its patch comes."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtfd
from rtfd.common.errors import InputError
from rtfd.fitting.decay import fit_decay
from rtfd.fitting.fit import Fit
from rtfd.fitting.take import read_take
from tests.support.data import DATA, needs_data, yardstick
from tests.support.program import run_rtfd
from tests.support.signals import cc
from tests.support.strings import cents, fundamental, hertz_of, on, partial, play

RATE = 44100
TIME = np.arange(2 * RATE) / RATE
HISS = np.random.default_rng(0).standard_normal(len(TIME))
NYLON = {"E2": 40, "A2": 45, "D3": 50, "G3": 55, "B3": 59, "E4": 64, "A4": 69, "E5": 76}
NYLON = {key: DATA / "audio" / "instruments" / f"nylon-guitar-{name}.flac" for name, key in NYLON.items()}
OTHERS = {int(path.stem[-2:]): path for path in sorted((DATA / "notes").glob("[behs]*.flac"))}


def plucked(hz, decay=4.0, treble=1.0, stiffness=1e-4, beat=0.0, rate=RATE):
    """A stiff string's partials, each with a second polarisation at half its level if there is a beat."""
    t, k = np.arange(2 * rate) / rate, np.arange(1, 17)[:, None]
    partials = hz * k * np.sqrt((1 + stiffness * k**2) / (1 + stiffness))
    envelopes = 10 ** (-3 * t * (1 / decay + (partials**2 - hz**2) / 3000**2 / treble))
    envelopes *= 1 + (0.5 if beat else 0) * np.cos(2 * np.pi * k * beat * t)
    return 0.15 * (envelopes / k * np.sin(2 * np.pi * partials * t + k) * (partials < 0.45 * rate)).sum(axis=0)


def written(path, sound, rate=RATE):
    soundfile.write(path, sound, rate, "PCM_24")
    return path


def fitted(folder, paths):
    fit = Fit([read_take(path) for path in paths], True, lambda _: None)
    (folder / "fit.yaml").write_text(fit.text("fit", "fit.flac"))
    fit.write_sound(folder / "fit.flac")
    return folder / "fit.yaml"


def distance(patch, path, key):
    real, rate = soundfile.read(path)
    return yardstick("instruments").partial_distance_db(real, play(patch, [on(0, key)], 2.2, rate), rate, hertz_of(key))


def notes_of(patch, keys):
    """Each key's first second."""
    midi = [it for i, key in enumerate(keys) for it in (on(1.25 * i, key), cc(1.25 * i + 1, 120, 0))]
    return play(patch, midi, 1.25 * len(keys)).reshape(len(keys), -1)[:, :48000]


def worst_cents(patch, keys):
    """From 0.15 s on, when the excitation has ended."""
    notes = zip(notes_of(patch, keys), map(hertz_of, keys), strict=True)
    return max(abs(cents(partial(note[7200:], hz)[0], hz)) for note, hz in notes)


@pytest.mark.parametrize(("rate", "beat"), [(8000, 0.0), (96000, 0.4)])
def test_it_finds_what_a_note_was_made_with(tmp_path, rate, beat):
    note = np.pad(plucked(147.5, beat=beat, rate=rate), (rate // 3, 0))
    take = read_take(written(tmp_path / "note.wav", np.c_[0 * note, note + 0.01, -0.5 * note], rate))
    decay = fit_decay(take.envelopes)
    assert (take.key, take.hz) == (50, pytest.approx(147.5, abs=0.05))
    assert take.stiffness == pytest.approx(1e-4, rel=0.15)
    assert (decay.decay, decay.treble_decay) == pytest.approx((4.0, 1.0), rel=0.1)
    assert decay.beat == pytest.approx(beat, abs=0.02)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: 0 * TIME, "is silent"),
        (lambda: TIME[:0], "is silent"),
        (lambda: 0.002 * HISS, "only noise"),
        (lambda: plucked(220) + plucked(277.2) + plucked(329.6), "is a chord"),
        (lambda: plucked(110) + plucked(165), "is a chord"),
        (lambda: 0.3 * np.sin(1400 * TIME) * np.minimum(10 * (2 - TIME), 1), "sustained tone"),
        (lambda: 0.3 * signal.square(1400 * TIME), "sustained tone"),
        (lambda: 0.5 * np.clip(8 * plucked(110), -1, 1), "is clipped"),
        (lambda: plucked(220)[:4000], "too short"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, make, cause):
    with pytest.raises(InputError, match=f"bad.wav: .*{cause}"):
        read_take(written(tmp_path / "bad.wav", make()))


@pytest.mark.parametrize("after", [0.0, 1.0])
def test_a_note_ends_where_it_is_damped_or_plucked_again(tmp_path, after):
    take = read_take(written(tmp_path / "note.wav", np.r_[plucked(220)[:RATE], after * plucked(330)]))
    assert take.key == 57
    assert 0.85 < take.envelopes.times[-1] < 1.0


def test_a_knock_before_the_note_is_passed_over(tmp_path):
    take = read_take(written(tmp_path / "note.wav", np.r_[0.05 * HISS[:200], np.zeros(RATE // 2), plucked(220)]))
    assert take.key == 57
    assert take.envelopes.times[-1] > 1.9


def test_a_deep_slow_beat_is_no_sustained_tone(tmp_path):
    envelope = np.interp(TIME, [0, 0.15, 0.5, 0.8, 2], [1, 0.3, 0.2, 0.42, 0.35])
    assert read_take(written(tmp_path / "note.wav", plucked(220, 200, 200) * envelope)).key == 57


def test_a_muted_note_gives_no_blast(tmp_path):
    patch = fitted(tmp_path, [written(tmp_path / "note.wav", plucked(330, decay=0.25, treble=0.1))])
    assert np.abs(notes_of(patch, range(21, 109, 6))).max() < 0.4


@needs_data
def test_real_takes_are_told_apart():
    for path in (DATA / "notes").glob("*.flac"):
        assert read_take(path).key == int(path.stem.split("-")[-1])
    for name in ("accordion-A3.flac", "voice-sung-note.wav", "trumpet-phrase.ogg"):
        with pytest.raises(InputError, match="sustained tone"):
            read_take(DATA / "audio" / "instruments" / name)


@needs_data
def test_a_nylon_guitar_is_matched_in_tune_and_between_its_notes(tmp_path):
    kept, left_out = (45, 55, 59, 69), (50, 64)
    patch = fitted(tmp_path, [NYLON[key] for key in kept])
    distances = [distance(patch, NYLON[key], key) for key in kept]
    assert np.mean(distances) < 2.5
    assert max(distances) < 3.5
    assert np.mean([distance(patch, NYLON[key], key) for key in left_out]) < 9.5
    assert worst_cents(patch, range(28, 100, 2)) < 0.1
    notes = notes_of(patch, range(36, 84))
    assert np.ptp(20 * np.log10(notes[:, :14400].std(axis=1))) < 5
    assert np.abs(notes).max() < 0.4


@needs_data
def test_one_note_is_enough(tmp_path):
    distances = [distance(fitted(tmp_path, [path]), path, key) for key, path in OTHERS.items()]
    assert len(distances) == 4
    assert np.mean(distances) < 3
    assert max(distances) < 4.5


@needs_data
@pytest.mark.parametrize(
    ("patch", "name"), [("steel-guitar", "steel-guitar-46"), ("bass-guitar", "bass-33"), ("harp", "harp-48")]
)
def test_a_shipped_patch_is_close_to_its_recording(patch, name):
    assert distance(patch, DATA / "notes" / f"{name}.flac", int(name[-2:])) < 4.5


@pytest.mark.parametrize("patch", ["nylon-guitar", "steel-guitar", "bass-guitar", "harp"])
def test_a_shipped_patch_is_in_tune(patch):
    assert worst_cents(patch, range(28, 100, 3)) < 0.1


@needs_data
def test_the_shipped_nylon_guitar_is_close_to_its_recordings():
    assert np.mean([distance("nylon-guitar", path, key) for key, path in NYLON.items()]) < 2.5


def test_the_command_writes_a_patch_that_can_be_moved_and_replaces_nothing_unasked(tmp_path):
    takes = [written(tmp_path / f"take {it}.wav", plucked(221, decay=it)) for it in (2, 4, 5)]
    (folder := tmp_path / "here").mkdir()
    patch = folder / "my: lute #1.yaml"
    said = run_rtfd("fit", *takes, "-o", patch, "--plot", folder / "fit.png").stdout
    assert "A3 +8 cents  4.0 s" in said
    assert said.count("another take") == 2
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert "--force" in run_rtfd("fit", takes[0], "-o", patch, status=2).stderr
    silent = written(tmp_path / "silent.wav", 0 * TIME)
    refused = run_rtfd("fit", takes[0], silent, tmp_path / "absent.wav", "-o", patch, "--force", status=2).stderr
    assert "silent.wav: is silent" in refused
    assert "absent.wav" in refused
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
    moved = rtfd.load(folder.rename(tmp_path / "there") / patch.name)
    assert fundamental(moved, 57) == (pytest.approx(0, abs=0.1), pytest.approx(4.0, rel=0.1))
