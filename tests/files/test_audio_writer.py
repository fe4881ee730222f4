import wave
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from rtfd.common.errors import InputError
from rtfd.files import wav
from rtfd.files.audio_reader import AudioReader
from rtfd.files.audio_writer import AudioWriter

TONE = (0.5 * np.sin(np.arange(20001)[:, None] * [0.05, 0.08])).astype(np.float32)


def write(path, audio, bits=None, step=7000, rate=48000):
    with AudioWriter(path, rate, audio.shape[1], bits) as writer:
        for start in range(0, len(audio), step):
            writer.write(audio[start : start + step])
    return writer


@contextmanager
def disk_of(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("name", "bits", "subtype", "error"),
    [
        ("é a.WAV", None, "FLOAT", 0),
        ("a.wav", 16, "PCM_16", 1.5 / 2**15),
        ("a.wav", 24, "PCM_24", 1.5 / 2**23),
        ("a.Aif", None, "PCM_24", 1.5 / 2**23),
        ("a.flac", 16, "PCM_16", 1.5 / 2**15),
        ("a.ogg", None, "VORBIS", 0.2),
        ("a.mp3", None, "MPEG_LAYER_III", 0.2),
    ],
)
@pytest.mark.parametrize("channels", [1, 2])
def test_the_extension_picks_the_format(tmp_path, name, bits, subtype, error, channels):
    write(tmp_path / name, TONE[:, :channels], bits)
    assert soundfile.info(tmp_path / name).subtype == subtype
    assert np.abs(soundfile.read(tmp_path / name, always_2d=True)[0] - TONE[:, :channels]).max() <= error
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_floats_are_kept_beyond_one_and_integers_clamped(tmp_path):
    loud = np.array([[3.0], [-3.0], [1.0], [0.0]], np.float32)
    assert (write(tmp_path / "f.wav", loud).clamps, write(tmp_path / "i.wav", loud, 16).clamps) == (False, True)
    np.testing.assert_array_equal(wavfile.read(tmp_path / "f.wav")[1], loud[:, 0])
    with wave.open(str(tmp_path / "i.wav")) as file:
        np.testing.assert_allclose(np.frombuffer(file.readframes(9), "<i2"), [32767, -32768, 32767, 0], atol=1)


@pytest.mark.parametrize("level", [0, 0.25, 0.5])
def test_dither_makes_the_error_independent_of_the_signal(tmp_path, level):
    """With triangular dither the error has mean 0 and variance 1/12 + 2/12 of a step, whatever the input."""
    audio = np.full((100_000, 1), level / 2**15, np.float32)
    write(tmp_path / "a.wav", audio, 16)
    write(tmp_path / "b.wav", audio, 16, step=999)
    steps = wavfile.read(tmp_path / "a.wav")[1]
    assert (steps.mean(), steps.var()) == pytest.approx((level, 0.25), abs=0.01)
    assert (tmp_path / "a.wav").read_bytes() == (tmp_path / "b.wav").read_bytes()


def test_a_wav_that_outgrows_riff_becomes_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(wav, "_LARGEST_RIFF", 100_000)
    write(tmp_path / "long.wav", TONE)
    assert soundfile.info(tmp_path / "long.wav").format == "RF64"
    np.testing.assert_array_equal(wavfile.read(tmp_path / "long.wav")[1], TONE)
    with AudioReader(tmp_path / "long.wav") as reader:
        assert (reader.frames, reader.warnings) == (len(TONE), [])


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac", "ogg", "mp3"])
def test_a_full_disk_or_an_interruption_leaves_the_old_file(tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    write(path, TONE)
    size = path.stat().st_size
    path.write_text("precious")
    for room in (size // 2, size - 10):
        with pytest.raises(InputError, match="disk has room"), disk_of(room):
            write(path, TONE)
    with pytest.raises(KeyboardInterrupt), AudioWriter(path, 48000, 2) as writer:
        writer.write(TONE)
        raise KeyboardInterrupt
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.wvv", {}, "Did you mean '.wav'"),
        ("", {}, "is a folder"),
        ("missing/a.wav", {}, "No such file"),
        ("a.wav", {"bits": 12}, "16 or 24"),
        ("a.ogg", {"bits": 16}, "no bit depth"),
        ("a.mp3", {"rate": 96000}, "96000 Hz"),
    ],
)
def test_a_wrong_output_is_refused(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        write(tmp_path / name, TONE, **options)
    assert list(tmp_path.iterdir()) == []
