"""Takes a frame's partials out of its spectrum as sines, skirts and all, and draws them at other frequencies.

What is left around each is all that a steady sine cannot tell: its attack, its decay, its vibrato, and noise.
"""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.chords.partials import Partials
from rtfd.dsp.fourier import ROW_FLOATS, as_rows, load_row, plus_product
from rtfd.dsp.oscillator import sine
from rtfd.dsp.spectrum import Bins, load_bins, store_bins
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, float_lanes, total
from rtfd.native.memory import Floats, Struct

SKIRT = 2 * LANES  # bins either side of a sine that are drawn
_FRACTIONS = 128  # of a bin, at which its shape is tabled
_MARGIN = 2 * SKIRT  # bins past either end of a spectrum
_CORE = SKIRT - LANES // 2  # where in its shape the bins that it is fitted to begin
_SAME = 0.2  # bins, between a sine and the last frame's
_LOWEST = 2.0  # bins. A lower sine can cancel its own mirror image, and so grow unseen from frame to frame.


class Sines(Struct):
    bins: int
    channels: int
    hop: float  # as a share of a frame
    shapes: Floats  # of a sine that is 1 at the origin, in rows, for each fraction of a bin
    fitters: Floats  # a row for each: the bins' weights in its amplitude
    spectra: Floats  # what is left of each channel's, and then the result

    @classmethod
    def new(cls, weights: NDArray[np.float64], origin: int, channels: int, hop: float) -> Self:
        """`weights` is the frame's window."""
        size = len(weights)
        bins, stride = size // 2, max(size // 1024, 1)  # The window is smooth, so a few of its samples will do.
        cycles = np.arange(1 - SKIRT, 1 + SKIRT) - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
        fine = np.fft.fft(weights[::stride], size // stride * _FRACTIONS)[np.rint(cycles * _FRACTIONS).astype(int)]
        shapes = fine * np.exp(2j * np.pi * cycles * origin / size) * stride / (size * weights[origin])
        core = shapes[:, _CORE : _CORE + LANES]
        return cls(
            bins=bins,
            channels=channels,
            hop=hop,
            shapes=Floats.table(as_rows(shapes.reshape(-1, LANES))),
            fitters=Floats.table(as_rows(core.conj() / np.sum(abs(core) ** 2, axis=1, keepdims=True))),
            spectra=Floats(2 * (bins + 2 * _MARGIN) * (channels + 1)),
        )

    @staticmethod
    def size_in_bytes(bins: int, channels: int) -> int:
        return 8 * _FRACTIONS * (2 * SKIRT + LANES) + 8 * (bins + 2 * _MARGIN) * (channels + 1)


@kernel
def bins_of(sines: Sines, channel: int) -> Bins:
    """The channel after the last is the result."""
    length = sines.bins + 2 * _MARGIN
    real = shifted(sines.spectra, 2 * length * channel + _MARGIN)
    return real, shifted(real, length)


@kernel
def amplitude_of(sines: Sines, partials: Partials, index: int, channel: int) -> complex:
    at = 2 * (index * sines.channels + channel)
    return complex(partials.amplitudes[at], partials.amplitudes[at + 1])


@kernel
def phasor(cycles: float) -> complex:
    return complex(sine(cycles + 0.25), sine(cycles))


@cold
def subtract_foretold(sines: Sines, partials: Partials, before: Partials, channel: int) -> None:
    """Start each sine where the last frame left it. Close ones need many passes, and so get them over time."""
    rest, old = bins_of(sines, channel), 0
    for index in range(partials.count):
        frequency, amplitude = partials.frequencies[index], 0j
        while old < before.count and before.frequencies[old] < frequency - _SAME:
            old += 1
        if old < before.count and _LOWEST < before.frequencies[old] < frequency + _SAME:
            amplitude = amplitude_of(sines, before, old, channel) * phasor(frequency * sines.hop)
            add_sine(sines, rest, frequency, -amplitude)
            old += 1
        _set_amplitude(sines, partials, index, channel, amplitude)
    fold(sines, rest)


@cold
def subtract(sines: Sines, partials: Partials, channel: int) -> None:
    """A pass that fits each sine in turn to what is left."""
    rest, zero = bins_of(sines, channel), (float_lanes(0.0), float_lanes(0.0))
    for index in range(partials.count):
        first, fraction = _place_of(partials.frequencies[index])
        fit = plus_product(zero, load_bins(rest, first + _CORE), load_row(sines.fitters, fraction * ROW_FLOATS))
        more = complex(total(fit[0]), total(fit[1]))
        add_sine(sines, rest, partials.frequencies[index], -more)
        _set_amplitude(sines, partials, index, channel, amplitude_of(sines, partials, index, channel) + more)
    fold(sines, rest)


@kernel
def add_sine(sines: Sines, bins: Bins, frequency: float, amplitude: complex) -> None:
    """`fold` the spectrum after the last."""
    first, fraction = _place_of(frequency)
    row = float_lanes(amplitude.real), float_lanes(amplitude.imag)
    for i in range(0, 2 * SKIRT, LANES):
        shape = load_row(sines.shapes, 2 * (2 * SKIRT * fraction + i))
        store_bins(bins, first + i, plus_product(load_bins(bins, first + i), shape, row))


@kernel
def fold(sines: Sines, bins: Bins) -> None:
    """A skirt that reaches below 0 Hz comes back as its mirror image. What passes half the rate is dropped."""
    real, imaginary = bins
    for number in range(SKIRT):
        real[number] += real[-1 - number]
        imaginary[number] -= imaginary[-1 - number]
    for i in range(0, _MARGIN, LANES):
        store_bins(bins, i - _MARGIN, (float_lanes(0.0), float_lanes(0.0)))
        store_bins(bins, sines.bins + i, (float_lanes(0.0), float_lanes(0.0)))


@kernel
def as_drawn(frequency: float) -> float:
    """The nearest frequency that has a shape."""
    return int(frequency * _FRACTIONS + 0.5) / _FRACTIONS


@kernel
def _place_of(frequency: float) -> tuple[int, int]:
    """The first bin of a sine's shape, and which shape."""
    place = int((as_drawn(frequency) + 0.5) * _FRACTIONS)
    return place // _FRACTIONS - SKIRT, place & (_FRACTIONS - 1)


@kernel
def _set_amplitude(sines: Sines, partials: Partials, index: int, channel: int, amplitude: complex) -> None:
    at = 2 * (index * sines.channels + channel)
    partials.amplitudes[at], partials.amplitudes[at + 1] = amplitude.real, amplitude.imag
