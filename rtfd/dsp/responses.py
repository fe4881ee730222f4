"""Impulse responses: how loud one is, and a guitar cabinet's for when there is no file."""

import numpy as np
from numpy.typing import NDArray

Taps = NDArray[np.float64]

_CABINET_SECONDS = 0.04
# Hertz and decibels. Drawn, not measured: the box's resonance, a scooped middle, the cone's presence, and its fall.
_CABINET = (
    (20, -36), (50, -16), (80, -5), (115, -1), (200, -3), (500, -5.5), (900, -4.5), (1400, -6), (2400, 0), (3100, -3),
    (3900, -1), (5000, -7), (7000, -22), (10_000, -34), (20_000, -54),
)  # fmt: skip


def cabinet_length(rate: float) -> int:
    return round(_CABINET_SECONDS * rate)


def cabinet(rate: float) -> Taps:
    """With the least delay that its curve allows, as (taps, 1)."""
    length, (hertz, decibels) = cabinet_length(rate), np.transpose(_CABINET)
    size = 8 * length
    wanted = np.interp(np.log(np.fft.rfftfreq(size, 1 / rate).clip(1)), np.log(hertz), decibels)
    cepstrum = np.fft.irfft(wanted * (np.log(10) / 20))[: size // 2]
    cepstrum[1:] *= 2
    taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum, size)))[:length]
    return np.reshape(taps * np.cos(np.pi / 2 * (np.arange(length) / length) ** 4), (-1, 1))


def loudness(taps: Taps, rate: float) -> float:
    """The gain for pink noise from 80 Hz to 5 kHz, where instruments have their power, over all channels.

    A response with little in that band must not be turned up without bound, so the whole band counts if it is louder.
    """
    size = 1 << max(len(taps), int(rate)).bit_length()
    hertz, power = np.fft.rfftfreq(size, 1 / rate), np.mean(np.abs(np.fft.rfft(taps, size, axis=0)) ** 2, axis=1)
    pink = 1 / hertz.clip(20)
    bands = (pink * ((hertz >= 80) & (hertz <= 5000)), pink / np.maximum(hertz / 20_000, 1))
    return float(np.sqrt(max(np.average(power, weights=it) for it in bands)))
