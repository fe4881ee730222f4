"""Reading faster than the line is written, with a band narrow enough that nothing is lifted past half the rate."""

import functools
import math

from rtfd.dsp.line import Line, window
from rtfd.dsp.readers.reader import Narrower
from rtfd.dsp.sinc import Sinc, cutoff_at, fill_weights, weighted_sum
from rtfd.native.intrinsics import scratch_floats
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import LANES, greater, lesser
from rtfd.native.loader import set_run
from rtfd.native.memory import Doubles, Floats

FASTEST = 4.0  # Beyond this speed the band narrows no further.
_STILL = 1 + 1e-7  # A delay's rounding is no speed.


@functools.cache
def narrower_of(taps: int) -> Narrower:
    """Shared and never freed, as readers are."""
    narrower = Narrower(sinc=Sinc.new(taps // 2))
    set_run(narrower, read_narrowed)
    return narrower


@kernel
def reach_at(sinc: Sinc, speed: float) -> float:
    """The least delay at which a head of that speed has all the samples that it needs. Python may call it."""
    return sinc.crossings / cutoff_at(1 / min(speed, FASTEST), sinc.guard) - 1


@entry
def read_narrowed(
    narrower: Narrower,
    line: Line,
    frame: int,
    base: float,
    delays: Doubles,
    out: Floats,
    frames: int,
    unwritten: float,
    before: float,
) -> None:
    """Read again those frames at which the head outruns the writing. No tap is less than `unwritten` frames back."""
    sinc, weights = narrower.sinc, scratch_floats()
    least = unwritten + sinc.crossings - 1
    last = delays[0] + base if math.isnan(before) else before
    for i in range(frames):
        delay = lesser(delays[i] + base, line.longest)
        speed, last = abs(1 - delay + lesser(last, line.longest)), delay
        if speed > _STILL and delay >= least:
            # Close to the write head there is no room for a long filter, and so none for a narrow band.
            reach = lesser(reach_at(sinc, speed), delay - unwritten) + 1
            whole, newest = int(delay), greater(int(delay - reach) + 1, int(unwritten))
            taps = (int(delay + reach) - newest + LANES) & -LANES
            oldest = newest + taps - 1
            gain = fill_weights(sinc, sinc.crossings / reach, whole - oldest, whole - delay, weights, taps)
            out[i] = weighted_sum(weights, window(line, frame + i - oldest, 0), taps) / gain
