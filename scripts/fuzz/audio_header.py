"""Fuzz what rtfd itself reads of an audio file."""

from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.files import audio_header
from rtfd.files.audio_reader import AudioReader
from scripts.fuzz.inputs import sound_file

SEEDS = [sound_file(kind) for kind in ("WAV", "AIFF", "FLAC", "OGG")]
path = Path("input")
STARTS = (
    b"RIFF\0\0\0\0WAVE",
    b"RF64\0\0\0\0WAVE",
    b"FORM\0\0\0\0AIFF",
    b"riff" + bytes(36),
    b".snd",
    b"ID3",
    b"OggS\0",
)


def try_header(data: bytes) -> None:
    path.write_bytes(data)
    with path.open("rb") as file:
        chunk = audio_header.sound_chunk(file)
        assert chunk is None or chunk.start + chunk.present == len(data)
        assert chunk is None or 0 <= audio_header.unclaimed_bytes(file, chunk) <= len(data)
        audio_header.mp3_is_joined(file)
        audio_header.ogg_is_finished(file)


def try_input(data: bytes) -> None:
    try_header(STARTS[len(data) % len(STARTS)] + data)
    try_header(data)
    try:
        with AudioReader(path) as reader:
            assert reader.frames >= 0
            assert len(reader.read(4096)) == min(reader.frames, 4096)
    except InputError as error:
        assert str(error).startswith(str(path))
