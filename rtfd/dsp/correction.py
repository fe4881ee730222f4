"""A read head that moves a voice to another pitch, and stays near one delay by jumping whole periods."""

import math
from typing import Self

from rtfd.dsp.control import clamp
from rtfd.dsp.line import Line
from rtfd.dsp.pitch_follower import PitchFollower, pitch_at
from rtfd.dsp.shapes import ease
from rtfd.dsp.shifter import Shifter, speed_of
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import floor, greater, lesser
from rtfd.native.memory import Struct

_LATENCY_SECONDS = 0.0065  # half a period of a low E, and room for a fade
_LEEWAY_SECONDS = 0.0025  # how far the head may stray, however short the period
_FADE_SECONDS = 0.008
_HOLD_SECONDS = 0.02  # A correction outlasts so short a break in the pitch.
_RELEASE_SECONDS = 0.004
_USUAL_SECONDS = 0.04
_WIDEST = 26.0  # semitones; a pitch that is farther off is taken in a nearer octave
_STEEP = 0.01  # A greater change of speed than this has its corners rounded.
_LAGS_TO_ARRIVE = 3.0  # After `time`, a twentieth of the way is left.


class Corrector(Struct):
    """Lengths are in samples."""

    heads: Shifter
    latency: int  # the delay at rest
    rate: float
    shift: float  # semitones
    usual_shift: float  # its recent mean, which serves through a break
    octaves: int  # by which the wanted pitch is brought nearer
    speed: float  # at the last estimate
    next_speed: float  # and at the next
    is_free: bool  # It has no pitch to keep in phase with.

    @classmethod
    def new(cls, rate: float, reader_minimum: float) -> Self:
        heads, latency = Shifter.new(rate, reader_minimum, rises=False), cls.latency_at(rate)
        heads.delay, heads.last, heads.cushion = latency, latency, 2.0
        heads.bottom = min(math.ceil(reader_minimum + heads.cushion), latency)
        return cls(heads=heads, latency=latency, rate=rate, speed=1.0, next_speed=1.0)

    @staticmethod
    def latency_at(rate: float) -> int:
        return round(_LATENCY_SECONDS * rate)

    @classmethod
    def line_length(cls, rate: float, reader_minimum: float, longest_period: float) -> float:
        return cls.latency_at(rate) + reader_minimum + 3 * longest_period + 2 * _FADE_SECONDS * rate


@kernel
def steer(corrector: Corrector, follower: PitchFollower, frame: int, aim: tuple[float, float, float]) -> None:
    """Call it at each estimate. `aim` is the wanted pitch or NaN, the share of the way to go, and the time to take."""
    wanted, amount, time = aim
    hop, lag = follower.hop, time / _LAGS_TO_ARRIVE
    corrector.speed = corrector.next_speed
    corrector.is_free = not follower.is_pitched and follower.age >= _HOLD_SECONDS
    if not math.isnan(wanted):
        heard = pitch_at(follower, frame + hop * corrector.speed - corrector.heads.delay)
        shift = amount * _within_reach(corrector, wanted - heard)
    elif follower.is_pitched:
        shift, lag = 0.0, greater(lag, _RELEASE_SECONDS * corrector.rate)
    else:
        shift, lag = 0.0 if corrector.is_free else corrector.usual_shift, _RELEASE_SECONDS * corrector.rate
    left = (corrector.shift - shift) * math.exp(-hop / greater(lag, 1e-3))
    corrector.shift = shift + (left if abs(left) > (0.02 if corrector.is_free else 1e-4) else 0.0)
    corrector.usual_shift += (corrector.shift - corrector.usual_shift) * hop / (_USUAL_SECONDS * corrector.rate)
    corrector.next_speed = speed_of(corrector.shift)


@kernel
def _within_reach(corrector: Corrector, interval: float) -> float:
    if abs(interval) < _WIDEST - 1:
        corrector.octaves = 0
    elif not _WIDEST - 14 < abs(interval - 12 * corrector.octaves) < _WIDEST:
        corrector.octaves = int(math.copysign(math.ceil((abs(interval) - _WIDEST + 1) / 12), interval))
    return interval - 12 * corrector.octaves


@kernel
def move_head(corrector: Corrector, follower: PitchFollower, guide: Line, span: tuple[int, int, int]) -> int:
    """As the shifter's `plan`: move the heads over a span until a fade begins or ends, and return that frame."""
    frame, start, stop = span
    heads, speed = corrector.heads, _speed_at(corrector, follower, frame + start)
    if heads.progress >= 1 and _is_due(corrector, follower, heads.delay, speed):
        _jump(corrector, follower, guide, frame + start, speed)
    delay, progress, i = heads.delay, heads.progress, start
    fading, slowest, per_room = progress < 1, 1 / (_FADE_SECONDS * corrector.rate), 1 / _room(corrector, follower)
    while i < stop and (progress < 1 if fading else i == start or not _is_due(corrector, follower, delay, speed)):
        heads.delays[i], heads.progresses[i] = delay, progress
        delay += 1 - speed
        progress += greater(slowest, abs(1 - speed) * per_room)
        i += 1
        speed = _speed_at(corrector, follower, frame + i)
    heads.delay, heads.progress, heads.fading = delay, lesser(progress, 1.0), fading
    heads.before, heads.last = heads.last, heads.delays[i - 1]
    return i


@kernel
def _speed_at(corrector: Corrector, follower: PitchFollower, frame: int) -> float:
    way, change = (frame & (follower.hop - 1)) * (1 / follower.hop), corrector.next_speed - corrector.speed
    return corrector.speed + change * (float(ease(way)) if abs(change) > _STEEP else way)


@kernel
def _room(corrector: Corrector, follower: PitchFollower) -> float:
    """The most that the delay changes during a fade."""
    return 0.5 * greater(follower.period, _LEEWAY_SECONDS * corrector.rate)


@kernel
def _is_due(corrector: Corrector, follower: PitchFollower, delay: float, speed: float) -> bool:
    if speed == 1:
        return corrector.is_free and corrector.next_speed == 1 and delay != corrector.latency
    leeway = greater(0.5 * follower.period, _LEEWAY_SECONDS * corrector.rate)
    lowest = corrector.heads.bottom + lesser(
        abs(1 - speed) * _FADE_SECONDS * corrector.rate, _room(corrector, follower)
    )
    if speed > 1:
        return delay <= greater(corrector.latency - leeway, lowest)
    return delay >= greater(corrector.latency + leeway, corrector.heads.bottom + follower.period + 2)


@cold
def _jump(corrector: Corrector, follower: PitchFollower, guide: Line, frame: int, speed: float) -> None:
    """By whole periods, or with nothing to correct, back to the delay at rest."""
    heads, leeway = corrector.heads, _LEEWAY_SECONDS * corrector.rate
    if speed == 1:
        landing = float(corrector.latency)
    else:
        landing = heads.delay + math.copysign(follower.period * math.ceil(leeway / follower.period), speed - 1)
    heads.gap, heads.delay, heads.progress = heads.delay - landing, landing, 0.0
    heads.last, heads.likeness = heads.last - heads.gap, follower.confidence
    if not follower.is_pitched:
        heads.likeness = _likeness(guide, frame - int(landing + 0.5), int(floor(heads.gap + 0.5)), int(4 * leeway))


@kernel
def _likeness(line: Line, frame: int, lag: int, window: int) -> float:
    """The correlation, from 0 to 1, of the samples before a frame with those `lag` earlier."""
    product, own, other = 0.0, 1e-30, 1e-30
    for at in range(frame - window, frame):
        x, y = line.samples[at & line.mask], line.samples[(at - lag) & line.mask]
        product, own, other = product + x * y, own + x * x, other + y * y
    return float(clamp(product / math.sqrt(own * other), 0.0, 1.0))
