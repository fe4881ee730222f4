"""Bores as patches, and their resonances."""

import numpy as np

import rtfd
from tests.support.signals import RATE


def bore(length, radius, holes, settings="", rest=""):
    """Sizes in metres. A hole is (place, radius, height, opening)."""
    listed = ", ".join(f"{{at: {at} m, radius: {size} m, height: {height} m}}" for at, size, height, _ in holes)
    values = [f"length: {length} m", f"radius: {radius} m", f"holes: [{listed}]", *filter(None, [settings])]
    values += [f"open{number}: {float(hole[3])}" for number, hole in enumerate(holes, 1)]
    return rtfd.loads(f"nodes:\n  it: {{type: bore, {', '.join(values)}}}\n{rest}")


def fingered(holes, fingering):
    return [(*hole, letter == "o") for hole, letter in zip(holes, fingering, strict=True)]


def impedance(patch, rate=RATE):
    """In the tube's own, every quarter of a hertz."""
    return 4 * np.abs(np.fft.rfft(rtfd.render(patch, np.eye(1, rate * 3 // 4)[0], rate=rate).ravel(), 4 * rate))


def peak_near(spectrum, hertz, within=0.03):
    """Of a spectrum with a point every quarter of a hertz."""
    low = int(4 * hertz * (1 - within))
    top = low + spectrum[low : int(4 * hertz * (1 + within))].argmax()
    before, at, after = np.log(spectrum[top - 1 : top + 2])
    return (top + 0.5 * (before - after) / (before - 2 * at + after)) / 4


def errors(patch, resonances, rate=RATE):
    """In cents."""
    spectrum = impedance(patch, rate)
    return np.array([1200 * np.log2(peak_near(spectrum, it) / it) for it in resonances])


def random_bore(seed):
    rng = np.random.default_rng(seed)
    length, radius = rng.uniform(0.25, 1.2), rng.uniform(0.005, 0.014)
    sizes = rng.uniform(
        [0.3 * length, 0.25 * radius, 0.002, 0], [0.97 * length, 0.9 * radius, 0.008, 1], (seed % 11, 4)
    )
    return length, radius, [(at, size, height, draw < 0.5) for at, size, height, draw in sizes.tolist()]


def is_clear_peak(known, resonances, *sizes):
    """By the transfer matrices. A ripple on the side of another peak is none."""
    around = np.abs(known.bore_impedance(np.outer(resonances, [1, 0.97, 1.03]), *sizes))
    return around[:, 0] > around[:, 1:].max(axis=1)
