"""One Kaiser-windowed sinc, applied in the quickest way that a ratio allows. Signals are (frames, channels)."""

import functools
import math
from fractions import Fraction
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.array_reading import read_delayed
from rtfd.dsp.arrays import (
    PERIODS,
    Polyphase,
    Varispeed,
    resample_periods,
    resample_varying,
)
from rtfd.dsp.readers.build import table_reader
from rtfd.dsp.sinc import Sinc, cutoff_at, kaiser_polynomial
from rtfd.native.loader import callable_from_python
from rtfd.native.memory import LANES, Doubles, Floats

Audio = NDArray[np.float32]
Numbers = NDArray[np.float64]

_ZERO_CROSSINGS = 92  # on either side
_GUARD = 0.0465
_BETA = 13.8  # side lobes near -134 dB
_LONGEST_PERIOD = 2560  # outputs; 11025 to 192000 Hz needs this many
_LARGEST_BANK = 1 << 21  # coefficients
_PHASES = 2048  # for each zero crossing; interpolating between them errs by -132 dB
_PIECE = 1 << 15  # frames on the denser side, which stay in the processor's cache


class FixedRatio(Protocol):
    ratio: Fraction
    reach: int  # An output depends on the inputs less than this far from its position.

    def fill(self, out: Audio, first: int, signal: Audio, origin: int) -> None:
        """The outputs from number `first` on, given the inputs from number `origin` on. All others are zero."""


@functools.lru_cache(maxsize=8)
def fixed_ratio(ratio: float) -> FixedRatio:
    """A ratio within rounding of a simple fraction is that fraction, so that 48000 / 44100 is exact."""
    simple = 1 / (1 / Fraction(ratio)).limit_denominator(1 << 20)
    exact = simple if math.isclose(simple, ratio, rel_tol=1e-15) else Fraction(ratio)
    size = max(exact.numerator, LANES) * 2 * _reach(ratio)
    return _Periodic(exact) if exact.numerator <= _LONGEST_PERIOD and size <= _LARGEST_BANK else _Tabled(exact)


class _Periodic:
    """Every filter that the ratio needs is computed in advance."""

    def __init__(self, ratio: Fraction) -> None:
        self.ratio, self.reach = ratio, _reach(float(ratio))
        up, down = ratio.numerator, ratio.denominator
        repeats = next(n for n in range(1, LANES + 1) if -(n * up) % LANES <= n * up / 8)  # few idle lanes
        self._outputs, groups = repeats * up, -(-repeats * up // LANES)
        numerators = np.arange(groups * LANES).reshape(groups, 1, LANES) * down
        starts = numerators[:, :, :1] // up
        taps = 2 * self.reach + math.ceil((LANES - 1) / ratio) + 1
        distances = (starts + np.arange(taps)[:, None] - self.reach + 1) * up - numerators
        # Distances are whole multiples of 1 / up, and the filter is even.
        half = _impulse_response(np.arange(np.abs(distances).max() + 1) / up, float(ratio))
        coefficients = Floats.table(half[np.abs(distances)])
        self._bank = Polyphase(
            inputs=repeats * down, groups=groups, taps=taps, starts=Doubles.table(starts), coefficients=coefficients
        )
        self._span = int(starts.max()) + taps

    def fill(self, out: Audio, first: int, signal: Audio, origin: int) -> None:
        bank, size, stop = self._bank, self._outputs, first + len(out)
        run = callable_from_python(resample_periods, keep_gil=False)
        most = PERIODS * max(1, _PIECE // (PERIODS * max(size, bank.inputs)))
        for period in range(first // size, -(-stop // size), most):
            low, high = max(first, period * size), min(stop, (period + most) * size)
            periods = PERIODS * -(-(high - period * size) // (PERIODS * size))
            oldest = period * bank.inputs - self.reach + 1 - origin
            for channel in range(out.shape[1]):
                samples = _excerpt(signal[:, channel], oldest, (periods - 1) * bank.inputs + self._span)
                rows = np.zeros((periods, bank.groups * LANES), np.float32)
                run(bank, samples.ctypes.data, rows.ctypes.data, periods)
                results = rows[:, :size].ravel()
                out[low - first : high - first, channel] = results[low - period * size : high - period * size]


class _Tabled:
    """Any other ratio is a steadily changing delay, for the live table reader."""

    def __init__(self, ratio: Fraction) -> None:
        self.ratio, self.reach = ratio, _reach(float(ratio))
        phases = math.ceil(_PHASES * cutoff_at(float(ratio), _GUARD))
        half = _impulse_response(np.arange(self.reach * phases + 1) / phases, float(ratio))
        distances = (np.arange(2 * self.reach) - self.reach + 1) * phases - np.arange(phases + 1)[:, None]
        self._reader = table_reader(half[np.abs(distances)])

    def fill(self, out: Audio, first: int, signal: Audio, origin: int) -> None:
        most = math.ceil(_PIECE * min(float(self.ratio), 1))
        growth = np.arange(min(most, len(out))) * float(1 - 1 / self.ratio)
        for done in range(0, len(out), most):
            part, position = out[done : done + most], (first + done) / self.ratio - origin
            oldest = max(math.floor(position) - self.reach, 0)
            near = signal[oldest : math.ceil(position + len(part) / self.ratio) + self.reach]
            read_delayed(self._reader, near, growth[: len(part)] - float(position - oldest), part)


def fill_varying(out: Audio, signal: Audio, ratios: Numbers) -> None:
    """A frame of `out` for each ratio. Both are contiguous."""
    length, channels = signal.shape
    samples, taps = Floats(channels * (length + LANES)), 2 * _reach(float(ratios.min()))
    samples.array.reshape(channels, -1)[:, :length] = signal.T
    sinc = Sinc.new(_ZERO_CROSSINGS, _BETA, _GUARD)
    state = Varispeed(samples=samples, length=length, channels=channels, sinc=sinc, weights=Floats(taps + LANES))
    run, most = callable_from_python(resample_varying, keep_gil=False), max(1, 256 * _PIECE // taps)
    for done in range(0, len(out), most):
        run(state, ratios[done:].ctypes.data, out[done:].ctypes.data, min(most, len(out) - done))


def _reach(ratio: float) -> int:
    return int(_ZERO_CROSSINGS / cutoff_at(ratio, _GUARD)) + 1


def _impulse_response(distances: Numbers, ratio: float) -> Numbers:
    cutoff = cutoff_at(ratio, _GUARD)
    crossings = distances * cutoff
    inside = 1 - (crossings / _ZERO_CROSSINGS) ** 2
    is_zero = (inside <= 0) | ((crossings == np.rint(crossings)) & (crossings != 0))
    return np.where(is_zero, 0, cutoff * np.sinc(crossings) * np.polyval(kaiser_polynomial(_BETA), inside))


def _excerpt(samples: Audio, start: int, length: int) -> Audio:
    """A contiguous stretch, with zeros where it runs past either end."""
    if 0 <= start <= len(samples) - length:
        return np.ascontiguousarray(samples[start : start + length])
    excerpt, present = np.zeros(length, np.float32), samples[max(start, 0) : max(start + length, 0)]
    excerpt[max(-start, 0) :][: len(present)] = present
    return excerpt
