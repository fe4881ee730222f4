"""Takes a frame's partials out of its spectrum as sines, skirts and all, and draws them at other frequencies.

What is left around each is all that a steady sine cannot tell: its attack, its decay, its vibrato and noise. That moves
with it, by whole bins.
"""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.chords.partials import Partials, wrapped
from rtfd.dsp.control import clamp
from rtfd.dsp.fourier import ROW_FLOATS, Row, as_rows, load_row, plus_product
from rtfd.dsp.oscillator import sine
from rtfd.dsp.spectrum import Bins, load_bins, store_bins
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, float_lanes, floor, greater, lane_numbers, lesser, select, total
from rtfd.native.memory import Floats, Ints, Struct

_WIDTH = 4 * LANES  # bins of a sine's spectrum
_FRACTIONS = 128  # of a bin, at which that is tabled
_MARGIN = _WIDTH  # bins past either end of a spectrum
_CORE = _WIDTH // 2 - LANES // 2  # where the bins that a sine is fitted to begin


class Mover(Struct):
    bins: int
    channels: int
    hop: float  # as a share of a frame
    shapes: Floats  # of a sine that is 1 at the origin, in rows, for each fraction of a bin
    fitters: Floats  # a row for each: the bins' weights in its amplitude
    spectra: Floats  # each channel's, and then the result
    amplitudes: Floats  # complex, for each partial and channel
    edges: Ints  # the first bin that moves with each partial
    cosines: Floats  # of each one's turn, times its gain
    sines: Floats

    @classmethod
    def new(cls, weights: NDArray[np.float64], origin: int, channels: int, hop: float) -> Self:
        """`weights` is the window."""
        size = len(weights)
        bins, stride = size // 2, max(size // 2048, 1)  # The window is smooth, so a few of its samples will do.
        cycles = np.arange(_WIDTH) - (_WIDTH // 2 - 1) - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
        fine = np.fft.fft(weights[::stride], size // stride * _FRACTIONS)[np.rint(cycles * _FRACTIONS).astype(int)]
        shapes = fine * np.exp(2j * np.pi * cycles * origin / size) * stride / (size * weights[origin])
        core = shapes[:, _CORE : _CORE + LANES]
        fitters = core.conj() / np.sum(abs(core) ** 2, axis=1, keepdims=True)
        return cls(
            bins=bins,
            channels=channels,
            hop=hop,
            shapes=Floats.table(as_rows(shapes.reshape(-1, LANES))),
            fitters=Floats.table(as_rows(fitters)),
            spectra=Floats(2 * (bins + 2 * _MARGIN) * (channels + 1)),
            amplitudes=Floats(2 * bins * channels),
            edges=Ints(bins + 1),
            cosines=Floats(bins),
            sines=Floats(bins),
        )


@kernel
def bins_of(mover: Mover, channel: int) -> Bins:
    length = mover.bins + 2 * _MARGIN
    real = shifted(mover.spectra, 2 * length * channel + _MARGIN)
    return real, shifted(real, length)


@cold
def subtract(mover: Mover, partials: Partials, channel: int, is_first: bool) -> None:
    """Fit each sine to what is left of the spectrum. A second pass mends the harm of its neighbours' skirts."""
    rest = bins_of(mover, channel)
    for index in range(partials.count):
        first, fraction = _place_of(partials.frequencies[index])
        zero = float_lanes(0.0), float_lanes(0.0)
        fit = plus_product(zero, load_bins(rest, first + _CORE), load_row(mover.fitters, fraction * ROW_FLOATS))
        real, imaginary, at = total(fit[0]), total(fit[1]), 2 * (index * mover.channels + channel)
        _add_sine(mover, rest, partials.frequencies[index], -real, -imaginary)
        mover.amplitudes[at] = real + (0.0 if is_first else mover.amplitudes[at])
        mover.amplitudes[at + 1] = imaginary + (0.0 if is_first else mover.amplitudes[at + 1])
    _fold(rest, mover.bins)


@cold
def aim(mover: Mover, partials: Partials, before: Partials, speed: float) -> None:
    """Give each partial its bins, its shift, and a turn that goes on from the nearest one's in the frame before."""
    _share_bins(mover, partials)
    old = 0
    for index in range(partials.count):
        frequency = partials.frequencies[index]
        while old + 1 < before.count and before.frequencies[old] + before.frequencies[old + 1] < 2 * frequency:
            old += 1
        shift, turn = (speed - 1) * _present_frequency(mover, partials, index), 0.0
        if before.count:
            turn = wrapped(before.turns[old] + (before.shifts[old] + shift) * mover.hop / 2)
        if speed == 1:
            most = 0.003 * frequency * mover.hop
            turn -= clamp(turn, -most, most)
        partials.shifts[index], partials.turns[index] = shift, turn
        gain = clamp((mover.bins - frequency - shift) / clamp(shift, 1e-9, _WIDTH / 2), 0.0, 1.0)
        mover.cosines[index], mover.sines[index] = gain * sine(turn + 0.25), gain * sine(turn)


@cold
def draw(mover: Mover, partials: Partials, channel: int) -> None:
    """Make the result. What would pass half the rate is left out."""
    rest, out = bins_of(mover, channel), bins_of(mover, mover.channels)
    for number in range(0, mover.bins, LANES):
        store_bins(out, number, (float_lanes(0.0), float_lanes(0.0)))
    for index in range(partials.count):
        cosine, sine, shift = mover.cosines[index], mover.sines[index], partials.shifts[index]
        if cosine == 0 and sine == 0:
            continue
        at = 2 * (index * mover.channels + channel)
        real, imaginary = mover.amplitudes[at], mover.amplitudes[at + 1]
        frequency = greater(partials.frequencies[index] + shift, 0.0)
        _add_sine(mover, out, frequency, real * cosine - imaginary * sine, real * sine + imaginary * cosine)
        steps = int(floor(shift + 0.5))
        start, stop = (
            greater(int(mover.edges[index]), -steps - _WIDTH // 2),
            lesser(int(mover.edges[index + 1]), mover.bins - steps),
        )
        for number in range(start, stop, LANES):
            turned = plus_product(
                load_bins(out, number + steps), _up_to(rest, number, stop), (float_lanes(cosine), float_lanes(sine))
            )
            store_bins(out, number + steps, turned)
    _fold(out, mover.bins)


@kernel
def _share_bins(mover: Mover, partials: Partials) -> None:
    """The stronger of two neighbours has the wider skirt, and gets more of the bins between them."""
    mover.edges[0] = 0
    for index in range(1, partials.count):
        low, gap = partials.frequencies[index - 1], partials.frequencies[index] - partials.frequencies[index - 1]
        below, above = partials.sizes[index - 1] ** 0.5, partials.sizes[index] ** 0.5
        own = lesser(gap / 2, 1.5)
        mover.edges[index] = int(low + own + (gap - 2 * own) * below / (below + above) + 0.5)
    mover.edges[partials.count] = mover.bins


@kernel
def _present_frequency(mover: Mover, partials: Partials, index: int) -> float:
    """The rate at which the phase of a sine and its remainder turns at the origin. The sine's own is 70 ms older."""
    frequency, start, stop = partials.frequencies[index], int(mover.edges[index]), int(mover.edges[index + 1])
    moment, power = 0.0, 1e-30
    for channel in range(mover.channels):
        sums = slopes = float_lanes(0.0), float_lanes(0.0)
        for number in range(start, stop, LANES):
            real, imaginary = _up_to(bins_of(mover, channel), number, stop)
            offsets = float_lanes(lane_numbers()) + (number + 0.5 - frequency)
            sums, slopes = (
                (sums[0] + real, sums[1] + imaginary),
                (slopes[0] + real * offsets, slopes[1] + imaginary * offsets),
            )
        at = 2 * (index * mover.channels + channel)
        a, b = mover.amplitudes[at], mover.amplitudes[at + 1]
        c, d = a + total(sums[0]), b + total(sums[1])
        moment += total(slopes[0]) * c + total(slopes[1]) * d
        power += c * c + d * d + 0.1 * (a * a + b * b)
    return float(clamp(frequency + moment / power, lesser(start - 1.0, frequency), stop + 1.0))


@kernel
def _up_to(bins: Bins, number: int, stop: int) -> Row:
    real, imaginary = load_bins(bins, number)
    is_inside = lane_numbers() < stop - number
    return select(is_inside, real, 0.0), select(is_inside, imaginary, 0.0)


@kernel
def _place_of(frequency: float) -> tuple[int, int]:
    """The first bin of a sine's shape, and which shape."""
    place = int((frequency + 0.5) * _FRACTIONS + 0.5)
    return place // _FRACTIONS - _WIDTH // 2, place & (_FRACTIONS - 1)


@kernel
def _add_sine(mover: Mover, bins: Bins, frequency: float, real: float, imaginary: float) -> None:
    first, fraction = _place_of(frequency)
    amplitude = float_lanes(real), float_lanes(imaginary)
    for i in range(0, _WIDTH, LANES):
        shape = load_row(mover.shapes, 2 * (fraction * _WIDTH + i))
        store_bins(bins, first + i, plus_product(load_bins(bins, first + i), shape, amplitude))


@kernel
def _fold(bins: Bins, count: int) -> None:
    """A skirt that reaches below 0 Hz comes back as its mirror image. Both margins are left empty."""
    real, imaginary = bins
    for number in range(_MARGIN):
        real[number] += real[-1 - number]
        imaginary[number] -= imaginary[-1 - number]
    for i in range(0, _MARGIN, LANES):
        store_bins(bins, i - _MARGIN, (float_lanes(0.0), float_lanes(0.0)))
        store_bins(bins, count + i, (float_lanes(0.0), float_lanes(0.0)))
