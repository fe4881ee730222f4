import csv
import os
import re
import threading

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from rtfd.common.errors import InputError
from rtfd.files.audio_reader import AudioReader
from tests.support.data import DATA, needs_data

NOISE = np.random.default_rng(1).uniform(-0.5, 0.5, (48000, 2)).astype(np.float32)


def read_all(path, step=1000):
    with AudioReader(path) as reader:
        blocks = [reader.read(step)]
        while len(blocks[-1]):
            blocks.append(reader.read(step))
    return reader, np.concatenate(blocks)


@needs_data
def test_every_public_file_is_read_or_refused_by_name():
    with (DATA / "audio" / "observed.tsv").open() as table:
        rows = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}
    paths = sorted((DATA / "audio").glob("*/*"))
    assert len(paths) == len(rows)
    for path in paths:
        row = rows[f"{path.parent.name}/{path.name}"]
        if row["error"]:
            with pytest.raises(InputError, match=re.escape(path.name) + ".*(unimplemented format|'data' chunk)"):
                AudioReader(path)
            continue
        reader, audio = read_all(path)
        assert (reader.rate, reader.channels, reader.frames) == tuple(
            int(row[k]) for k in ("rate", "channels", "frames")
        )
        assert np.abs(audio).max() == pytest.approx(float(row["peak"]), abs=1e-4)
        np.testing.assert_array_equal(audio, soundfile.read(path, dtype="float32", always_2d=True)[0])
        expected = ["4174 of 4410 frames" in warning for warning in reader.warnings]
        assert expected == ([True] if "early-eof" in path.name else []), path


@pytest.mark.parametrize("kind", ["wav", "rf64", "w64", "aiff", "au", "flac", "ogg", "mp3"])
def test_a_cut_file_gives_its_first_part_and_says_what_is_missing(tmp_path, capfd, kind):
    path = tmp_path / f"take.{kind}"
    soundfile.write(path, NOISE, 48000)
    whole = soundfile.read(path, dtype="float32")[0]
    reader, audio = read_all(path)
    assert reader.warnings == []
    np.testing.assert_allclose(audio, whole, atol=1e-6)

    os.truncate(path, path.stat().st_size * 2 // 3)
    reader, audio = read_all(path)
    assert 20000 < len(audio) == reader.frames < 33000
    np.testing.assert_allclose(audio, whole[: len(audio)], atol=1e-6)
    (warning,) = reader.warnings
    assert "truncated" in warning
    if kind != "ogg":
        assert int(re.search(r"(\d+) of \d+ frames", warning)[1]) == pytest.approx(48000 - len(audio), abs=2)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
def test_a_streamed_wav_is_read_to_its_end(tmp_path, size):
    path = tmp_path / "piped.wav"
    soundfile.write(path, NOISE, 48000, "FLOAT")
    data = bytearray(path.read_bytes())
    at = data.index(b"data") + 4
    data[4:8] = data[at : at + 4] = size.to_bytes(4, "little")
    path.write_bytes(data)
    reader, audio = read_all(path)
    assert reader.warnings == []
    np.testing.assert_array_equal(audio, NOISE)


@pytest.mark.parametrize(
    ("rest", "warnings"),
    [(NOISE.tobytes(), 1), (bytes(9000), 0), (b"LIST" + (9000).to_bytes(4, "little") + NOISE.tobytes()[:9000], 0)],
    ids=["sound", "padding", "chunk"],
)
def test_sound_beyond_a_stale_header_is_told_of(tmp_path, rest, warnings):
    path = tmp_path / "crashed.wav"
    soundfile.write(path, NOISE[:1000], 48000, "FLOAT")
    path.write_bytes(path.read_bytes() + rest)
    reader, audio = read_all(path)
    assert len(audio) == 1000
    assert [f"{len(rest)} bytes follow" in warning for warning in reader.warnings] == [True] * warnings


@pytest.mark.parametrize(
    ("kind", "between"), [("ogg", b""), ("mp3", b""), ("mp3", b"TAG".ljust(128) + b"ID3\3\0\0\0\0\1\0" + bytes(128))]
)
def test_files_put_end_to_end_are_told_of(tmp_path, kind, between):
    path = tmp_path / f"both.{kind}"
    soundfile.write(path, NOISE[:30000], 48000)
    first = path.read_bytes()
    soundfile.write(path, NOISE, 48000)
    path.write_bytes(first + between + path.read_bytes())
    reader, audio = read_all(path)
    assert len(audio) == 30000
    assert ["only the first" in warning for warning in reader.warnings] == [True]
    path.write_bytes(first + between + (b"APETAGEX" * 999 if between else b""))
    assert read_all(path)[0].warnings == []


def test_a_streamed_flac_is_counted(tmp_path):
    path = tmp_path / "piped.flac"
    soundfile.write(path, NOISE, 48000)
    data = bytearray(path.read_bytes())
    data[22:26] = bytes(4)  # STREAMINFO's count of samples; zero means unknown.
    path.write_bytes(data)
    reader, audio = read_all(path)
    assert (reader.frames, len(audio), reader.warnings) == (48000, 48000, [])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes among files")
def test_a_pipe_is_read(tmp_path):
    soundfile.write(tmp_path / "a.wav", NOISE, 48000, "FLOAT")
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[(tmp_path / "a.wav").read_bytes()]).start()
    np.testing.assert_array_equal(read_all(tmp_path / "pipe")[1], NOISE)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("none.wav", "No such file"), ("", "directory"), ("empty.wav", "empty"), ("x.raw", "recognised")],
)
def test_what_is_not_audio_is_refused(tmp_path, name, cause):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "x.raw").write_text("nodes: {}\n" * 20)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        AudioReader(tmp_path / name)


@pytest.mark.parametrize("kind", ["wav", "rf64", "w64", "aiff", "au", "flac", "ogg", "mp3"])
def test_a_damaged_header_gives_sound_or_a_message(tmp_path, kind):
    path = tmp_path / f"take.{kind}"
    soundfile.write(path, NOISE[:2000], 48000)
    clean = path.read_bytes()

    @given(st.dictionaries(st.integers(0, 110), st.integers(0, 255), max_size=3), st.integers(0, 2 * len(clean)))
    def check(changes, length):
        path.write_bytes(bytes(changes.get(at, byte) for at, byte in enumerate(clean[:length])))
        try:
            reader, audio = read_all(path)
        except InputError as error:
            assert path.name in str(error)
        else:
            assert audio.shape == (reader.frames, reader.channels)

    check()
