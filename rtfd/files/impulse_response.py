"""An impulse response from a file. Unlike a sound, it must keep its gain at each frequency when its rate changes."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.stamps import until_changed
from rtfd.dsp.resampling import fixed_ratio
from rtfd.files.audio_reader import AudioReader
from rtfd.files.whole_audio import read_whole

_SILENCE = 1e-6
_PIECE = 4096


@until_changed
def response_shape(path: Path, rate: float) -> tuple[int, int]:
    """Its taps at a rate, and its channels. It is read only as far as its first sound. Raises InputError."""
    with AudioReader(path) as reader:
        if reader.channels > 2:
            raise InputError(f"{path}: has {reader.channels} channels. Export it as a mono or a stereo response.")
        if (seconds := reader.frames / reader.rate) > limits.RESPONSE_SECONDS:
            limit = f"{limits.RESPONSE_SECONDS:g} s, the limit for a response"
            raise InputError(f"{path}: lasts {seconds:.7g} s, which is more than {limit}. Cut it shorter.")
        if not reader.frames:
            raise InputError(f"{path}: is empty: it has no samples. Choose another file.")
    if not _has_sound(path):
        raise InputError(f"{path}: is silent, so nothing would be heard. Choose another file.")
    reach = 0 if rate == reader.rate else fixed_ratio(rate / reader.rate).reach
    return math.ceil((reader.frames + reach) * rate / reader.rate), reader.channels


@until_changed
def _has_sound(path: Path) -> bool:
    with AudioReader(path) as reader:
        while len(piece := reader.read(_PIECE)):
            if np.any(np.isfinite(piece) & (np.abs(piece) > _SILENCE)):
                return True
    return False


def read_response(path: Path, rate: float) -> NDArray[np.float64]:
    """As (taps, channels). Raises InputError."""
    shape = response_shape(path, rate)
    with AudioReader(path) as reader:
        own_rate = reader.rate
    audio = read_whole(path, own_rate)
    if rate == own_rate:
        return audio.astype(np.float64)
    method = fixed_ratio(rate / own_rate)
    early = int(method.reach * method.ratio) - 1
    out = np.empty((early + shape[0], shape[1]), np.float32)
    method.fill(out, -early, audio, 0)
    taps, ringing = out[early:].astype(np.float64), out[:early][::-1]
    # A sharp start rings before time 0. Keeping that would be latency, and dropping it would cost up to 2.5 dB at
    # twice the rate. So it is folded forward, by x[n + k] ≈ 2 x[n] - x[n - k].
    taps[0] += 2 * ringing.sum(axis=0)
    taps[1 : early + 1] -= ringing
    return taps * (own_rate / rate)
