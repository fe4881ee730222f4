"""A treble shelf on each of the paths: a trapezoidal one-pole, as `OnePole` is, but quicker for sixteen."""

import math
from typing import Self

import numpy as np

from rtfd.dsp.reverb.paths import PATHS, ramp
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, load, store
from rtfd.native.memory import Floats, Struct


class Damper(Struct):
    """y[n] = gain × (x[n] + x[n - 1]) + pole × y[n - 1]"""

    gain: float
    pole: float
    responses: Floats  # of a group, to an impulse at each of its frames
    decays: Floats  # of what the last group left
    states: Floats

    @classmethod
    def new(cls, cutoff: float) -> Self:
        """`cutoff` is in cycles per sample."""
        tangent = math.tan(math.pi * cutoff)
        gain, pole = tangent / (1 + tangent), (1 - tangent) / (1 + tangent)
        decays = pole ** np.arange(LANES)
        response = np.convolve(decays, [gain, gain])
        responses = Floats.table([np.pad(response, (frame, 0))[:LANES] for frame in range(LANES)])
        return cls(gain=gain, pole=pole, responses=responses, decays=Floats.table(decays), states=Floats(PATHS))


@kernel
def damp(damper: Damper, paths: Floats, old_cuts: Floats, cuts: Floats) -> None:
    """In place. A cut is the share of a path's treble that is lost, and slides from old to new."""
    for first in range(0, PATHS, 4):  # Four at once share each load of the responses, and do not wait for each other.
        four = shifted(paths, first * LANES)
        a = b = c = d = float_lanes(0.0)
        for frame in range(LANES):
            response = load(damper.responses, frame * LANES)
            a, b = a + response * four[frame], b + response * four[LANES + frame]
            c, d = c + response * four[2 * LANES + frame], d + response * four[3 * LANES + frame]
        _cut(damper, paths, first, a, old_cuts, cuts)
        _cut(damper, paths, first + 1, b, old_cuts, cuts)
        _cut(damper, paths, first + 2, c, old_cuts, cuts)
        _cut(damper, paths, first + 3, d, old_cuts, cuts)


@kernel
def _cut(damper: Damper, paths: Floats, path: int, own_response: Lanes, old_cuts: Floats, cuts: Floats) -> None:
    sound, dull = load(paths, path * LANES), own_response + load(damper.decays, 0) * damper.states[path]
    damper.states[path] = (sound * damper.gain + dull * damper.pole)[LANES - 1]
    store(paths, path * LANES, sound + (dull - sound) * ramp(old_cuts[path], cuts[path]))
