"""Delaying and resampling arrays, with no latency for the caller to subtract, and finding the delay between two."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtfd.common import limits
from rtfd.common.arguments import as_float, as_written
from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.dsp.array_reading import read_delayed
from rtfd.dsp.lag import find_lag, is_silent
from rtfd.dsp.readers.build import build_reader
from rtfd.dsp.resampling import fill_varying, fixed_ratio
from rtfd.offline.arguments import Audio, as_frames
from rtfd.params.readers import ReaderSpec, parse_reader


def delay(x: ArrayLike, samples: ArrayLike, reader: str | Mapping[str, object] = "sinc32") -> Audio:
    """y[n] = x(n - samples[n]), as float32 in the shape of `x`, which is (frames,) or (frames, channels).

    `samples` is one number, or has the shape (frames,), (1, channels) or (frames, channels). It may be of any size or
    sign: `x` is zero beyond its ends. `reader` is a name or a long form, as in a patch.
    """
    spec = parse_reader(reader if isinstance(reader, ReaderSpec) else as_written(reader))
    signal, delays = _finite(as_frames(x)), _numbers(samples, "the delay", most_axes=2)
    frames, channels = signal.shape
    if delays.ndim == 1 and len(delays) != frames:
        cure = f"Give one, one for each frame, or one for each channel in the shape (1, {channels})."
        raise InputError(f"there are {len(delays)} delays for {frames} frames. {cure}")
    if delays.ndim == 2 and (len(delays) not in (1, frames) or delays.shape[1] not in (1, channels)):
        cure = f"Give (1, {channels}) or ({frames}, {channels})."
        raise InputError(f"delays of shape {delays.shape} do not fit audio of shape {np.shape(x)}. {cure}")
    out = _result(frames, channels)
    if frames and delays.ndim < 2:
        read_delayed(build_reader(spec), signal, delays, out)
    elif frames:
        for channel, own in enumerate(np.broadcast_to(delays, (len(delays), channels)).T):
            only = np.s_[:, channel : channel + 1]
            read_delayed(build_reader(spec), signal[only], own.squeeze(), out[only])
    return out[:, 0] if np.ndim(x) == 1 else out


def estimate_delay(x: ArrayLike, y: ArrayLike) -> float:
    """The samples by which `y` lags `x`, with their fraction. It is negative if `y` comes first.

    Each is one channel, of any length and level. An inverted copy is found too.
    """
    return find_lag(_one_channel(x, "x"), _one_channel(y, "y")).samples


def _one_channel(audio: ArrayLike, name: str) -> Audio:
    try:
        signal = _finite(as_frames(audio))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if signal.shape[1] > 1:
        raise InputError(f"{name} has {signal.shape[1]} channels. Give one of them, such as {name}[:, 0].")
    if is_silent(signal):
        raise InputError(
            f"{name} is {'silent' if len(signal) else 'empty'}, so it has no delay. Give a part with sound."
        )
    return signal[:, 0]


def resample(x: ArrayLike, ratio: ArrayLike) -> Audio:
    """y[m] = x(p[m]), where p[0] = 0 and p[m + 1] = p[m] + 1 / ratio[m], without what would alias.

    `ratio` is the output's rate over the input's: one number, which gives ceil(frames × ratio) frames, or one for
    each output frame. `x` is (frames,) or (frames, channels), and so is the result, as float32.
    """
    signal, ratios = _finite(as_frames(x)), _ratios(ratio)
    if ratios.ndim:
        out = _result(len(ratios), signal.shape[1])
        if len(out):
            fill_varying(out, signal, ratios)
    else:
        method = fixed_ratio(float(ratios))
        out = _result(math.ceil(len(signal) * method.ratio), signal.shape[1])
        method.fill(out, 0, signal, 0)
    return out[:, 0] if np.ndim(x) == 1 else out


class Resampler:
    """`resample` at a fixed ratio, for a signal that comes in blocks of (frames, channels)."""

    def __init__(self, ratio: float, channels: int) -> None:
        self._method = fixed_ratio(float(_ratios(ratio)))
        self._kept: Audio = np.zeros((0, channels), np.float32)
        self._dropped = self._given = 0
        self._has_warned = False

    def process(self, block: ArrayLike) -> Audio:
        """The frames that this block completes, which may be none."""
        signal, channels = as_frames(block), self._kept.shape[1]
        if signal.shape[1] != channels:
            raise InputError(f"the block has {signal.shape[1]} channels. Give {channels}, as at the start.")
        finite = _finite(signal, warn=not self._has_warned)
        self._has_warned |= finite is not signal
        self._kept = np.concatenate([self._kept, finite])
        return self._give(self._dropped + len(self._kept) - self._method.reach)

    def flush(self) -> Audio:
        """The remaining frames. The next block starts a new signal."""
        out = self._give(self._dropped + len(self._kept))
        self._kept, self._dropped, self._given = self._kept[:0], 0, 0
        return out

    def _give(self, position: int) -> Audio:
        """The outputs that lie before an input position."""
        method = self._method
        out = _result(max(math.ceil(position * method.ratio) - self._given, 0), self._kept.shape[1])
        if len(out):
            method.fill(out, self._given, self._kept, self._dropped)
        self._given += len(out)
        spent = max(math.floor(self._given / method.ratio) - method.reach - self._dropped, 0)
        self._kept, self._dropped = self._kept[spent:], self._dropped + spent
        return out


def _finite(signal: Audio, warn: bool = True) -> Audio:
    if (is_finite := np.isfinite(signal)).all():
        return signal
    if warn:
        notify("Some input samples were NaN or infinite, and were taken as silence.")
    return np.where(is_finite, signal, np.float32(0))


def _numbers(given: ArrayLike, what: str, most_axes: int = 1) -> NDArray[np.float64]:
    try:
        array = np.asarray(given if math.isnan(number := as_float(given)) else number)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu" or array.ndim > most_axes:
        found = f"{array.dtype} of shape {array.shape}" if array.ndim else f"this {type(given).__name__}"
        shapes = "(frames,)" + ", (1, channels) or (frames, channels)" * (most_axes > 1)
        raise InputError(f"{what} must be a real number, or an array of shape {shapes}, not {found}.")
    if array.ndim and len(array) > limits.ARRAY_FRAMES:
        raise InputError(f"{what} has over {limits.ARRAY_FRAMES:,} frames, the limit. Work on a part at a time.")
    with np.errstate(over="ignore"):
        array = np.require(array, np.float64, ["C", "A"])
    _require(np.isfinite(array), array, what, "Give a finite number.")
    return array


def _ratios(given: ArrayLike) -> NDArray[np.float64]:
    ratios, most = _numbers(given, "the ratio"), limits.RESAMPLING_RATIO
    cure = f"It is the output's rate over the input's: choose from 1/{most} to {most}."
    _require((ratios >= 1 / most) & (ratios <= most), ratios, "the ratio", cure)
    return ratios


def _require(is_valid: NDArray[np.bool_], numbers: NDArray[np.float64], what: str, cure: str) -> None:
    if not is_valid.all():
        index = int(np.argmin(is_valid))
        place = zip((" at frame", ", channel"), np.unravel_index(index, numbers.shape), strict=False)
        raise InputError(f"{what}{''.join(f'{axis} {it}' for axis, it in place)} is {numbers.flat[index]:g}. {cure}")


def _result(frames: int, channels: int) -> Audio:
    if frames > limits.ARRAY_FRAMES or 4 * frames * channels > limits.ARRAY_BYTES:
        limit = f"{limits.ARRAY_FRAMES:,} frames or {limits.ARRAY_BYTES >> 30} GiB"
        raise InputError(f"the result would be over {limit}, the limit. Use 'rtfd render', which streams.")
    return np.empty((frames, channels), np.float32)
