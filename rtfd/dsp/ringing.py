"""Picks out the notes that are already ringing, so that they can be heard without a new one.

Their strongest partials are measured, and each gets a narrow resonator that starts in step with it. The input goes on
driving it, so it stays in phase and dies with its string. A partial that is struck again, or stopped, is let go.
"""

import math
from typing import Self

from rtfd.dsp.line import Line, window
from rtfd.dsp.spectrum import Transform, hann, transform
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, greater, lesser, load, square_root, store, total
from rtfd.native.memory import Array, Floats, Struct

PARTIALS = 3 * LANES
_WINDOW_SECONDS = 0.085
_HIGHEST_HERTZ = 5000.0
_FOLLOW_SECONDS = 0.1  # A resonator's time constant: 3 Hz wide
_JUDGE_SECONDS = 0.07  # For so long a partial's course can be foretold, and so a change in it is the new note's doing.
_GAIN_SECONDS = 0.004
_STRUCK = 1.0  # of a partial's amplitude: the change that halves its gain
_UNEVEN = 1.5  # By so much a chord's power may sink for a moment, as its partials beat.
_FAINTEST = 1e-6


def window_frames(rate: float) -> int:
    return 1 << round(math.log2(_WINDOW_SECONDS * rate))


def _bins(rate: float) -> int:
    return int(min(_HIGHEST_HERTZ / rate, 0.45) * window_frames(rate)) & -LANES


class Partials(Struct):
    """The last three buffers are phasors: for each channel, all real parts and then all imaginary."""

    places: Floats  # in bins
    cosines: Floats
    sines: Floats
    powers: Floats  # at the start, of all channels
    shares: Floats  # how much of each is to be heard
    undisturbed: Floats
    gains: Floats
    followed: Floats
    foretold: Floats  # as each would go on if left alone
    surprises: Floats  # what has come at its frequency besides
    age: int

    @classmethod
    def new(cls, channels: int) -> Self:
        each = {
            it: Floats(PARTIALS) for it in ("places", "cosines", "sines", "powers", "shares", "undisturbed", "gains")
        }
        return cls(**each, **{it: Floats(2 * PARTIALS * channels) for it in ("followed", "foretold", "surprises")})


class Ringing(Struct):
    plan: Transform
    taper: Floats
    bins: int
    spectra: Floats  # for each channel, all real parts and then all imaginary
    sizes: Floats  # of each bin, in all channels
    peaks: Floats
    leak: float
    pace: float
    judge_frames: float

    @classmethod
    def new(cls, rate: float, channels: int) -> Self:
        bins, plan = _bins(rate), Transform.new(window_frames(rate))
        return cls(
            plan=plan,
            taper=plan.taper(hann(plan.size)),
            bins=bins,
            spectra=Floats(2 * bins * channels),
            sizes=Floats(bins),
            peaks=Floats(bins),
            leak=1 / (_FOLLOW_SECONDS * rate),
            pace=1 / (_GAIN_SECONDS * rate),
            judge_frames=_JUDGE_SECONDS * rate,
        )

    @staticmethod
    def size_in_bytes(rate: float, channels: int) -> int:
        return Transform.size_in_bytes(window_frames(rate)) + 4 * window_frames(rate) + 8 * _bins(rate) * (channels + 1)


@cold
def catch(ringing: Ringing, lines: Array[Line], frame: int, new: Partials, old: Partials, heard: float) -> None:
    """Start `new` on what rings before `frame`, as loud as now: `heard` of all, and `old`'s share of the rest."""
    bins, sizes, peaks = ringing.bins, ringing.sizes, ringing.peaks
    for channel in range(len(lines)):
        real = shifted(ringing.spectra, 2 * bins * channel)
        transform(ringing.plan, lines[channel], frame, ringing.taper, (real, shifted(real, bins)), bins)
    for number in range(bins):
        power = 0.0
        for channel in range(len(lines)):
            at = 2 * bins * channel + number
            power += ringing.spectra[at] * ringing.spectra[at] + ringing.spectra[at + bins] * ringing.spectra[at + bins]
        sizes[number] = math.sqrt(power)
    for number in range(1, bins - 1):
        is_peak = sizes[number] > sizes[number - 1] and sizes[number] >= sizes[number + 1]
        peaks[number] = sizes[number] if is_peak else 0.0
    for index in range(PARTIALS):
        _start(ringing, new, index, _take_highest(peaks, bins), len(lines))
        before = 0.0
        for other in range(PARTIALS):
            if abs(old.places[other] - new.places[index]) < 1:
                before = greater(float(old.shares[other] * old.undisturbed[other]), before)
        new.shares[index] = heard + (1 - heard) * before
        new.gains[index], new.undisturbed[index] = new.shares[index], 1.0
    new.age = 0
    _match_level(new, lines, frame, ringing.plan.size >> 3)


@kernel
def _match_level(partials: Partials, lines: Array[Line], frame: int, frames: int) -> None:
    """A pick stops its string just before it lets go, which the long window misses. That note must not come back."""
    lately, measured = float_lanes(0.0), float_lanes(_FAINTEST * _FAINTEST)
    for channel in range(len(lines)):
        for i in range(0, frames, LANES):
            samples = load(window(lines[channel], frame - frames + i, 0), 0)
            lately += samples * samples
    for group in range(0, PARTIALS, LANES):
        measured += load(partials.powers, group)
    share = lesser(_UNEVEN * 2 * total(lately) / frames / total(measured), 1.0)
    for i in range(0, 2 * PARTIALS * len(lines), LANES):
        store(partials.followed, i, load(partials.followed, i) * math.sqrt(share))
        store(partials.foretold, i, load(partials.followed, i))
        store(partials.surprises, i, 0.0)
    for group in range(0, PARTIALS, LANES):
        store(partials.powers, group, load(partials.powers, group) * share)


@kernel
def _take_highest(peaks: Floats, bins: int) -> int:
    """Its bin, or 0 if none is left."""
    best, highest = 0, _FAINTEST
    for number in range(1, bins - 1):
        if peaks[number] > highest:
            best, highest = number, peaks[number]
    peaks[best] = 0.0
    return best


@kernel
def _start(ringing: Ringing, partials: Partials, index: int, number: int, channels: int) -> None:
    """Three bins tell a sine's frequency, and so its amplitude and phase at the window's end."""
    offset, scale = 0.0, 0.0
    if number:
        below, peak, above = ringing.sizes[number - 1], ringing.sizes[number], ringing.sizes[number + 1]
        offset = 2.0 * (above - below) / (below + 2.0 * peak + above)
        scale = (1 - offset * offset) * (math.pi * offset / math.sin(math.pi * offset) if offset else 1.0)
    turn = 2 * math.pi * (number + 0.5 + offset) / ringing.plan.size
    partials.places[index] = number + offset
    partials.cosines[index], partials.sines[index] = math.cos(turn) * (number > 0), math.sin(turn)
    size = ringing.sizes[number] * scale
    partials.powers[index] = size * size
    cosine, sine = scale * math.cos(math.pi * offset - turn), scale * math.sin(math.pi * offset - turn)
    for channel in range(channels):
        at, place = 2 * ringing.bins * channel + number, 2 * PARTIALS * channel + index
        real, imaginary = ringing.spectra[at], ringing.spectra[at + ringing.bins]
        partials.followed[place] = real * cosine - imaginary * sine
        partials.followed[place + PARTIALS] = real * sine + imaginary * cosine


@kernel
def follow(ringing: Ringing, partials: Partials, samples: Floats, channels: int) -> None:
    """Move on by one frame, given each channel's sample. Every channel gets the same gains."""
    partials.age += 1
    # A smooth window, so that a new partial close by does not count as a change in this one
    share = partials.age / ringing.judge_frames
    is_judging, weight = share < 1, 30 * (share * (1 - share)) * (share * (1 - share)) / ringing.judge_frames
    for group in range(0, PARTIALS, LANES):
        cosines, sines = load(partials.cosines, group), load(partials.sines, group)
        power, change, left = float_lanes(0.0), float_lanes(0.0), float_lanes(0.0)
        for channel in range(channels):
            at = 2 * PARTIALS * channel + group
            real, imaginary = _turned(partials.followed, at, cosines, sines)
            real += (2 * samples[channel] - real) * ringing.leak
            imaginary -= imaginary * ringing.leak
            _put(partials.followed, at, real, imaginary)
            power += real * real + imaginary * imaginary
            if is_judging:
                free_real, free_imaginary = _turned(partials.foretold, at, cosines, sines)
                _put(partials.foretold, at, free_real, free_imaginary)
                real, imaginary = _turned(partials.surprises, at, cosines, sines)
                real += (2 * samples[channel] - free_real) * weight
                imaginary -= free_imaginary * weight
                _put(partials.surprises, at, real, imaginary)
                change += real * real + imaginary * imaginary
                real, imaginary = real + free_real, imaginary + free_imaginary
                left += real * real + imaginary * imaginary
        first = load(partials.powers, group)
        if is_judging:
            struck = lesser(change / (first * (_STRUCK * _STRUCK) + _FAINTEST * _FAINTEST), 1e6)
            unstopped = lesser(_UNEVEN * left / (first + _FAINTEST * _FAINTEST), 1.0)
            store(partials.undisturbed, group, unstopped / (1 + struck * struck))
        no_louder = square_root(first / greater(power + _FAINTEST * _FAINTEST, first))
        gains, wanted = load(partials.gains, group), load(partials.shares, group) * load(partials.undisturbed, group)
        store(partials.gains, group, gains + (wanted * no_louder - gains) * ringing.pace)


@kernel
def _turned(phasors: Floats, at: int, cosines: Lanes, sines: Lanes) -> tuple[Lanes, Lanes]:
    real, imaginary = load(phasors, at), load(phasors, at + PARTIALS)
    return real * cosines - imaginary * sines, real * sines + imaginary * cosines


@kernel
def _put(phasors: Floats, at: int, real: Lanes, imaginary: Lanes) -> None:
    store(phasors, at, real)
    store(phasors, at + PARTIALS, imaginary)


@kernel
def sound_of(partials: Partials, channel: int) -> float:
    sound = float_lanes(0.0)
    for group in range(0, PARTIALS, LANES):
        sound += load(partials.followed, 2 * PARTIALS * channel + group) * load(partials.gains, group)
    return float(total(sound))
