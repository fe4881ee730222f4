"""A delay-locked loop: it sets a head's speed so that the head keeps to a place that is only roughly known."""

import math

from rtfd.native.kernel import kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Struct

_GAIN, _AT_PERIOD = 0.5, 128 / 48000  # per second; a longer period has more jitter, and gets less
_MOST_GAIN = 0.6
_HASTE, _HASTE_SECONDS = 1.0, 4.0  # The gain starts higher by this share, to learn the drift.
_LAG_SPEED, _DRIFT_SPEED = 8.0, 0.2  # as multiples of the gain, for a phase margin of 50°
_MOST_PULL = 1e-3  # 1.7 cents
_MOST_DRIFT = 1e-2


class DelayLock(Struct):
    """Proportional and integral, after four lags. They keep jitter out of the speed, where it would be heard."""

    first: float
    second: float
    third: float
    pull: float
    drift: float  # by what share the speed must be above the nominal one
    age: float


@kernel
def steer(lock: DelayLock, behind: float, period: float, seconds: float) -> float:
    """The speed for the next `seconds`, near 1. The head is `behind` its place, as measured once in a `period`."""
    gain = lesser(_GAIN * math.pow(_AT_PERIOD / period, 1 / 3), _MOST_GAIN)
    gain *= 1 + _HASTE * math.exp(-lock.age / _HASTE_SECONDS)
    share = _LAG_SPEED * gain * seconds
    lock.first += share * (gain * behind - lock.first)  # The gain may step, so it goes before the lags.
    lock.second += share * (lock.first - lock.second)
    lock.third += share * (lock.second - lock.third)
    lock.pull += share * (lock.third - lock.pull)
    lock.drift = greater(lesser(lock.drift + _DRIFT_SPEED * gain * lock.pull * seconds, _MOST_DRIFT), -_MOST_DRIFT)
    lock.age += seconds
    return 1 + lock.drift + _MOST_PULL * math.tanh(lock.pull / _MOST_PULL)


@kernel
def forget_error(lock: DelayLock) -> None:
    """The head has been put in its place."""
    lock.first = lock.second = lock.third = lock.pull = 0.0
