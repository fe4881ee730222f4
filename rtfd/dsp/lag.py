"""By how much one signal lags another, to a fraction of a sample."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_NEWTON_STEPS = 4


class Lag(NamedTuple):
    samples: float
    gain: float  # of the copy that was found; negative if it is inverted
    likeness: float  # from 0 to 1: the correlation of the two where they overlap


def find_lag(first: NDArray[Any], second: NDArray[Any]) -> Lag:
    """Where `first` lies in `second`: the peak of their cross-correlation, as the band-limited function that it is."""
    x, y = np.asarray(first, np.float64), np.asarray(second, np.float64)
    size = 1 << (len(x) + len(y)).bit_length()
    cross = np.fft.rfft(y, size) * np.fft.rfft(x, size).conj()
    cross[-1] = 0  # A fractional delay has no meaning at the Nyquist frequency.
    # Half samples too, since a peak between two samples can lose 4 dB, and so lose to another.
    correlation = np.fft.irfft(cross, 2 * size)
    peak = int(np.argmax(np.abs(correlation)))
    if not correlation[peak]:
        return Lag(0.0, 0.0, 0.0)
    lag, omega = peak / 2 - size * (peak >= 2 * len(y)), 2 * np.pi * np.fft.rfftfreq(size)
    cross[1:] *= 2
    for _ in range(_NEWTON_STEPS):
        turned = cross * np.exp(1j * omega * lag)
        if curvature := omega**2 @ turned.real:
            lag -= float(np.clip(omega @ turned.imag / curvature, -0.25, 0.25))
    height, whole = float(turned.real.sum()) / size, round(lag)
    y = y[max(whole, 0) : max(whole + len(x), 0)]
    x = x[max(-whole, 0) :][: len(y)]
    if not (energy := float(x @ x)) or not y.any():
        return Lag(lag, 0.0, 0.0)
    return Lag(lag, height / energy, min(abs(height) / float(np.sqrt(energy * (y @ y))), 1.0))
