"""A Gaussian low-pass whose cutoff may move at every frame.

Its taps are symmetric, so it delays all frequencies by the same whole number of samples, which a loop can give back.
They are all positive, so it neither rings nor gains.
"""

import math

from rtfd.dsp.line import Line
from rtfd.native.kernel import kernel
from rtfd.native.lanes import Lanes, float_lanes, load, select, some

_NEGLIGIBLE = 1e-8  # beside the middle tap


@kernel
def first_tap(cutoff: float) -> float:
    """Beside the middle tap, for a loss of 3 dB at `cutoff`, in cycles per sample. Python may call it."""
    return math.exp(-((math.tau * cutoff) ** 2) / (2 * math.log(2)))


def reach_of(cutoff: float) -> int:
    """How many taps to either side the lowest cutoff needs."""
    return math.ceil(math.sqrt(math.log(_NEGLIGIBLE) / math.log(max(first_tap(cutoff), _NEGLIGIBLE))))


@kernel
def blurred(line: Line, frame: int, first: Lanes, reach: int) -> Lanes:
    """The filtered signal from `frame` on. The line must have been written `reach` frames further."""
    samples, mask = line.samples, line.mask
    result, weights = load(samples, frame & mask), float_lanes(1.0)
    used, tap, ratio = first, first, first
    for k in range(1, reach + 1):
        result += (load(samples, (frame - k) & mask) + load(samples, (frame + k) & mask)) * used
        weights += 2 * used
        ratio *= first * first
        tap *= ratio
        counts = tap > _NEGLIGIBLE
        if not some(counts):
            break
        used = select(counts, tap, 0.0)  # A frame's taps must not depend on how many its neighbours need.
    return result / weights
