"""Checking the audio, the format and the lengths that a caller gives."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtfd.common import limits
from rtfd.common.arguments import as_float, shown
from rtfd.common.errors import InputError

Audio = NDArray[np.float32]

TRANSPOSE = "Audio is (frames, channels): transpose it if it is the other way round."


def check_format(rate: object, block: object) -> tuple[float, int]:
    """Both as plain numbers. A whole rate is an `int`."""
    hertz, frames = as_float(rate), as_float(block)
    if not limits.LOWEST_RATE <= hertz <= limits.HIGHEST_RATE:
        raise InputError(
            f"the rate {shown(rate)} Hz is out of range. Choose from {limits.LOWEST_RATE} to {limits.HIGHEST_RATE}."
        )
    if not (1 <= frames <= limits.BLOCK_FRAMES and frames.is_integer()):
        raise InputError(
            f"the block size {shown(block)} is out of range. Choose from 1 to {limits.BLOCK_FRAMES} frames."
        )
    return int(hertz) if hertz.is_integer() else hertz, int(frames)


def check_options(rate: object, block: object) -> tuple[float, int]:
    """As `check_format`, where a rate of None is left to a device or a file."""
    return check_format(48000 if rate is None else rate, block)


def frames_in(seconds: object, rate: float, what: str) -> int:
    if not 0 <= as_float(seconds) <= limits.RENDER_SECONDS:
        raise InputError(
            f"{what} of {shown(seconds)} s is out of range. Choose from 0 to {limits.RENDER_SECONDS:g} s, the limit."
        )
    return round(as_float(seconds) * float(rate))


def as_frames(audio: ArrayLike) -> Audio:
    """Audio as contiguous (frames, channels). Integer samples are scaled so that full scale is 1."""
    try:
        array = np.asarray(audio)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or 0 in array.shape[1:]:
        found = f"{array.dtype} of shape {array.shape}" if array.ndim else f"this {type(audio).__name__}"
        raise InputError(f"audio must be real numbers of shape (frames,) or (frames, channels), not {found}.")
    if array.ndim == 1:
        array = array[:, None]
    if array.shape[1] > limits.CHANNELS:
        raise InputError(f"the audio has {array.shape[1]} channels, and the limit is {limits.CHANNELS}. {TRANSPOSE}")
    try:
        if array.dtype.kind in "iu" and array.dtype.itemsize < 8:
            half = 2 ** (8 * array.dtype.itemsize - 1)
            array = array / half - (array.dtype.kind == "u")
        with np.errstate(over="ignore"):
            return np.require(array, np.float32, ["C", "A"])
    except MemoryError:
        raise InputError(f"{len(array):,} frames do not fit in memory. Use 'rtfd render', which streams.") from None
