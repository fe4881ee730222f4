"""The speed that moves a voice by some steps of a scale, whichever note it sings."""

import math
from typing import Self

from rtfd.dsp.control import CHUNK, clamp
from rtfd.dsp.degrees import Degrees, choose_degree, degree_pitch
from rtfd.dsp.pitch_follower import PitchFollower
from rtfd.dsp.shifter import speed_of
from rtfd.native.kernel import cold, kernel
from rtfd.native.memory import Floats, Struct

_LOWEST_HZ = 60.0
_WIDEST = 24.0  # semitones
_GLIDE_SECONDS = 0.004
_MEMORY_SECONDS, _MEMORY_SHARE = 0.15, 0.25  # of a note's pitch: at most so long, and so much of its age
_ARRIVED = 1e-6


class Harmony(Struct):
    follower: PitchFollower
    degrees: Degrees
    degree: float  # the pitch that the voice is taken to mean
    age: float  # of that note, in seconds
    error: float  # by how much it misses. This is slow to follow, so that the harmony has the voice's vibrato.
    wanted: float  # a speed, or NaN for the plain one
    pace: float
    first_lag: float
    second_lag: float
    speed: float  # NaN while it is the plain one
    speeds: Floats

    @classmethod
    def new(cls, rate: float, is_on: bool) -> Self:
        parts = {"follower": PitchFollower.new(rate, _LOWEST_HZ), "degrees": Degrees.new(rate), "speeds": Floats(CHUNK)}
        speeds = dict.fromkeys(("first_lag", "second_lag", "speed"), 1.0 if is_on else math.nan)
        return cls(degree=69.0, wanted=math.nan, **speeds, pace=1 / (_GLIDE_SECONDS * rate), **parts)


@cold
def aim(harmony: Harmony, steps: int) -> None:
    """After each of the follower's estimates. With no pitch, the last note stands."""
    follower, degrees = harmony.follower, harmony.degrees
    index = choose_degree(degrees, follower.pitch if follower.is_pitched else harmony.degree, follower.age)
    degree, passed = degree_pitch(degrees, index), follower.hop / follower.rate
    if follower.is_pitched:
        harmony.age = min(harmony.age * (abs(degree - harmony.degree) < 0.1) + passed, follower.age)
        memory = min(harmony.age * _MEMORY_SHARE, _MEMORY_SECONDS)
        harmony.error += (follower.pitch - degree - harmony.error) * passed / max(memory, passed)
    harmony.degree = degree
    interval = degree_pitch(degrees, index + steps) - degree - harmony.error if steps else 0.0
    harmony.wanted = speed_of(clamp(interval, -_WIDEST, _WIDEST))


@kernel
def glide(harmony: Harmony, plain: Floats, start: int, stop: int) -> None:
    """Fill `speeds`, going over from the plain ones and back to them."""
    is_plain, first, second, speed = math.isnan(harmony.wanted), harmony.first_lag, harmony.second_lag, harmony.speed
    for i in range(start, stop):
        wanted = plain[i] if is_plain else harmony.wanted
        if math.isnan(speed) and not is_plain:
            first = second = speed = plain[i] + 0.0
        first += (wanted - first) * harmony.pace
        second += (first - second) * harmony.pace
        speed += (second - speed) * harmony.pace
        if is_plain and abs(speed - wanted) < _ARRIVED:
            speed = math.nan
        harmony.speeds[i] = wanted if math.isnan(speed) else speed
    harmony.first_lag, harmony.second_lag, harmony.speed = first, second, speed
