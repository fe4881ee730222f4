"""Tempo from MIDI clock and from taps."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

_TICKS_A_BEAT = 24
_WINDOWS = (12, 18, 24, 36, 48, 72, 96, 192, 384)
_LEAST_JITTER = 5e-5
_STOPPED_SECONDS = 0.5
_LONGEST_TAP = 3.0


class Clock:
    """Fits a line to the longest run of recent ticks that a line explains, so it is quick after a change and exact
    otherwise. It reports a tempo only when the last one is clearly wrong, because every report moves the echoes.
    """

    def __init__(self) -> None:
        self._ticks: deque[float] = deque(maxlen=_WINDOWS[-1])
        self._tempo: float | None = None

    def tempo_at(self, time: float) -> float | None:
        """The tempo, if the clock is running."""
        return self._tempo if self._ticks and time - self._ticks[-1] < _STOPPED_SECONDS else None

    def tick(self, time: float) -> float | None:
        """A new tempo, if there is one."""
        if self._ticks and not 0 <= time - self._ticks[-1] < _STOPPED_SECONDS:
            self._ticks.clear()
            self._tempo = None
        self._ticks.append(time)
        if len(self._ticks) < _WINDOWS[0] or not (fit := _longest_fit(np.array(self._ticks) - time)):
            return None
        count, period, doubt = fit
        tempo = 60 / (_TICKS_A_BEAT * period)
        spread = tempo * doubt / period
        if (count < _TICKS_A_BEAT and spread > 0.1) or spread > tempo / 50:
            return None
        if self._tempo is not None and abs(tempo - self._tempo) < max(5 * spread, 0.02):
            return None
        # Sequencers mostly run at round tempos, so take the roundest that the ticks allow.
        rounded = (round(tempo, digits) for digits in range(3))
        self._tempo = next((it for it in rounded if abs(it - tempo) < 3.5 * spread), tempo)
        return self._tempo


def _longest_fit(ticks: NDArray[np.float64]) -> tuple[int, float, float] | None:
    """The number of ticks fitted, their period, and its standard error."""
    # The median passes over the few ticks at which the tempo changed, or that were held up.
    jitter = max(float(np.median(np.abs(np.diff(ticks[-97:], 2)))) / (0.6745 * math.sqrt(6)), _LEAST_JITTER)
    best, low, high = None, 1e-4, math.inf
    for count in (window for window in _WINDOWS if window <= len(ticks)):
        steps, recent = np.arange(count) - (count - 1) / 2, ticks[-count:]
        period, scale = float(steps @ recent / (steps @ steps)), math.sqrt(steps @ steps)
        scatter = float(np.std(recent - period * steps, ddof=2))
        doubt = max(jitter, scatter) / scale
        if scatter > 2 * jitter or not low < period < high:
            break
        best, low, high = (count, period, doubt), max(low, period - 4 * doubt), min(high, period + 4 * doubt)
    return best


class Taps:
    def __init__(self) -> None:
        self._times: list[float] = []

    def tap(self, time: float) -> float | None:
        """The tempo of the last few taps. One that breaks the rhythm starts a new count."""
        interval = time - self._times[-1] if self._times else math.inf
        if 0 <= interval < 0.06:
            return None  # A switch's bounce.
        if not 0 < interval <= _LONGEST_TAP:
            self._times = []
        elif len(self._times) > 1 and not 0.75 < interval / self._period() < 1.33:
            self._times = self._times[-1:]
        self._times = [*self._times[-4:], time]
        return round(60 / self._period(), 3) if len(self._times) > 1 else None

    def _period(self) -> float:
        return (self._times[-1] - self._times[0]) / (len(self._times) - 1)
