"""Test signals and the measurements made with them. The figures in the docs come from these too."""

import numpy as np
from scipy import signal

import rtfd

RATE = 48000


def times(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def sine(hertz, seconds, rate=RATE, level=0.5):
    return level * np.sin(2 * np.pi * hertz * times(seconds, rate))


def noise(seconds, rate=RATE, channels=None, level=0.5, seed=0):
    shape = (round(seconds * rate), *([channels] if channels else []))
    return np.random.default_rng(seed).uniform(-level, level, shape).astype(np.float32)


def impulse(frames, level=0.5):
    return level * signal.unit_impulse(frames, dtype=np.float32)


def decibels(ratio):
    return 20 * np.log10(np.maximum(ratio, 1e-30))


def rms(samples):
    return np.sqrt(np.mean(np.square(samples, dtype=np.float64)))


def node(kind, extra="", **values):
    """A patch of one node, named `it`, and any more lines."""
    settings = "".join(f", {key}: {value}" for key, value in values.items())
    return rtfd.loads(f"nodes:\n  it: {{type: {kind}{settings}}}\n{extra}")


def cc(seconds, number, value, channel=1):
    return seconds, [0xB0 + channel - 1, number, value]


def click(output, rate=RATE, skip=0.0, peak=None):
    """The peak of what lies above 4 kHz, after `skip` seconds, in dB relative to the signal's peak."""
    highpass = signal.butter(10, 4000, "highpass", fs=rate, output="sos")
    above = signal.sosfilt(highpass, np.asarray(output, np.float64), axis=0)[round(skip * rate) :]
    return decibels(np.abs(above).max() / (peak or np.abs(output).max()))


def gain_at(output, hertz, rate=RATE):
    """The amplitude of one frequency in a steady signal."""
    window = signal.windows.kaiser(len(output), 16)
    return 2 * abs(np.exp(-2j * np.pi * hertz / rate * np.arange(len(output))) @ (output * window)) / window.sum()


def aliasing(patch, hertz, rate=RATE, level=0.5):
    """All that is no harmonic of the tone, relative to all that is."""
    heard = rtfd.render(patch, sine(hertz, 1.2, rate, level), rate=rate)[-rate:, 0].astype(np.float64)
    power = np.abs(np.fft.rfft(heard)) ** 2
    return 10 * np.log10(np.delete(power, np.s_[::hertz]).sum() / power[::hertz].sum())


def analytic(output, margin=0.1):
    """The signal with its quadrature, without a share at either end."""
    edge = int(margin * len(output))
    return signal.hilbert(output * signal.windows.tukey(len(output), margin))[edge:-edge]


def pitch_of(output, rate=RATE):
    """A tone's frequency at each frame."""
    return np.diff(np.unwrap(np.angle(analytic(output)))) * rate / (2 * np.pi)


def strongest_rate(curve, rate=RATE):
    """The frequency at which a curve swings most."""
    size = 1 << 22
    spectrum = np.abs(np.fft.rfft(((curve - curve.mean()) * np.hanning(len(curve)))[::16], size))
    return np.argmax(spectrum) * rate / 16 / size


def sweep_patch(reader, centre=480):
    """A delay of centre + 96 sin(2πt) samples."""
    return rtfd.loads(f"""
        nodes:
          sweep: {{type: lfo, rate: 1 Hz}}
          line: {{type: delay, time: {centre} samples, max_time: {centre + 128} samples, reader: {reader}}}
        modulate: [{{from: sweep, to: line.time, depth: 96 samples}}]
    """)


def swept_sine(hertz, t, centre=480):
    return 0.5 * np.sin(2 * np.pi * hertz * (t - (centre + 96 * np.sin(2 * np.pi * t)) / RATE))


def sweep_error(reader, hertz, centre=480):
    """The rms difference from the exact answer over one cycle of the sweep, in dB relative to the signal."""
    t = times(centre / RATE + 1.1)
    output = rtfd.render(sweep_patch(reader, centre), 0.5 * np.sin(2 * np.pi * hertz * t))[-RATE:, 0]
    exact = swept_sine(hertz, t[-RATE:], centre)
    return decibels(rms(output - exact) / rms(exact))


def delayed_exactly(x, samples):
    """By the shift theorem, with room for what leaves either end."""
    size = 1 << (len(x) + 2 * int(abs(samples))).bit_length()
    return np.fft.irfft(np.fft.rfft(x, size) * np.exp(-2j * np.pi * np.fft.rfftfreq(size) * samples))[: len(x)]
