"""The rows of a string's `by_key`: one for each recorded key, and others that fill the gaps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rtfd.fitting.decay import Decay, fit_decay
from rtfd.fitting.envelopes import COMPARED, Envelopes, aligned, distance_db, partial_gains_db, stretched
from rtfd.fitting.excitation import equalised, residual
from rtfd.fitting.take import RATE, Take
from rtfd.tuning.partials import Floats

_LOUDNESS, _LOUDNESS_SECONDS, _MOST_PEAK = 0.05, 0.3, 0.3  # Takes are levelled, to about the plain string's RMS.
_EARLY = np.array([0.1, 0.2, 0.3, 0.4])  # seconds at which the levels of different notes are compared
_NEIGHBOUR_KEYS = 8.0  # A take's weight in another key's row falls by e in this distance.
_BODY_SHARE = 0.55  # of a partial's level, which goes by its frequency; the rest goes by its number, as the pluck does
_MOST_UNSEEN_DB = 15.0
_MOST_CORRECTED, _MOST_RISE_DB = 16, 4.0  # partials, and the rise of each in one correction
# For each octave above the recorded notes. A finger is wider on a shorter string, which also dies sooner.
_DARKENING_DB, _SOFTENING_DB = 2.0, 1.8  # for each doubling of a partial's number; for the whole note
_LOWEST_KEY, _HIGHEST_KEY = 21, 108


@dataclass
class Row:
    key: int
    take: Take  # its own, or else the nearest
    decay: Decay  # of that take
    stiffness: float  # the string's setting, from 0 to 1
    body: Floats  # the take's residual, levelled
    gain: float  # dB, which levels the take
    starts: Floats  # dB: each partial at the pluck
    early: Floats  # dB: each partial's mean at the `_EARLY` times
    loudness: float = _LOUDNESS

    @property
    def is_recorded(self) -> bool:
        return self.key == self.take.key

    @property
    def pitch(self) -> float:
        """For which the excitation is made."""
        return self.take.hz if self.is_recorded else hertz_of(self.key)

    def excitation(self) -> Floats:
        hz = self.pitch * ratios(len(self.starts), self.stiffness)
        rates = self.decay.rates(hz, self.pitch)[0]
        return equalised(self.body, self.take.onset, hz, rates, 10 ** (self.starts / 20))

    def correct(self, sound: Floats, heard: Envelopes) -> None:
        """Move each partial by its error in a render of this row, and the whole row to its loudness."""
        count = min(len(self.starts), len(heard.hz), _MOST_CORRECTED)
        if self.is_recorded:
            errors = partial_gains_db(self.take.envelopes, aligned(heard, self.take.envelopes) - self.gain)[:count]
        else:
            errors = self.early[:count] - _early(heard.times, heard.levels[:count])
        # What has died before it can be measured is left as the model has it.
        is_clear = _early(heard.times, heard.levels[:count]) > heard.levels.max() - 65
        self.starts[:count] += np.clip(errors, -2 * _MOST_RISE_DB, _MOST_RISE_DB) * is_clear
        self.level(sound)

    def level(self, sound: Floats) -> None:
        gain = _levelling(sound, self.loudness)
        decibels = 20 * math.log10(gain)
        self.body, self.gain = self.body * gain, self.gain + decibels
        self.starts, self.early = self.starts + decibels, self.early + decibels


def hertz_of(key: int) -> float:
    return float(440 * 2 ** ((key - 69) / 12))


def ratios(count: int, stiffness: float | Floats) -> Floats:
    """The string's partials over its first. Its stiffness filter stretches the low ones as a real string does."""
    numbers = np.arange(1, count + 1)
    return np.asarray(numbers * (1 + 0.0225 * stiffness * (np.sinc(0.1) - np.sinc(0.1 * numbers))))


def recorded_row(take: Take) -> Row:
    wanted, decay = take.envelopes, fit_decay(take.envelopes)
    levels = decay.levels(wanted.hz, wanted.times, wanted.hz[0])
    gain = _levelling(take.sound[take.onset :], _LOUDNESS)
    # A partial that dies within the first window would be traced back to any level.
    starts = np.minimum(partial_gains_db(wanted, levels), wanted.levels.max(axis=1) + _MOST_UNSEEN_DB)
    starts += 20 * math.log10(gain)
    body = residual(take, decay) * gain
    early = starts + decay.levels(wanted.hz, _EARLY, wanted.hz[0]).mean(axis=1)
    settings = np.linspace(0, 1, 101)[:, None]
    misses = np.log(ratios(COMPARED, settings) / stretched(np.arange(1.0, COMPARED + 1), take.stiffness))
    stiffness = float(settings[np.argmin((misses**2).sum(axis=1)), 0])
    return Row(take.key, take, decay, stiffness, body, 20 * math.log10(gain), starts, early)


def most_typical(rows: Sequence[Row]) -> Row:
    """Of several takes of one key, that whose fit is closest to them all."""

    def distance(row: Row, other: Envelopes) -> float:
        count = min(len(row.starts), len(other.hz))
        levels = np.full_like(other.levels, -200.0)
        levels[:count] = row.starts[:count, None] + row.decay.levels(other.hz[:count], other.times, other.hz[0])
        return distance_db(other, levels)

    return min(rows, key=lambda row: sum(distance(row, other.take.envelopes) for other in rows))


def filled(recorded: Sequence[Row], has_excitation: bool) -> list[Row]:
    """An excitation is resampled for the keys near it, which moves the body too. So no key is left far from one."""
    keys = sorted(row.key for row in recorded)
    steps = (2, 5, 8, 12, 18, 26, 36, 48, 60) if has_excitation else (12, 24, 36)
    others = [*(keys[0] - step for step in steps), *(keys[-1] + step for step in steps)]
    for low, high in pairwise(keys) if has_excitation else ():
        others += [low + 1] if high - low == 2 else range(low + 2, high - 1, 2 if high - low < 9 else 3)
    between = [_row_between(key, recorded) for key in others if _LOWEST_KEY <= key <= _HIGHEST_KEY]
    return sorted([*recorded, *between], key=lambda row: row.key)


def _row_between(key: int, recorded: Sequence[Row]) -> Row:
    """One take's levels are mostly chance, so those of all nearby are blended."""
    nearest, pitch = min(recorded, key=lambda row: abs(row.key - key)), hertz_of(key)
    hz = pitch * ratios(len(nearest.starts) * 2, nearest.stiffness)[:60]
    hz = hz[hz < min(max(12_000, (COMPARED + 1) * pitch), 0.42 * RATE)]
    numbers = np.arange(1.0, len(hz) + 1)
    weights = [math.exp(-abs(row.key - key) / _NEIGHBOUR_KEYS) for row in recorded]

    above = max(key - max(row.key for row in recorded), 0) / 12

    def blend(levels: list[Floats]) -> Floats:
        guesses = [
            _BODY_SHARE * _along(hz, row.take.envelopes.hz, it)
            + (1 - _BODY_SHARE) * _along(numbers, np.arange(1.0, len(it) + 1), it)
            for row, it in zip(recorded, levels, strict=True)
        ]
        blended = np.average(guesses, axis=0, weights=weights) - _DARKENING_DB * above * np.log2(numbers)
        # Blending decibels loses power, which is put back.
        power = np.average([np.sum(10 ** (it / 10)) for it in levels], weights=weights)
        return np.asarray(blended + 10 * math.log10(power / np.sum(10 ** (blended / 10))))

    starts, early = blend([row.starts for row in recorded]), blend([row.early for row in recorded])
    loudness = _LOUDNESS * 10 ** (-_SOFTENING_DB * above / 20)
    return replace(nearest, key=key, starts=starts, early=early, loudness=loudness)


def _levelling(sound: Floats, loudness: float) -> float:
    start = sound[: round(_LOUDNESS_SECONDS * RATE)]
    return float(min(loudness / start.std(), _MOST_PEAK / np.abs(start).max()))


def _along(wanted: Floats, known: Floats, levels: Floats) -> Floats:
    """Past the last that is known, levels fall by 12 dB an octave."""
    return np.asarray(
        np.interp(np.log(wanted), np.log(known), levels) - 40 * np.log10(np.maximum(wanted / known[-1], 1))
    )


def _early(times: Floats, levels: Floats) -> Floats:
    return np.array([np.interp(_EARLY, times, envelope).mean() for envelope in levels])
