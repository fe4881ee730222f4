"""By how much one signal lags another, to a fraction of a sample.

The whole cross-correlation gives a rough lag. Frames that are that far apart then give the coherence at each frequency,
which weights a second correlation, as in Knapp and Carter's maximum-likelihood estimator. The lag is that one's peak,
as the band-limited function that it is.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Signal = NDArray[np.float64]

_FRAME = 4096  # at most
_BATCH = 128  # frames that are transformed at once
_FLOOR = 1e-4  # of the mean power: what is weaker counts as noise, however coherent it is
_DOUBT = 1e-3  # No frequency is trusted beyond this, or hum that both share would outweigh the rest.
_FINER = 8  # points of the correlation in a sample, since a peak between two samples can lose 4 dB
_NEWTON_STEPS = 4


class Lag(NamedTuple):
    samples: float
    gain: float  # of the copy that was found; negative if it is inverted
    likeness: float  # from 0 to 1: the correlation of the two where they overlap
    prominence: float = 0.0  # of the peak, in standard deviations of the correlation around it
    rival: float = 1.0  # the next highest peak, as a share of this one


class _Spectra(NamedTuple):
    """Of two signals, once the second has been moved back by a lag."""

    cross: NDArray[np.complex128]
    first: Signal
    second: Signal
    frames: int

    @property
    def omega(self) -> Signal:
        return np.linspace(0, np.pi, len(self.cross))

    @property
    def coherence(self) -> Signal:
        powers = [it + _FLOOR * it.mean() + 1e-100 for it in (self.first, self.second)]
        return np.asarray(np.abs(self.cross) ** 2 / (powers[0] * powers[1]))

    @property
    def phases(self) -> NDArray[np.complex128]:
        """The cross-spectrum, with the coherence beyond chance for its size."""
        chance = min(2 / self.frames, 0.5)
        # Few filters delay truly near the Nyquist frequency, so that band counts only if there is no other.
        band = np.clip((0.9 - self.omega / np.pi) / 0.15, 1e-5, 1)
        weights = band * np.maximum(self.coherence - chance, 1e-3 * self.coherence)
        return np.asarray(weights * np.exp(1j * np.angle(self.cross)))


def find_lag(first: NDArray[Any], second: NDArray[Any]) -> Lag:
    """Where `first` lies in `second`. If either is silent, the likeness is 0."""
    x, y = np.asarray(first, np.float64), np.asarray(second, np.float64)
    if is_silent(x) or is_silent(y):
        return Lag(0.0, 0.0, 0.0)
    x_peak, y_peak = np.ptp(x), np.ptp(y)
    x, y = (x - x.mean()) / x_peak, (y - y.mean()) / y_peak
    found = max((_refined(x, y, it) for it in _rough_lags(x, y)), key=lambda it: it.prominence)
    return found._replace(gain=float(found.gain * y_peak / x_peak))


def is_silent(signal: NDArray[Any]) -> bool:
    return not len(signal) or bool(signal.min() == signal.max())


def _rough_lags(x: Signal, y: Signal) -> list[int]:
    """The peak of the plain correlation, which noise moves least, and of a whitened one, which hum and rooms do."""
    from scipy import fft, ndimage

    size = fft.next_fast_len(len(x) + len(y), real=True)
    cross = fft.rfft(y, size) * fft.rfft(x, size).conj()
    level = ndimage.uniform_filter1d(np.abs(cross), max(size // _FRAME, 9))
    peaks = [int(np.abs(fft.irfft(it, size)).argmax()) for it in (cross, cross / (level + 0.01 * level.mean()))]
    plain, whitened = (it - size * (it >= len(y)) for it in peaks)
    return [plain] if abs(plain - whitened) <= 2 else [plain, whitened]


def _refined(x: Signal, y: Signal, rough: int) -> Lag:
    if min(len(x) + min(rough, 0), len(y) - max(rough, 0)) < 1:
        return Lag(0.0, 0.0, 0.0)
    spectra = _spectra(x, y, rough)
    size = 2 * (len(spectra.cross) - 1) * _FINER
    correlation = np.fft.irfft(spectra.phases, size)
    heights = np.abs(correlation)
    peak = int(heights.argmax())
    lag = rough + ((peak + size // 2) % size - size // 2) / _FINER
    others = np.roll(heights, -peak)
    rival = others[1:-1][(others[1:-1] >= others[:-2]) & (others[1:-1] > others[2:])].max(initial=0.0)
    # The frames' windows lower all that is far from their own lag, so only what is near shows the level of chance.
    spread = np.median(np.roll(others, size // 8)[: size // 4]) / 0.6745
    for _ in range(2):
        spectra = _spectra(x, y, lag)
        weighted, omega, step = spectra.phases / (1 + _DOUBT - spectra.coherence), spectra.omega, 0.0
        for _ in range(_NEWTON_STEPS):
            turned = weighted * np.exp(1j * omega * step)
            if curvature := omega**2 @ turned.real:
                step -= float(np.clip(omega @ turned.imag / curvature, -0.25, 0.25))
        lag += step
    height, energies = (
        (spectra.cross * np.exp(1j * omega * step)).real.sum(),
        (spectra.first.sum(), spectra.second.sum()),
    )
    if not (all(energies) and heights[peak]):
        return Lag(lag, 0.0, 0.0)
    likeness = min(abs(height) / np.sqrt(energies[0] * energies[1]), 1.0)
    prominence = heights[peak] / max(spread, 1e-9 * heights[peak])
    gain = np.copysign(height / energies[0], correlation[peak])
    return Lag(lag, *map(float, (gain, likeness, prominence, rival / heights[peak])))


def _spectra(x: Signal, y: Signal, lag: float) -> _Spectra:
    """The second's window is moved by the lag's fraction too, so that for a true copy it cuts out the same sound."""
    whole = round(lag)
    x, y = x[max(-whole, 0) :], y[max(whole, 0) :]
    x, y = x[: len(y)], y[: len(x)]
    size = min(max(1 << len(x).bit_length() >> 4, 32), _FRAME)
    inner = x[size // 2 : -size]
    if inner @ inner <= 0.1 * (x @ x):  # The sound is at an end, as an impulse's is, where no window would pass it.
        x, y = np.pad(x - np.median(x), size), np.pad(y - np.median(y), size)
    windows = [np.sin(np.pi * (np.arange(size) - it) / size) ** 2 for it in (0.0, lag - whole)]
    frames = [sliding_window_view(it, size)[:: size // 4] for it in (x, y)]
    sums = np.zeros((3, size // 2 + 1), complex)
    for start in range(0, len(frames[0]), _BATCH):
        a, b = (_transformed(it[start : start + _BATCH], window) for it, window in zip(frames, windows, strict=True))
        sums += [np.einsum("ij,ij->j", left, right.conj()) for left, right in ((b, a), (a, a), (b, b))]
    cross = sums[0] * np.exp(2j * np.pi * np.fft.rfftfreq(size) * (lag - whole))
    return _Spectra(cross, sums[1].real, sums[2].real, len(frames[0]))


def _transformed(frames: Signal, window: Signal) -> NDArray[np.complex128]:
    offsets = np.einsum("ij,j->i", frames, window) / window.sum()
    return np.fft.rfft((frames - offsets[:, None]) * window)
