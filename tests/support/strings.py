"""Playing notes, and measuring a partial from the audio. The figures in the docs come from these too."""

import numpy as np
from scipy import signal

import rtfd
from tests.support.signals import RATE, cc


def hertz_of(key):
    return 440 * 2 ** ((key - 69) / 12)


def cents(hertz, reference):
    return 1200 * np.log2(hertz / reference)


def on(seconds, key, velocity=100, channel=1):
    return seconds, [0x90 + channel - 1, key, velocity]


def off(seconds, key, channel=1):
    return seconds, [0x80 + channel - 1, key, 0]


def bend(seconds, share, channel=1):
    raw = 8192 + round(share * (8191 if share > 0 else 8192))
    return seconds, [0xE0 + channel - 1, raw & 127, raw >> 7]


def rpn(seconds, number, coarse, fine=0, channel=1):
    return [cc(seconds, *pair, channel) for pair in ((101, 0), (100, number), (6, coarse), (38, fine))]


def play(patch, midi, seconds, rate=RATE):
    """Both sides of a render, averaged."""
    return rtfd.render(patch, midi=midi, seconds=seconds, rate=rate).astype(np.float64).mean(axis=1)


def partial(samples, near, rate=RATE, spacing=None):
    """The frequency, 60 dB time and first amplitude of the partial within half of `spacing` of `near`.

    It is shifted to 0 Hz and low-passed, which moves no pole. Lines are then fitted to its phase and its log size.
    """
    period = rate / (spacing or near)
    window = signal.windows.kaiser(int(12 * period), 14)
    shifted = samples * np.exp(-2j * np.pi * near / rate * np.arange(len(samples)))
    alone = signal.fftconvolve(shifted, 2 * window / window.sum(), "valid")[:: max(int(period / 2), 1)]
    faint = np.flatnonzero(np.abs(alone) < 1e-2 * np.abs(alone[0]))
    alone = alone[: faint[0] if len(faint) else None]
    t = np.arange(len(alone)) * max(int(period / 2), 1) / rate
    turning, _ = np.polyfit(t, np.unwrap(np.angle(alone)), 1)
    falling, start = np.polyfit(t, np.log(np.abs(alone)), 1)
    return near + turning / (2 * np.pi), -np.log(1000) / falling, np.exp(start)


def fundamental(patch, key, rate=RATE):
    """The error in cents and the 60 dB time of one note's fundamental."""
    hertz = hertz_of(key)
    samples = play(patch, [on(0, key)], 0.1 + 30 / hertz, rate)
    measured, decay, _ = partial(samples[int(3 * rate / hertz) :], hertz, rate)
    return cents(measured, hertz), decay
