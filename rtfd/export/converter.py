"""A change of rate, for a host whose rate the plugin has no image for."""

import math
from typing import Self

from rtfd.dsp.line import Line, window
from rtfd.dsp.sinc import Sinc, fill_weights, weighted_sum
from rtfd.native.intrinsics import scratch_floats, shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, lesser
from rtfd.native.memory import Array, Floats, Struct

WIDEST_RATIO = 6.0  # Beyond it, the filter is longer than a line's window.
_CROSSINGS = 32


class Converter(Struct):
    lines: Array[Line]  # of the source, by its own count of frames
    sinc: Sinc
    step: float  # This and the next two are in the source's frames.
    reach: int
    lag: float
    cutoff: float

    @classmethod
    def new(cls, channels: int) -> Self:
        return cls(lines=Array(Line.new(1024) for _ in range(channels)), sinc=Sinc.new(_CROSSINGS))


@kernel
def set_step(converter: Converter, step: float) -> None:
    converter.step, converter.cutoff = step, lesser(1 / step, 1.0) * (1 - converter.sinc.guard)
    converter.reach = (int(converter.sinc.crossings / converter.cutoff) + LANES // 2) & -(LANES // 2)
    converter.lag = converter.reach


@cold
def convert(converter: Converter, frame: int, frames: int, outputs: Array[Floats], first: int) -> None:
    """From the target's `frame` on. The lines must hold all that comes before the last of those frames."""
    weights, taps, earliest = scratch_floats(), 2 * converter.reach, 1 - converter.reach
    for i in range(frames):
        place = (frame + i) * converter.step - converter.lag
        whole = math.floor(place)
        gain = fill_weights(converter.sinc, converter.cutoff, earliest, place - whole, weights, taps)
        for channel in range(len(converter.lines)):
            samples = window(converter.lines[channel], whole + earliest, 0)
            shifted(outputs[channel], first)[i] = weighted_sum(weights, samples, taps) / gain
