"""Tempo from MIDI clock and from taps."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]

_BEAT = 24  # ticks
_MOST_TICKS = 16 * _BEAT
_STOPPED_SECONDS = 0.5
_USB_FRAME = 0.001
_SURE = 5.0  # standard errors
_LONGEST_TAP = 3.0


class Clock:
    """Fits a line to the ticks since the last break in their rhythm, so it is quick after a change and exact
    otherwise. It gives up a tempo only when that is clearly wrong, because every change moves the echoes.
    """

    def __init__(self) -> None:
        self.resolution = 0.0  # seconds to which arrival times are rounded, where that is known
        self._ticks: deque[float] = deque(maxlen=_MOST_TICKS)
        self._steady = 0  # how many of the last ticks lie on one line
        self._tempo: float | None = None
        self._port = ""

    def tempo_at(self, time: float) -> float | None:
        """The tempo, if the clock is running."""
        return self._tempo if self._is_running(time) else None

    def tick(self, time: float, present: float, port: str = "") -> float | None:
        """The tempo, once known. `present` is kept if the ticks agree with it. The first port to tick is the master."""
        if not self._is_running(time):
            self._ticks.clear()
            self._steady, self._tempo, self._port = 0, None, port
        if port == self._port:
            self._ticks.append(time)
            self._steady = min(self._steady + 1, _MOST_TICKS)
            if len(self._ticks) >= _BEAT:
                self._refit(np.array(self._ticks) - time, present)
        return self._tempo

    def _is_running(self, time: float) -> bool:
        return bool(self._ticks) and abs(time - self._ticks[-1]) < _STOPPED_SECONDS

    def _refit(self, ticks: Times, present: float) -> None:
        step = max(self.resolution, _USB_FRAME)
        jitter = max(_usual_scatter(ticks), step / math.sqrt(12))
        self._steady -= _break_in(ticks[-self._steady :], jitter, step)
        if (count := self._steady) < _BEAT:
            return
        period, residuals = _fit(ticks[-count:])
        if period <= 0:
            return
        tempo = 60 / (_BEAT * period)
        error = max(jitter, float(residuals.std(ddof=2))) * math.sqrt(12 / (count**3 - count)) * tempo / period
        # Rounded times can lean one way for many ticks on end, which no scatter shows.
        lean = step / count * tempo / period
        held = present if self._tempo is None else self._tempo
        if abs(tempo - held) < max(_SURE * error, lean, 0.01):
            self._tempo = held
        elif error < tempo / 50:
            # Sequencers mostly run at round tempos, so take the roundest that the ticks allow.
            rounded = (round(tempo, digits) for digits in range(3))
            self._tempo = next((it for it in rounded if abs(it - tempo) < max(3.5 * error, lean)), tempo)


def _fit(ticks: Times) -> tuple[float, Times]:
    """The period of the best line, and how far each tick lies from it."""
    steps = np.arange(len(ticks)) - (len(ticks) - 1) / 2
    period = float(steps @ ticks / (steps @ steps))
    return period, ticks - ticks.mean() - period * steps


def _usual_scatter(ticks: Times) -> float:
    """Within a beat. The median passes over the beats in which the tempo changed, or a tick was held up."""
    beats = ticks[len(ticks) % _BEAT :].reshape(-1, _BEAT)
    steps = np.arange(_BEAT) - (_BEAT - 1) / 2
    scatters = np.sort((beats - np.outer(beats @ steps / (steps @ steps), steps)).std(axis=1, ddof=2))
    return float(scatters[(len(scatters) - 1) // 2])


def _break_in(ticks: Times, jitter: float, step: float) -> int:
    """The place at which two lines fit the ticks far better than one, or 0. Rounding to `step` makes no break."""
    if len(ticks) < 4 or np.ptp(residuals := _fit(ticks)[1]) < 1.5 * step:
        return 0
    gains = _explained(residuals)[:-2] + _explained(residuals[::-1])[:-2][::-1]
    return int(gains.argmax()) + 2 if gains.max() > 2 * (_SURE * jitter) ** 2 else 0


def _explained(values: Times) -> Times:
    """The sum of squares that a line accounts for in the first 2 values, the first 3, and so on."""
    counts = np.arange(1.0, len(values) + 1)
    sums, moments = np.cumsum(values)[1:], np.cumsum(values * counts)[1:]
    counts = counts[1:]
    explained: Times = sums**2 / counts + 12 * (moments - sums * (counts + 1) / 2) ** 2 / (counts**3 - counts)
    return explained


class Taps:
    def __init__(self) -> None:
        self._times: list[float] = []

    def tap(self, time: float) -> float | None:
        """The tempo of the last few taps. A late tap is the first of a new count, and an early one the second."""
        interval = time - self._times[-1] if self._times else math.inf
        if 0 <= interval < 0.06:
            return None  # A switch's bounce.
        share = interval / self._period() if len(self._times) > 1 else 1.0
        if not 0 < interval <= _LONGEST_TAP or share > 1.33:
            self._times = []
        elif share < 0.75:
            self._times = self._times[-1:]
        self._times = [*self._times[-4:], time]
        return round(60 / self._period(), 3) if len(self._times) > 1 else None

    def _period(self) -> float:
        return (self._times[-1] - self._times[0]) / (len(self._times) - 1)
