"""Moves each partial: its sine exactly, and what was left around it by whole bins, with the same turn of phase."""

import math
from typing import Self

from rtfd.dsp.chords.pairs import power_of
from rtfd.dsp.chords.partials import ALONE, JOINING, Partials, nearest, partner_of, wrapped
from rtfd.dsp.chords.sines import SKIRT, Sines, add_sine, amplitude_of, as_drawn, bins_of, fold, phasor
from rtfd.dsp.control import clamp
from rtfd.dsp.fourier import Row, plus_product
from rtfd.dsp.spectrum import Bins, load_bins, store_bins
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, float_lanes, greater, lane_numbers, lesser, load, select, store, total
from rtfd.native.memory import Floats, Ints, Struct

_PULL = 0.4  # bins: the most that a pair is detuned as it joins
_OWN_BINS = 1.5  # either side of a partial, however strong its neighbour
_TRUST = 0.2  # in a sine's own frequency, beside the present one, which means nothing at the null of a beat
_ATTACK = 2.5  # Bins hold an attack if what is left in them has so many times their power under the Hann window.
_HOMING = 0.003  # of its frequency: how far a partial is detuned at a speed of 1, until it has the input's phase


class Mover(Struct):
    sines: Sines
    edges: Ints  # the first bin that moves with each partial
    attacks: Ints  # 1 if its bins hold one
    attack: float  # its time after the origin, in frames of the transform

    @classmethod
    def new(cls, sines: Sines) -> Self:
        return cls(sines=sines, edges=Ints(sines.bins + 1), attacks=Ints(sines.bins), attack=-1.0)


@cold
def survey(mover: Mover, partials: Partials, powers: Floats) -> None:
    """Share out the bins, and look for an attack that is about to be heard. `powers` are under the Hann window."""
    _share_bins(mover, partials)
    sines, zero = mover.sines, float_lanes(0.0)
    slope = zero, zero  # of the phase from bin to bin, which tells the attack's time
    for index in range(partials.count):
        stop, excess, own_slope = int(mover.edges[index + 1]), zero, slope
        for number in range(int(mover.edges[index]), stop, LANES):
            excess -= select(lane_numbers() < stop - number, load(powers, number), 0.0) * _ATTACK
            for channel in range(sines.channels):
                real, imaginary = _up_to(bins_of(sines, channel), number, stop)
                excess += real * real + imaginary * imaginary
                own_slope = plus_product(own_slope, load_bins(bins_of(sines, channel), number + 1), (real, -imaginary))
        mover.attacks[index] = 0
        if total(excess) > 0:
            mover.attacks[index], slope = 1, own_slope
    time = -math.atan2(total(slope[1]), total(slope[0])) / (2 * math.pi)
    mover.attack -= sines.hop
    if mover.attack <= -sines.hop and sines.hop / 2 < time < 2 * sines.hop:
        mover.attack = time


@cold
def aim(mover: Mover, partials: Partials, before: Partials, speed: float) -> None:
    """Give each partial its shift, and a turn that goes on from the nearest one's in the frame before."""
    hop, old = mover.sines.hop, 0
    for index in range(partials.count):
        frequency, kind, turn = partials.frequencies[index], partials.kinds[index], 0.0
        old = nearest(before, frequency, old)
        # Two of a pair share a skirt, so neither's bins can tell its present frequency.
        shift = (speed - 1) * (_present_frequency(mover, partials, index) if kind == ALONE else frequency)
        if kind == JOINING:
            shift += _pull(mover.sines, before, old, speed)
        if mover.attacks[index] and mover.attack > -hop:
            turn = wrapped(-shift * mover.attack)  # Nothing is turned at the attack itself, which so stays sharp.
        elif before.count:
            turn = wrapped(before.turns[old] + (before.shifts[old] + shift) * hop / 2)
        if speed == 1:
            turn -= clamp(turn, -_HOMING * frequency * hop, _HOMING * frequency * hop)
        partials.shifts[index], partials.turns[index] = shift, turn


@cold
def draw(mover: Mover, partials: Partials, channel: int) -> None:
    """Make the result. A partial fades out as it is lifted to half the rate."""
    sines = mover.sines
    rest, out = bins_of(sines, channel), bins_of(sines, sines.channels)
    for number in range(0, sines.bins, LANES):
        store(out[0], number, 0.0)
        store(out[1], number, 0.0)
    for index in range(partials.count):
        shift = partials.shifts[index]
        frequency = greater(partials.frequencies[index] + shift, 0.0)
        if frequency >= sines.bins:
            continue
        turn = phasor(partials.turns[index]) * lesser((sines.bins - frequency) / clamp(shift, 1e-9, 1.0 * SKIRT), 1.0)
        add_sine(sines, out, frequency, amplitude_of(sines, partials, index, channel) * turn)
        steps, row = math.floor(shift + 0.5), (float_lanes(turn.real), float_lanes(turn.imag))
        stop = lesser(int(mover.edges[index + 1]), sines.bins - steps)
        for number in range(greater(int(mover.edges[index]), -SKIRT - steps), stop, LANES):
            moved = plus_product(load_bins(out, number + steps), _up_to(rest, number, stop), row)
            store_bins(out, number + steps, moved)
    fold(sines, out)


@kernel
def _pull(sines: Sines, before: Partials, index: int, speed: float) -> float:
    """What to add to a partial's shift, to bring its turn to its partner's. The weaker goes further."""
    other, mine, theirs = partner_of(before, index), 0.0, 1e-30
    for channel in range(sines.channels):
        mine += power_of(amplitude_of(sines, before, index, channel))
        theirs += power_of(amplitude_of(sines, before, other, channel))
    pull = clamp(wrapped(before.turns[other] - before.turns[index]) / sines.hop / 4, -_PULL, _PULL)
    gap = before.frequencies[other] - before.frequencies[index]
    return float(lesser(theirs / (mine + theirs), 1.0) * ((speed - 1) * gap + pull))


@kernel
def _share_bins(mover: Mover, partials: Partials) -> None:
    """The stronger of two neighbours has the wider skirt, and gets more of the bins between them."""
    mover.edges[0] = 0
    for index in range(1, partials.count):
        low, gap = partials.frequencies[index - 1], partials.frequencies[index] - partials.frequencies[index - 1]
        share = lesser(partials.sizes[index - 1] / (partials.sizes[index - 1] + partials.sizes[index]), 1.0)
        own = lesser(gap / 2, _OWN_BINS)
        mover.edges[index] = int(low + own + (gap - 2 * own) * share + 0.5)
    mover.edges[partials.count] = mover.sines.bins


@kernel
def _present_frequency(mover: Mover, partials: Partials, index: int) -> float:
    """How fast a sine and its bins together turn at the origin. The sine's own frequency is 70 ms older."""
    frequency, start, stop = partials.frequencies[index], int(mover.edges[index]), int(mover.edges[index + 1])
    moment, power, zero = 0.0, 1e-30, (float_lanes(0.0), float_lanes(0.0))
    for channel in range(mover.sines.channels):
        sums, moments = zero, zero
        for number in range(start, stop, LANES):
            real, imaginary = _up_to(bins_of(mover.sines, channel), number, stop)
            offsets = float_lanes(lane_numbers()) + (number + 0.5 - frequency)
            sums = sums[0] + real, sums[1] + imaginary
            moments = moments[0] + real * offsets, moments[1] + imaginary * offsets
        sine = amplitude_of(mover.sines, partials, index, channel)
        value = sine + complex(total(sums[0]), total(sums[1]))
        slope = sine * (as_drawn(frequency) - frequency) + complex(total(moments[0]), total(moments[1]))
        moment += (slope * value.conjugate()).real
        power += power_of(value) + _TRUST * power_of(sine)
    return float(clamp(frequency + moment / power, start - 1.0, stop + 1.0))


@kernel
def _up_to(bins: Bins, number: int, stop: int) -> Row:
    real, imaginary = load_bins(bins, number)
    is_inside = lane_numbers() < stop - number
    return select(is_inside, real, 0.0), select(is_inside, imaginary, 0.0)
