"""Fuzz the files that nodes hold: an impulse response, as it is uploaded too, and an excitation."""

import itertools
from pathlib import Path

import numpy as np

from rtfd.common.errors import InputError
from rtfd.files.impulse_response import read_response, response_shape
from rtfd.files.whole_audio import read_whole, shape_of
from rtfd.patch import uploads
from rtfd.patch.library import user_folder
from scripts.fuzz.inputs import sound_file

SEEDS = [sound_file("WAV", 2, 44100, "FLOAT"), sound_file("WAV"), sound_file("AIFF", 1, 96000), sound_file("FLAC", 2)]
RATE = 48000
_NAMES = itertools.count()  # A file's stamp may not change between two writes that follow at once.


def try_input(data: bytes) -> None:
    path = Path(f"{next(_NAMES)}.wav")
    path.write_bytes(data)
    for shape, read in ((response_shape, read_response), (shape_of, read_whole)):
        try:
            (frames, channels), audio = shape(path, RATE), read(path, RATE)
        except InputError as error:
            assert str(error).startswith(str(path))
        else:
            assert len(audio) <= frames and audio.shape[1] == channels and np.isfinite(audio).all()
    path.unlink()
    try:
        (user_folder().with_name("responses") / uploads.store("response", "hall.wav", data)).unlink()
    except InputError as error:
        assert str(error).startswith("'hall.wav'")
