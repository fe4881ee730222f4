"""Decay time, echo density and ringing of a reverb's response to a click: wet only, and at least one T60 long."""

import numpy as np
from scipy import ndimage, signal, special


def _decay_db(ir):
    """Schroeder's curve: the energy still to come, in dB. Channels (columns) are pooled."""
    power = np.square(ir, dtype=float).reshape(len(ir), -1).sum(axis=1)
    to_come = np.cumsum(power[::-1])[::-1]
    return 10 * np.log10(np.maximum(to_come / to_come[0], 1e-30))


def t60(ir, rate, hz):
    """Seconds to fall 60 dB in the octave around hz, fitted from -5 to -35 dB. Pool many columns for less scatter."""
    octave = signal.butter(4, [hz / 2**0.5, hz * 2**0.5], "bandpass", fs=rate, output="sos")
    level = _decay_db(signal.sosfilt(octave, ir[::-1], axis=0)[::-1])  # backwards, so the filter adds no decay
    fitted = np.flatnonzero((level <= -5) & (level >= -35))
    return -60 / np.polyfit(fitted / rate, level[fitted], 1)[0]


def dense_after_ms(ir, rate):
    """Milliseconds from one channel's first arrival until Abel and Huang's echo density first reaches 0.9, or inf."""
    half = round(0.010 * rate)
    window = signal.windows.hann(2 * half + 1)
    window /= window.sum()
    arrival = np.argmax(np.abs(ir) >= 0.01 * np.abs(ir).max())
    padded = np.pad(np.asarray(ir[arrival:], float), (half, 0))
    for start in range(0, len(padded) - 2 * half, half // 10):
        piece = np.abs(padded[start : start + len(window)])
        if window @ (piece > np.sqrt(window @ piece**2)) >= 0.9 * special.erfc(0.5**0.5):
            return 1000 * start / rate
    return np.inf


def _peaks_db(steady, rate):
    """How far the top 0.5% of bins from 200 Hz to 5 kHz stand above the mean of the 200 Hz around them."""
    power = np.abs(np.fft.rfft(steady * signal.windows.tukey(len(steady), 0.2))) ** 2
    hz = np.fft.rfftfreq(len(steady), 1 / rate)
    relief = (power / ndimage.uniform_filter1d(power, round(200 / hz[1])))[(hz >= 200) & (hz <= 5000)]
    return 10 * np.log10(relief[relief >= np.quantile(relief, 0.995)].mean())


def ringing_db(ir, rate):
    """Decibels by which the peaks of one channel's tail (-10 to -50 dB, decay undone) exceed Gaussian noise's."""
    level = _decay_db(ir)
    tail = np.flatnonzero((level <= -10) & (level >= -50))
    steady = ir[tail] * 10 ** (-np.polyval(np.polyfit(tail, level[tail], 1), tail) / 20)
    noises = np.random.default_rng(0).standard_normal((8, len(tail)))  # equally decaying noise, its decay undone too
    return _peaks_db(steady, rate) - np.mean([_peaks_db(noise, rate) for noise in noises])


def correlation(ir, rate):
    """The two sides' greatest, within 1 ms."""
    middle, reach = len(ir) - 1, rate // 1000
    near = signal.correlate(ir[:, 0], ir[:, 1])[middle - reach : middle + reach + 1]
    return np.abs(near).max() / np.sqrt(np.square(ir).sum(axis=0).prod())
