"""Impulse responses to test with."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from rtfd.params.file_name import FileName
from tests.support.signals import RATE

_folder = functools.cache(tempfile.TemporaryDirectory)


def response(taps, channels=1):
    """Noise that falls by only 20 dB, so that its last tap still counts."""
    noise = np.random.default_rng(taps).normal(size=(taps, channels))
    return np.float32(noise * np.logspace(0, -1, taps)[:, None] / np.sqrt(taps))


@functools.cache
def written_response(taps, channels=1):
    """A file of it, which lasts as long as this process."""
    path = Path(_folder().name, f"{taps}-{channels}.wav")
    soundfile.write(path, response(taps, channels), RATE, "FLOAT")
    return FileName(path.as_posix())
