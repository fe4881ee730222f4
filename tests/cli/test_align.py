import json

import numpy as np
import pytest
import soundfile
from scipy import signal

from rtfd.files.audio_reader import AudioReader
from rtfd.offline.alignment import lined_up, measure
from tests.support.program import run_rtfd
from tests.support.signals import delayed_exactly, noise, rms

RATE = 8000
LOW_PASS = signal.butter(10, 0.6, output="sos")


def sound(seconds, seed=0):
    return np.pad(signal.sosfilt(LOW_PASS, noise(seconds, RATE, level=0.1, seed=seed)), 500)


def take(folder, *channels):
    soundfile.write(folder / "take.wav", np.column_stack(channels), RATE, "FLOAT")
    return folder / "take.wav"


def findings_of(path):
    with AudioReader(path) as reader:
        return measure(reader)


def test_a_take_is_lined_up_and_what_is_odd_is_reported(tmp_path):
    x, other = sound(2), sound(2, seed=1)
    path = take(tmp_path, x, delayed_exactly(x, 12.37), -delayed_exactly(x, -140.5), 0 * x, other)
    before, done = path.read_bytes(), run_rtfd("align", path, "-o", tmp_path / "out.wav", "--json")
    assert json.loads(done.stdout) == {
        "delays": pytest.approx([0, 12.37, -140.5, 0, 0], abs=1e-4),
        "inverted": [False, False, True, False, False],
        "unsure": [False, False, False, True, True],
    }
    assert all(it in done.stderr for it in ("3 was inverted", "4 is silent", "5 has too little in common"))
    heard, rate = soundfile.read(tmp_path / "out.wav")
    assert rate == RATE and path.read_bytes() == before
    np.testing.assert_allclose(heard, np.column_stack([x, x, x, 0 * x, other]), atol=1e-3)
    assert "inverted" in run_rtfd("align", path, "-o", tmp_path / "out.wav", "--keep-polarity").stdout
    np.testing.assert_allclose(soundfile.read(tmp_path / "out.wav")[0][:, 2], -x, atol=1e-3)


def test_a_long_take_is_measured_where_it_has_sound_and_has_no_seams(tmp_path):
    x = np.pad(sound(12), (40 * RATE, 9 * RATE))
    hiss = noise(len(x) / RATE, RATE, channels=2, level=1e-5)
    path = take(tmp_path, 0 * x, x + hiss[:, 0], delayed_exactly(x, 3000.25) + hiss[:, 1])
    delays = [it.delay for it in findings_of(path)]
    assert delays == pytest.approx([0, 0, 3000.25], abs=1e-3)
    with AudioReader(path) as reader:
        heard = np.concatenate(list(lined_up(reader, delays, [1, 1, 1])))
    np.testing.assert_allclose(heard[:, 2], x, atol=1e-3)


def test_the_direct_sound_is_found_under_a_louder_room_and_hum(tmp_path):
    x = sound(4)
    room = noise(0.4, RATE, seed=2) * np.geomspace(1, 1e-3, 3200) * (np.arange(3200) > 60)
    far = delayed_exactly(x, 80.6)
    far += 2 * signal.fftconvolve(far, room / np.linalg.norm(room))[: len(x)]
    hum = 10 * rms(x) * np.sin(2 * np.pi * 50 * np.arange(len(x)) / RATE)
    found = findings_of(take(tmp_path, x + hum, far + hum))[1]
    assert found.delay == pytest.approx(80.6, abs=0.05)
    assert not (found.doubt or found.is_inverted)


def test_it_is_unsure_of_a_tone_and_of_two_sources(tmp_path):
    n, a, b = np.arange(2 * RATE), sound(2), sound(2, seed=1)
    for pair in [(np.sin(0.3 * n) / 2, np.sin(0.3 * (n - 4)) / 2), (a + b, np.roll(a, 20) + np.roll(b, -30))]:
        assert "other delays" in findings_of(take(tmp_path, *pair))[1].doubt


@pytest.mark.parametrize(
    ("channels", "output", "message"),
    [([1], "out.wav", "one channel"), ([0, 0], "out.wav", "is silent"), ([1, 1], "take.wav", "would be lost")],
)
def test_a_refusal_writes_nothing(tmp_path, channels, output, message):
    path = take(tmp_path, *(it * sound(0.1) for it in channels))
    before = path.read_bytes()
    assert message in run_rtfd("align", path, "-o", tmp_path / output, status=2).stderr
    assert list(tmp_path.glob("*.wav")) == [path] and path.read_bytes() == before
