"""How far a round is from where the score and the songs' tempos put it, in frames."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from scripts.soaking import score as marks
from scripts.soaking.score import Score, at
from scripts.soaking.show import RATE

SILENT = 1e-4


def is_silent(ruler: NDArray[np.float32]) -> bool:
    return bool(np.abs(ruler[at(marks.SILENCE[0]) : at(marks.SILENCE[1])]).max() < SILENT)


class Ruler:
    """Beats are fractions, so that its own rounding does not add up."""

    def __init__(self, score: Score, tempos: list[float]) -> None:
        self._score = score
        self._speeds = [Fraction(tempos[song]) / (60 * RATE) for _, song in score.songs]
        self._frames, self._beats = [*(frame for frame, _ in score.songs), score.frames], [Fraction()]
        for speed, frames in zip(self._speeds, np.diff(self._frames), strict=True):
            self._beats.append(self._beats[-1] + speed * int(frames))

    def errors(self, number: int, sound: NDArray[np.float32], ticks: list[int], first_tick: int) -> dict[str, float]:
        """`sound` is the ruler's in the round of that number. `ticks` are frames from the start of the first round."""
        beat, left = 1 / float(self._speeds[-1]), sound[:, 0]
        echoes = [at(it) + beat for it in (marks.CLICK, marks.SECOND_CLICK)]
        loops = [
            *range(at(marks.CLICK), at(marks.STOP), marks.LOOP),
            *range(at(marks.SECOND_CLICK), at(marks.UNDO), marks.LOOP),
        ]
        clicks, start = _clicks(left, at(marks.RECORD), at(marks.NOTE - 0.1)), at(marks.NOTE - 0.1)
        is_whole = len(clicks) == len(echoes + loops)
        return {
            "Clock ticks": self._tick_error(number, ticks, first_tick),
            "A synced echo": _farthest(echoes, clicks) if is_whole else math.inf,
            "A loop's repeats, with an overdub and its undo": _farthest(loops, clicks) if is_whole else math.inf,
            "A synced LFO's phase": self._phase_error(number, sound[:, 1]),
            "A note's onset": abs(start + int(np.argmax(left[start:] != 0)) - at(marks.NOTE)),
        }

    def _tick_error(self, number: int, ticks: list[int], first: int) -> float:
        """A tick that is lost or doubled moves every later one, and so does a round with too few."""
        numbers = np.arange(len(ticks) + 1) + float(first - 24 * number * self._beats[-1])
        due = np.interp(numbers / 24, list(map(float, self._beats)), self._frames)
        sent = np.array([*ticks, (number + 1) * self._score.frames]) - number * self._score.frames
        return float(np.abs(sent - due).max())

    def _phase_error(self, number: int, levels: NDArray[np.float32]) -> float:
        frames, speed = np.arange(*map(at, marks.STEADY)), float(self._speeds[-1])
        angles = 2 * np.pi * (float((number * self._beats[-1] + self._beats[-2]) % 1) + speed * frames)
        waves = np.stack([np.sin(angles), np.cos(angles), np.ones(len(frames))], axis=1)
        sine, cosine, _ = np.linalg.lstsq(waves, np.log(np.abs(levels[frames].astype(float)) + 1e-30), rcond=None)[0]
        return abs(math.atan2(cosine, sine)) / (2 * np.pi * speed) if sine > 0.1 else math.inf


def _clicks(sound: NDArray[np.float32], start: int, stop: int) -> list[float]:
    """The centre of each. A reader spreads a click over a few frames, and keeps its centre."""
    loud = start + np.flatnonzero(np.abs(sound[start:stop]) > 0.02)
    spans = (np.arange(it - 16, it + 17) for it in loud[np.diff(loud, prepend=0) > 16])
    return [float(np.average(it, weights=sound[it].astype(float))) for it in spans]


def _farthest(wanted: list[float] | list[int], found: list[float]) -> float:
    return max(min(abs(it - frame) for it in found) for frame in wanted)
