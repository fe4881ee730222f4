"""Tempo from MIDI clock. Times are in seconds."""

import math
from typing import Self

import numpy as np

from rtfd.native.intrinsics import scratch_doubles, shifted
from rtfd.native.kernel import cold, entry, kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Doubles, Struct

BEAT = 24  # ticks
STOPPED_SECONDS = 0.5

_MOST_TICKS = 16 * BEAT
_FEWEST_FOR_A_LINE = 8
_USB_FRAME = 0.001
_SURE = 5.0  # standard errors


class Clock(Struct):
    """Fits a line to the ticks since the last break in their rhythm, so it is quick after a change and exact
    otherwise. It gives up a tempo only when that is clearly wrong, because every change moves the echoes.
    """

    ticks: Doubles  # oldest first
    count: int
    steady: int  # how many of the last lie on one line
    port: int
    resolution: float  # to which arrival times are rounded
    tempo: float  # 0 until it is known
    period: float  # of that line
    lateness: float  # of the last tick, against it

    @classmethod
    def new(cls) -> Self:
        return cls(ticks=Doubles(_MOST_TICKS))


@kernel
def is_running(clock: Clock, time: float) -> bool:
    return clock.count > 0 and abs(time - clock.ticks[clock.count - 1]) < STOPPED_SECONDS


@entry
def take_tick(clock: Clock, time: float, present: float, port: int) -> int:
    """`present` is the tempo to keep if the ticks agree with it. Returns 0 unless the port was the first to tick."""
    if not is_running(clock, time):
        clock.count, clock.steady, clock.tempo, clock.port, clock.period = 0, 0, 0.0, port, 60 / (BEAT * present)
    if port != clock.port:
        return 0
    if clock.count == _MOST_TICKS:
        clock.count -= 1
        for index in range(clock.count):
            clock.ticks[index] = clock.ticks[index + 1]
    clock.ticks[clock.count] = time
    clock.count, clock.steady = clock.count + 1, lesser(clock.steady + 1, _MOST_TICKS)
    step, residuals = greater(clock.resolution, _USB_FRAME), scratch_doubles()
    jitter = greater(_usual_scatter(clock, residuals), step / math.sqrt(12))
    if clock.count >= BEAT:
        clock.steady -= _break_in(shifted(clock.ticks, clock.count - clock.steady), clock.steady, jitter, step)
    count = clock.steady
    period, scatter = _fit(shifted(clock.ticks, clock.count - count), count, residuals)
    clock.lateness = residuals[count - 1]
    if count < _FEWEST_FOR_A_LINE or period <= 0:  # So few give a better place than speed.
        clock.lateness += (period - clock.period) * (count - 1) / 2
    else:
        clock.period = period
    if count >= BEAT and period > 0:
        _choose_tempo(clock, present, greater(jitter, scatter), step)
    return 1


@kernel
def _choose_tempo(clock: Clock, present: float, jitter: float, step: float) -> None:
    count, period = float(clock.steady), clock.period
    tempo, held = 60 / (BEAT * period), clock.tempo if clock.tempo else present
    error = jitter * math.sqrt(12 / (count * count * count - count)) * tempo / period
    lean = step / count * tempo / period  # Rounded times can lean one way for many ticks, which no scatter shows.
    if abs(tempo - held) < greater(greater(_SURE * error, lean), 0.01):
        clock.tempo = held
    elif error < tempo / 50:
        # Sequencers mostly run at round tempos, so take the roundest that the ticks allow.
        clock.tempo = tempo
        for coarseness in range(3):
            scale = 100.0 if coarseness == 0 else 10.0 if coarseness == 1 else 1.0
            if abs(np.rint(tempo * scale) / scale - tempo) < greater(3.5 * error, lean):
                clock.tempo = np.rint(tempo * scale) / scale


@cold
def _fit(ticks: Doubles, count: int, residuals: Doubles) -> tuple[float, float]:
    """The period of the best line, and the scatter about it. `residuals` gets how far each tick lies from it."""
    middle, mean, moment, spread, squares = (count - 1) / 2, 0.0, 0.0, 1e-30, 0.0
    for index in range(count):
        time = ticks[index] - ticks[count - 1]
        mean, moment, spread = mean + time / count, moment + time * (index - middle), spread + (index - middle) ** 2
    for index in range(count):
        residuals[index] = ticks[index] - ticks[count - 1] - mean - moment / spread * (index - middle)
        squares += residuals[index] ** 2
    return moment / spread, math.sqrt(squares / greater(count - 2, 1))


@kernel
def _usual_scatter(clock: Clock, residuals: Doubles) -> float:
    """Within a beat. The median passes over the beats in which the tempo changed, or a tick was held up."""
    beats, scatters = clock.count // BEAT, scratch_doubles()
    for beat in range(beats):
        scatter, place = _fit(shifted(clock.ticks, clock.count % BEAT + beat * BEAT), BEAT, residuals)[1], beat
        while place and scatters[place - 1] > scatter:
            scatters[place] = scatters[place - 1]
            place -= 1
        scatters[place] = scatter
    return scatters[(beats - 1) // 2] if beats else 0.0


@kernel
def _break_in(ticks: Doubles, count: int, jitter: float, step: float) -> int:
    """The place at which two lines fit the ticks far better than one, or 0. Rounding to `step` makes no break."""
    residuals, gains = scratch_doubles(), scratch_doubles()
    _fit(ticks, count, residuals)
    low, high = math.inf, -math.inf
    for index in range(count):
        low, high, gains[index] = lesser(residuals[index], low), greater(residuals[index], high), 0.0
    if count < 4 or high - low < 1.5 * step:
        return 0
    # The sum of squares that a line accounts for in the first so many values, and then in the last so many.
    for is_backward in range(2):
        total = moment = 0.0
        for size in range(1, count - 1):
            value = residuals[count - size if is_backward else size - 1]
            total, moment = total + value, moment + value * size
            if size > 1:
                slope = 12 * (moment - total * (size + 1) / 2) ** 2 / (size * size * size - size)
                gains[count - size if is_backward else size] += total * total / size + slope
    best = 2
    for place in range(3, count - 1):
        best = place if gains[place] > gains[best] else best
    return best if gains[best] > 2 * (_SURE * jitter) ** 2 else 0
