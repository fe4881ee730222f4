"""Finds the partials of a frame, in its spectrum under a Hann window. All channels share them."""

import math
from typing import Self

from rtfd.dsp.chords.pairs import no_sums, plus_frames, power_of, solve
from rtfd.dsp.control import clamp
from rtfd.dsp.fourier import Row
from rtfd.dsp.spectrum import Bins, load_bins
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import (
    LANES,
    double_lanes,
    float_lanes,
    greater,
    lane_numbers,
    lesser,
    load,
    select,
    smallest,
    some,
    store,
)
from rtfd.native.memory import Array, Doubles, Floats, Ints, Struct

ALONE, PAIRED, JOINING = range(3)  # how a partial was found

_FAINTEST = 1e-20  # of a bin's power
_RIPPLE = 1.5  # A peak must have so many times the power of the dip beside it.
_SKIRT = 0.01  # of a peak's power, over the square of the distance in bins: what it hides
# As shares of their frequency, how near a higher peak must be to take the place of another:
_CLOSE, _CLOSE_TO_UNSTEADY, _CLOSE_TO_RIPPLE = 0.004, 0.02, 0.1
_WEAK = 1e-4  # of the highest peak's power. Below it, no pair is looked for.
_UNSTEADY = 0.04  # of a peak's power, which two sines cannot explain: it is noise, or one partial with vibrato
_SPACING, _STEPS = 1 / 8, 4  # A pair is looked for in this frame and in so many more, each this share of a frame older.
_REACH = 2.5  # bins either side of a peak that belong to it
_ONE_PEAK, _SAME = 1.5, 0.3  # bins between sines that share a peak, and between two findings of one sine
_JOINED = 0.02  # cycles between the turns of a pair that may become one
# Two sines must leave less than this share of what one leaves, change by less than this in power from step to step,
# and be so many bins apart. A pair that the last frame had is kept more readily.
_NEW_PAIR, _OLD_PAIR = (0.05, 1.5, 0.5), (0.2, 2.5, 0.35)


class Partials(Struct):
    """In order of frequency. Frequencies are in cycles a frame, and phases in cycles."""

    count: int
    frequencies: Doubles
    sizes: Floats
    kinds: Ints
    amplitudes: Floats  # of the sines, at the frame's origin: complex, for each partial and channel
    shifts: Doubles  # what is added to each frequency
    turns: Doubles  # what is added to each phase

    @classmethod
    def new(cls, bins: int, channels: int) -> Self:
        doubles = {name: Doubles(bins) for name in ("frequencies", "shifts", "turns")}
        return cls(sizes=Floats(bins), kinds=Ints(bins), amplitudes=Floats(2 * bins * channels), **doubles)

    @staticmethod
    def size_in_bytes(bins: int, channels: int) -> int:
        return bins * (32 + 8 * channels)


class Finder(Struct):
    bins: int
    channels: int
    hop: float  # as a share of a frame
    spectra: Array[Floats]  # a ring of the last frames', each with every channel's
    newest: int
    powers: Floats  # of each bin, in all channels
    marks: Ints  # 1 at each peak, and then the peaks' bins
    places: Floats  # of the peaks
    heights: Floats

    @classmethod
    def new(cls, bins: int, channels: int, hop: float) -> Self:
        spectra = Array(Floats(2 * bins * channels) for _ in range(_frames_kept(hop)))
        buffers = {name: Floats(bins) for name in ("powers", "places", "heights")}
        return cls(bins=bins, channels=channels, hop=hop, spectra=spectra, marks=Ints(bins), **buffers)

    @staticmethod
    def size_in_bytes(bins: int, channels: int, hop: float) -> int:
        return bins * (16 + 8 * channels * _frames_kept(hop))


def _frames_kept(hop: float) -> int:
    return round(_STEPS * _SPACING / hop) + 1


@kernel
def spectrum_of(finder: Finder, channel: int, hops_ago: int) -> Bins:
    index = finder.newest - hops_ago
    real = shifted(finder.spectra[index if index >= 0 else index + len(finder.spectra)], 2 * finder.bins * channel)
    return real, shifted(real, finder.bins)


@cold
def find(finder: Finder, partials: Partials, before: Partials) -> None:
    """From the newest spectra, which then become the past."""
    count, highest, old = _drop_ripples(finder, _list_peaks(finder)), 0.0, 0
    for peak in range(count):
        highest = greater(highest, finder.heights[peak])
    partials.count = 0
    for peak in range(count):
        if _is_hidden(finder, peak, _CLOSE):
            continue
        number = int(finder.places[peak])
        if finder.heights[peak] > highest * _WEAK and _REACH < number < finder.bins - 1 - _REACH:
            one, other, left_by_two, left_by_one = _fit_pair(finder, number)
            if left_by_two > _UNSTEADY and _is_hidden(finder, peak, _CLOSE_TO_UNSTEADY):
                continue
            old = nearest(before, number + 0.5, old)
            was_pair = before.kinds[old] != ALONE and abs(before.frequencies[old] - number - 0.5) < _ONE_PEAK
            share, change, gap = _OLD_PAIR if was_pair else _NEW_PAIR
            is_pair = left_by_two < share * left_by_one and _is_level(one, change) and _is_level(other, change)
            if is_pair and _add_pair(finder, partials, number, (one, other), gap):
                continue
            if was_pair and left_by_two < _UNSTEADY and _keep_pair(finder, partials, before, old):
                continue
        _add(finder, partials, _frequency_at(finder, number), ALONE)
    finder.newest = finder.newest + 1 if finder.newest + 1 < len(finder.spectra) else 0


@kernel
def nearest(partials: Partials, frequency: float, index: int) -> int:
    """The search goes up from `index`."""
    while index + 1 < partials.count and partials.frequencies[index] + partials.frequencies[index + 1] < 2 * frequency:
        index += 1
    return index


@kernel
def wrapped(cycles: float) -> float:
    return cycles - math.floor(cycles + 0.5)


@kernel
def _list_peaks(finder: Finder) -> int:
    powers, places, heights, count = finder.powers, finder.places, finder.heights, 0
    for number in range(0, finder.bins, LANES):
        power = float_lanes(0.0)
        for channel in range(finder.channels):
            real, imaginary = load_bins(spectrum_of(finder, channel, 0), number)
            power += real * real + imaginary * imaginary
        store(powers, number, power)
    for number in range(0, finder.bins, LANES):
        power = load(powers, number)
        is_peak = (power > greater(load(powers, number - 1), _FAINTEST)) & (power >= load(powers, number + 1))
        store(finder.marks, number, select(is_peak, float_lanes(1.0), 0.0))
    for number in range(finder.bins):  # No branch, which noise would keep mispredicting
        finder.marks[count], count = number, count + finder.marks[number]
    for peak in range(count):
        places[peak], heights[peak] = finder.marks[peak], powers[finder.marks[peak]]
    return count


@kernel
def _drop_ripples(finder: Finder, count: int) -> int:
    """A click has a smooth spectrum. The fewer the pieces that it is moved in, the less it is smeared."""
    places, heights, kept, last, dip = finder.places, finder.heights, 0, 0, 0.0
    for peak in range(count):
        number, height = int(places[peak]), heights[peak]
        for between in range(last, number, LANES):
            dip = lesser(dip, smallest(select(lane_numbers() < number - between, load(finder.powers, between), height)))
        last = number
        is_ripple = lesser(height, heights[kept - 1]) < _RIPPLE * dip
        if is_ripple and number < (1 + _CLOSE_TO_RIPPLE) * places[kept - 1]:
            if height <= heights[kept - 1]:
                continue
            kept -= 1
        places[kept], heights[kept], dip = number, height, height
        kept += 1
    store(heights, kept, 0.0)
    return kept


@kernel
def _is_hidden(finder: Finder, peak: int, close: float) -> bool:
    """Whether a higher peak is close, or has it in its skirt."""
    distances = abs(load(finder.places, peak - LANES // 2) - finder.places[peak])
    skirts = select(distances < finder.places[peak] * close, 1.0, _SKIRT / greater(distances * distances, 1.0))
    return some(load(finder.heights, peak - LANES // 2) * skirts > finder.heights[peak])


@kernel
def _frequency_at(finder: Finder, number: int) -> float:
    """From how far a bin has turned in a hop."""
    turn = 0j
    for channel in range(finder.channels):
        now, then = spectrum_of(finder, channel, 0), spectrum_of(finder, channel, 1)
        turn += complex(now[0][number], now[1][number]) * complex(then[0][number], -then[1][number])
    return number + 0.5 + float(clamp(_offset_of(turn, number, finder.hop), -0.9, 0.9))


@kernel
def _offset_of(turn: complex, number: int, time: float) -> float:
    """How far from a bin's middle a sine is, if it turns so in a share of a frame."""
    return wrapped(math.atan2(turn.imag, turn.real) / (2 * math.pi) - (number + 0.5) * time) / time


@kernel
def _fit_pair(finder: Finder, number: int) -> tuple[complex, complex, float, float]:
    sums, hops = no_sums(), int(_SPACING / finder.hop)
    for channel in range(finder.channels):
        newer, older = _around(finder, channel, 0, number), _around(finder, channel, hops, number)
        for step in range(2, _STEPS + 1):
            oldest = _around(finder, channel, step * hops, number)
            sums, newer, older = plus_frames(sums, newer, older, oldest), older, oldest
    return solve(sums)


@kernel
def _around(finder: Finder, channel: int, hops_ago: int, number: int) -> Row:
    real, imaginary = load_bins(spectrum_of(finder, channel, hops_ago), number - int(_REACH))
    is_inside = lane_numbers() <= 2 * int(_REACH)
    return double_lanes(select(is_inside, real, 0.0)), double_lanes(select(is_inside, imaginary, 0.0))


@kernel
def _is_level(root: complex, change: float) -> bool:
    return 1 / change < power_of(root) < change


@kernel
def _add_pair(finder: Finder, partials: Partials, number: int, roots: tuple[complex, complex], gap: float) -> bool:
    """Whether it added any. One that is out of reach belongs to the next peak."""
    a, b, count = _offset_of(roots[0], number, _SPACING), _offset_of(roots[1], number, _SPACING), partials.count
    if abs(a - b) > gap:
        for is_upper in range(2):
            offset = greater(a, b) if is_upper else lesser(a, b)
            if abs(offset) < _REACH:
                _add(finder, partials, number + 0.5 + offset, PAIRED)
    return partials.count > count


@kernel
def _keep_pair(finder: Finder, partials: Partials, before: Partials, old: int) -> bool:
    """A pair that has ended is kept until both have the same turn, so that neither's phase jumps."""
    other = partner_of(before, old)
    if not 0 < abs(before.frequencies[other] - before.frequencies[old]) < 1:
        return False
    if before.kinds[other] == ALONE or abs(wrapped(before.turns[other] - before.turns[old])) < _JOINED:
        return False
    _add(finder, partials, before.frequencies[lesser(old, other)], JOINING)
    _add(finder, partials, before.frequencies[greater(old, other)], JOINING)
    return True


@kernel
def partner_of(partials: Partials, index: int) -> int:
    """The nearer of its neighbours."""
    below, above = greater(index - 1, 0), lesser(index + 1, partials.count - 1)
    is_nearer = partials.frequencies[below] + partials.frequencies[above] > 2 * partials.frequencies[index]
    return below if above == index or (below < index and is_nearer) else above


@kernel
def _add(finder: Finder, partials: Partials, frequency: float, kind: int) -> None:
    """Unless the last peak has already given it."""
    index, frequency = partials.count, clamp(frequency, 0.0, finder.bins - 0.5)
    if index == 0 or frequency > partials.frequencies[index - 1] + _SAME:
        partials.frequencies[index], partials.kinds[index] = frequency, kind
        partials.sizes[index] = math.sqrt(finder.powers[int(frequency)] + _FAINTEST)
        partials.count += 1
