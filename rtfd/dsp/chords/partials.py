"""Finds the partials of a frame, in its spectrum under a Hann window. All channels share them."""

import math
from typing import Self

from rtfd.dsp.control import clamp
from rtfd.dsp.spectrum import Bins, load_bins
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, float_lanes, floor, greater, load, select, some, store
from rtfd.native.memory import Array, Doubles, Floats, Struct

_FAINTEST = 1e-20  # of a bin's power


class Partials(Struct):
    """In order of frequency. Frequencies are in cycles a frame, and phases in cycles."""

    count: int
    frequencies: Doubles
    sizes: Floats
    shifts: Doubles  # what is added to each frequency
    turns: Doubles  # what is added to each phase

    @classmethod
    def new(cls, most: int) -> Self:
        return cls(frequencies=Doubles(most), sizes=Floats(most), shifts=Doubles(most), turns=Doubles(most))


class Finder(Struct):
    bins: int
    channels: int
    hop: float  # as a share of a frame
    spectra: Array[Floats]  # a ring of the last frames', each with every channel's
    newest: int
    powers: Floats
    places: Floats  # of the peaks
    heights: Floats

    @classmethod
    def new(cls, bins: int, channels: int, hop: float) -> Self:
        return cls(
            bins=bins,
            channels=channels,
            hop=hop,
            spectra=Array(Floats(2 * bins * channels) for _ in range(2)),
            powers=Floats(bins),
            places=Floats(bins // 2 + 1),
            heights=Floats(bins // 2 + 1),
        )


@kernel
def spectrum_of(finder: Finder, channel: int, hops_ago: int) -> Bins:
    index = finder.newest - hops_ago
    real = shifted(finder.spectra[index if index >= 0 else index + len(finder.spectra)], 2 * finder.bins * channel)
    return real, shifted(real, finder.bins)


@cold
def find(finder: Finder, partials: Partials) -> None:
    """From the newest spectra, which then become the past."""
    partials.count = 0
    for peak in range(_list_peaks(finder)):
        if not _is_masked(finder, peak):
            partials.frequencies[partials.count] = _frequency_at(finder, int(finder.places[peak]))
            partials.sizes[partials.count] = math.sqrt(finder.heights[peak])
            partials.count += 1
    finder.newest = finder.newest + 1 if finder.newest + 1 < len(finder.spectra) else 0


@kernel
def _list_peaks(finder: Finder) -> int:
    powers, places, heights, count = finder.powers, finder.places, finder.heights, 0
    for number in range(0, finder.bins, LANES):
        power = float_lanes(0.0)
        for channel in range(finder.channels):
            real, imaginary = load_bins(spectrum_of(finder, channel, 0), number)
            power += real * real + imaginary * imaginary
        store(powers, number, power)
    for number in range(finder.bins):
        places[count], heights[count] = number, powers[number]
        count += (powers[number] > greater(powers[number - 1], _FAINTEST)) & (powers[number] >= powers[number + 1])
    store(heights, count, 0.0)
    return count


@kernel
def _is_masked(finder: Finder, peak: int) -> bool:
    """Whether it is lost in the skirt of a higher one, or too near it for the ear to tell."""
    distances = abs(load(finder.places, peak - LANES // 2) - finder.places[peak])
    skirts = select(distances < finder.places[peak] * 0.004, 1.0, 0.01 / greater(distances * distances, 1.0))
    return some(load(finder.heights, peak - LANES // 2) * skirts > finder.heights[peak])


@kernel
def _frequency_at(finder: Finder, number: int) -> float:
    """From how far its phase has turned in a hop."""
    along, across = 0.0, 0.0
    for channel in range(finder.channels):
        now, then = spectrum_of(finder, channel, 0), spectrum_of(finder, channel, 1)
        along += now[0][number] * then[0][number] + now[1][number] * then[1][number]
        across += now[1][number] * then[0][number] - now[0][number] * then[1][number]
    turn = math.atan2(across, along) / (2 * math.pi) - (number + 0.5) * finder.hop
    return greater(number + 0.5 + float(clamp(wrapped(turn) / finder.hop, -0.9, 0.9)), 0.0)


@kernel
def wrapped(cycles: float) -> float:
    return cycles - floor(cycles + 0.5)
