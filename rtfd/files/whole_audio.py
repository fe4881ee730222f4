"""An audio file that a node holds in memory, at the rate at which the node plays."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.common.stamps import until_changed
from rtfd.dsp.resampling import fixed_ratio
from rtfd.files.audio_reader import AudioReader


@until_changed
def shape_of(path: Path, rate: float) -> tuple[int, int]:
    with AudioReader(path) as reader:
        _check(reader, rate)
        return math.ceil(reader.frames * rate / reader.rate), reader.channels


def read_whole(path: Path, rate: float) -> NDArray[np.float32]:
    """As (frames, channels). NaN and infinity are taken as silence."""
    with AudioReader(path) as reader:
        _check(reader, rate)
        audio = np.nan_to_num(reader.read(reader.frames), posinf=0, neginf=0)
    for warning in reader.warnings:
        notify(warning)
    if rate == reader.rate:
        return audio
    method = fixed_ratio(rate / reader.rate)
    out = np.empty((math.ceil(len(audio) * method.ratio), reader.channels), np.float32)
    method.fill(out, 0, audio, 0)
    return out


def _check(reader: AudioReader, rate: float) -> None:
    if not reader.frames:
        raise InputError(f"{reader.path}: holds no sound. Choose another file.")
    if reader.frames * reader.channels * max(1, rate / reader.rate) > limits.NODE_FILE_SAMPLES:
        at_rate = f" at {rate:g} Hz" * (rate > reader.rate)
        limit = f"{limits.NODE_FILE_SAMPLES:,} samples{at_rate}, the limit for a node's file"
        raise InputError(f"{reader.path}: has more than {limit}. Cut it shorter.")
