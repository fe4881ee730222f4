"""A note's partials: where they lie, how each dies away, and how far another sound is from that."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from rtfd.tuning.partials import Floats

COMPARED, COMPARED_SECONDS = 10, 2.0  # The lowest partials, early on, carry the note.
_MOST_PARTIALS, _HIGHEST_HZ = 60, 12_000.0
_STEP_SECONDS = 0.02
_RANGE_DB, _OVER_NOISE_DB = 60.0, 10.0
_MOST_EXCESS_DB = 6.0  # by which a partial may start louder than it ever was, to be right later
_STIFFNESSES = np.concatenate([[0.0], np.geomspace(2e-6, 2e-2, 200)])


@dataclass(frozen=True)
class Envelopes:
    hz: Floats  # of each partial
    times: Floats  # seconds from the onset
    levels: Floats  # dB, as (partial, time)
    floors: Floats  # dB, as (partial, 1): below this a partial is lost in noise, or too faint to matter


def spectrum_of(sound: Floats, rate: float) -> tuple[Floats, Floats]:
    """Frequencies, and the power at each."""
    size = fft.next_fast_len(max(4 * len(sound), round(4 * rate)), real=True)
    power = np.abs(fft.rfft(sound * signal.windows.tukey(len(sound), 0.25), size)) ** 2
    return fft.rfftfreq(size, 1 / rate), power + 1e-30


def stretched(numbers: Floats, stiffness: float | Floats) -> Floats:
    """Each partial's frequency over the first's, on a stiff string."""
    ratios: Floats = numbers * np.sqrt((1 + stiffness * numbers**2) / (1 + stiffness))
    return ratios


def find_partials(sound: Floats, rate: float, pitch: float) -> tuple[Floats, float]:
    """Each partial's frequency, and the stiffness B. Each is sought where the clear ones below it point."""
    hz, power = spectrum_of(sound[: round(rate)], rate)
    found: list[float] = []
    weights: list[float] = []
    root, stiffness = pitch, 0.0
    for number in range(1, _MOST_PARTIALS + 1):
        expected = root * float(stretched(np.array(float(number)), stiffness))
        if found and expected + pitch / 2 > min(0.47 * rate, max(_HIGHEST_HZ, (COMPARED + 1) * pitch)):
            break
        low, start, stop, high = np.searchsorted(hz, expected + pitch * np.array([-0.5, -0.2, 0.2, 0.5]))
        peak = start + int(power[start:stop].argmax())
        is_clear = power[peak] > max(30 * np.median(power[low:high]), 1e-8 * power.max())
        found.append(hz[peak] if is_clear else expected)
        weights.append(float(is_clear))
        if is_clear and sum(weights) >= 3:
            root, stiffness = _series(np.array(found), np.array(weights))
    return np.array(found), stiffness


def _series(found: Floats, weights: Floats) -> tuple[float, float]:
    """By medians, because the body pulls some low partials out of line."""
    numbers = np.flatnonzero(weights).astype(np.float64) + 1
    roots = np.log(found[weights > 0] / stretched(numbers, _STIFFNESSES[:, None]))
    middles = np.median(roots, axis=1)
    best = np.argmin(np.abs(roots - middles[:, None]) @ np.sqrt(numbers))
    return math.exp(middles[best]), float(_STIFFNESSES[best])


def measure(sound: Floats, rate: float, hz: Floats) -> Envelopes:
    """The envelopes of the partials at `hz`, in windows that are just long enough to tell them apart."""
    length = min(round(rate * max(10 / hz[0], 0.05)), len(sound))
    step, size = round(_STEP_SECONDS * rate), fft.next_fast_len(2 * length, real=True)
    window = signal.windows.hann(length).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(sound.astype(np.float32), length)[::step]
    power = np.abs(fft.rfft(frames * (window / window.sum()), size)).astype(np.float64) ** 2 + 1e-24
    bins = fft.rfftfreq(size, 1 / rate)
    levels, noise = [], []
    for partial in hz:
        inside, around = np.abs(bins - partial) < 3 * rate / length, np.abs(bins - partial) < hz[0] / 2
        between = power[len(power) // 2 :, around & ~inside]
        levels.append(power[:, inside].sum(axis=1) * length / size)
        noise.append(np.median(between) * inside.sum() * length / size if between.size else 1e-24)
    # A steady sine then reads as its amplitude. The window is 1.5 bins wide, and half of the power is mirrored.
    decibels, noise_db = 10 * np.log10(np.array(levels) * 4 / 1.5), 10 * np.log10(np.array(noise) * 4 / 1.5)
    floors = np.maximum(noise_db + _OVER_NOISE_DB, decibels.max() - _RANGE_DB)
    return Envelopes(hz, (np.arange(len(frames)) * step + length / 2) / rate, decibels, floors[:, None])


def aligned(heard: Envelopes, wanted: Envelopes) -> Floats:
    """The levels heard, for the partials and at the times of those wanted."""
    levels = np.full_like(wanted.levels, -200.0)
    for index, envelope in enumerate(heard.levels[: len(levels)]):
        levels[index] = np.interp(wanted.times, heard.times, envelope)
    return levels


def gain_db(wanted: Envelopes, levels: Floats) -> float:
    """What brings the lowest partials of `levels` to those wanted, taken together."""
    is_heard = ((wanted.levels > wanted.floors) & (wanted.times < COMPARED_SECONDS))[:COMPARED]
    return float(np.median((wanted.levels[:COMPARED] - levels[:COMPARED])[is_heard])) if is_heard.any() else 0.0


def distance_db(wanted: Envelopes, levels: Floats) -> float:
    """The mean error of the lowest partials after one gain, wherever either sound has them above the floor."""
    floors, real = wanted.floors[:COMPARED], wanted.levels[:COMPARED]
    made = levels[:COMPARED] + gain_db(wanted, levels)
    errors = np.abs(np.maximum(made, floors) - np.maximum(real, floors))
    is_heard = (np.maximum(made, real) > floors) & (wanted.times < COMPARED_SECONDS)
    return float(errors[is_heard].sum() / max(is_heard.sum(), 1))


def partial_gains_db(wanted: Envelopes, levels: Floats) -> Floats:
    """What brings each partial of `levels` closest to the one wanted. One that is never heard is matched at first."""
    gains = wanted.levels[:, 0] - levels[:, 0]
    is_early = wanted.times < COMPARED_SECONDS
    for index, (real, made, floor) in enumerate(zip(wanted.levels, levels, wanted.floors, strict=True)):
        is_heard = (real > floor) & is_early
        if is_heard.any():
            tried = np.median((real - made)[is_heard]) + np.linspace(-6, 6, 121)
            errors = np.abs(np.maximum(made + tried[:, None], floor) - np.maximum(real, floor))[:, is_early]
            gains[index] = tried[np.argmin(errors.sum(axis=1) + 1e-3 * np.abs(tried - tried.mean()))]
    gains = np.minimum(gains, wanted.levels.max(axis=1) + _MOST_EXCESS_DB - levels.max(axis=1))
    return np.asarray(gains)
