"""When each frame of a stream falls on the system's clock, learned from the times at which its callback runs."""

import ctypes
import sys
from typing import Any, Self

from rtfd.devices.shared_queue import CLOCK_ID
from rtfd.native.intrinsics import call
from rtfd.native.kernel import kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Routine, Struct

_WINDOW_SECONDS = 0.2
_GAP_SECONDS = 0.1  # A callback later than this follows a pause.
_HABIT_WINDOWS, _HABIT_SHARE = 3, 0.1


class _Stamp(Struct):
    whole: int
    nanoseconds: int


class FrameClock(Struct):
    """A callback can be late but never early, so the earliest of each window tells the time. One thread may use it."""

    read: Routine
    is_counter: bool  # Windows has no clock_gettime.
    unit: float
    stamp: _Stamp
    rate: float
    origin: float  # the time of frame 0
    least_late: float
    window_end: float
    period: int  # the most frames that the driver asks for at once, in one callback or in a burst of them
    burst: int
    last_call: float
    longest_burst: int  # of this window, as is the next
    hurried: int  # frames in callbacks that came hard on the heels of another
    habit: int  # windows in a row with a burst longer than the period
    habitual_burst: int

    @classmethod
    def new(cls, rate: float) -> Self:
        """It keeps the time of `shared_queue.seconds`."""
        per_second = ctypes.c_int64(1)
        if sys.platform == "win32":
            read = ctypes.windll.kernel32.QueryPerformanceCounter
            ctypes.windll.kernel32.QueryPerformanceFrequency(ctypes.byref(per_second))
        else:
            read = ctypes.CDLL(None).clock_gettime
        is_counter, unit = sys.platform == "win32", 1 / per_second.value
        return cls(read=foreign(read), is_counter=is_counter, unit=unit, stamp=_Stamp(), rate=rate)


def foreign(function: Any) -> Routine:
    """A C library's function, for compiled code to call."""
    return Routine(ctypes.cast(function, ctypes.c_void_p).value or 0)


@kernel
def observe(clock: FrameClock, frame: int, frames: int) -> None:
    """Say, in a callback for `frames`, that `frame` has come."""
    if clock.is_counter:
        call(clock.read, clock.stamp)
    else:
        call(clock.read, CLOCK_ID, clock.stamp)
    now = clock.stamp.whole * clock.unit + clock.stamp.nanoseconds * 1e-9
    late = now - time_of(clock, frame)
    if late < 0 or late > _GAP_SECONDS:
        clock.origin += late
        late = 0.0
    clock.least_late = lesser(late, clock.least_late)
    is_hurried = (now - clock.last_call) * clock.rate < frames / 2
    clock.burst = clock.burst * is_hurried + frames
    clock.hurried += frames * is_hurried
    clock.last_call, clock.longest_burst = now, greater(clock.burst, clock.longest_burst)
    clock.period = greater(frames, clock.period)
    if now >= clock.window_end:
        clock.origin += clock.least_late  # This follows a slow crystal, and frames that a dropout lost.
        _learn_period(clock)
        clock.least_late, clock.window_end = _GAP_SECONDS, now + _WINDOW_SECONDS


@kernel
def _learn_period(clock: FrameClock) -> None:
    """A driver that once catches up also calls in a burst, so only a habit counts."""
    clock.habitual_burst = lesser(clock.longest_burst, clock.habitual_burst) if clock.habit else clock.longest_burst
    is_common = clock.hurried > _HABIT_SHARE * _WINDOW_SECONDS * clock.rate
    clock.habit = clock.habit + 1 if is_common and clock.longest_burst > clock.period else 0
    clock.longest_burst, clock.hurried = 0, 0
    if clock.habit == _HABIT_WINDOWS:
        clock.period, clock.habit = greater(clock.habitual_burst, clock.period), 0


@kernel
def time_of(clock: FrameClock, frame: float) -> float:
    return clock.origin + frame / clock.rate


@kernel
def frame_at(clock: FrameClock, time: float) -> int:
    return int((time - clock.origin) * clock.rate)
