"""When a stream's frames fall on the system's clock, as its own callback learns it and another thread reads it."""

from typing import Self

from rtfd.devices.frame_clock import FrameClock, observe
from rtfd.engine.ring import Counter
from rtfd.native.intrinsics import acquire, release
from rtfd.native.kernel import kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Struct

WINDOW_SECONDS = 0.04
_WINDOW_CALLS = 4
_PAUSE_SECONDS = 0.5  # After a callback this late, the stream is timed afresh.
_TICK = 1e-9  # Times cross threads as whole numbers of these, each in one word.


class StreamTiming(Struct):
    """A callback can be late but never early, so the earliest of each short window tells the time."""

    clock: FrameClock
    rate: float
    frames: int
    windows: int  # that have ended since the last pause
    window_end: float
    first_frame: int  # of this window, as are the next three
    calls: int
    earliest: float  # The times of frame 0 that its callbacks imply,
    latest: float  # and that the first frame of each implies.
    last_wait: float
    wait_before: float
    origin: Counter  # the time of frame 0
    period: Counter  # 0 until the rest is known
    wait: Counter  # the longest that a frame waits for its callback, window after window

    @classmethod
    def new(cls, rate: float) -> Self:
        return cls(clock=FrameClock.new(rate), rate=rate, origin=Counter(), period=Counter(), wait=Counter())


@kernel
def note_callback(timing: StreamTiming, frames: int) -> None:
    observe(timing.clock, timing.frames, frames)
    now = timing.clock.last_call
    latest = now - timing.frames / timing.rate
    earliest = latest - frames / timing.rate
    if not timing.frames or earliest - timing.earliest > _PAUSE_SECONDS:
        release(timing.period, 0)
        timing.windows = timing.calls = 0
    elif now >= timing.window_end and timing.calls >= _WINDOW_CALLS:
        _end_window(timing)
    if not timing.calls:
        timing.window_end, timing.first_frame = now + WINDOW_SECONDS, timing.frames
        timing.earliest, timing.latest = earliest, latest
    timing.earliest, timing.latest = lesser(earliest, timing.earliest), greater(latest, timing.latest)
    timing.calls += 1
    timing.frames += frames


@kernel
def _end_window(timing: StreamTiming) -> None:
    wait = timing.latest - timing.earliest
    timing.windows += 1
    if timing.windows >= 3:
        release(timing.origin, int(timing.earliest / _TICK))
        release(timing.wait, int(lesser(wait, lesser(timing.last_wait, timing.wait_before)) / _TICK))
        release(timing.period, int((timing.frames - timing.first_frame) / (timing.calls * timing.rate * _TICK)))
    timing.calls, timing.last_wait, timing.wait_before = 0, wait, timing.last_wait


@kernel
def seconds_in(shared: Counter) -> float:
    return acquire(shared) * _TICK
