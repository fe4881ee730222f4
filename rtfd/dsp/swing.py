"""A delay that a wave swings to either side of its centre, as in a flanger, a chorus or a vibrato."""

import math

from rtfd.dsp.control import Control, clamp
from rtfd.dsp.oscillator import Oscillator
from rtfd.dsp.readers.reader import Reader
from rtfd.dsp.sine import draw
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, double_lanes, greater, lesser, load, smallest, store
from rtfd.native.memory import Doubles

_KNEE = 0.5  # the half-width of the bend, as a share of how far the swing would overshoot
_ROUNDING = 1e-6


@kernel
def swing(delay: Control, depth: Control, reader: Reader, oscillator: Oscillator, waves: Doubles) -> float:
    """After `sine_or_wave`: put delay + depth × wave in `waves`. No delay is shorter than the number returned.

    A swing too deep for the reader rests a sample above its minimum, where feedback can come and go without moving
    it. It gets there round a bend, since a corner would click. A swing that fits is left exactly as it is.
    """
    middle, reach, frames = delay.value, depth.value, oscillator.frames
    fits = not delay.moving and not depth.moving and middle - reach >= reader.minimum + 1
    if not (fits and oscillator.sine.is_steady):
        return _swing_any(delay, depth, reader, oscillator, waves, fits)
    draw(oscillator.sine, reach, middle, oscillator.frame, frames, waves)
    sag = reach * (math.tau * oscillator.rate * frames) ** 2 / 8  # the most that a sine dips below a chord
    return greater(lesser(waves[0], waves[frames - 1]) - sag, middle - reach) - _ROUNDING


@cold
def _swing_any(
    delay: Control, depth: Control, reader: Reader, oscillator: Oscillator, waves: Doubles, fits: bool
) -> float:
    least, lowest, frames = double_lanes(math.inf), reader.minimum + 1, oscillator.frames
    if oscillator.sine.is_steady:
        draw(oscillator.sine, 1.0, 0.0, oscillator.frame, frames, waves)
    if fits:
        for i in range(0, frames, LANES):
            delays = load(waves, i) * depth.value + delay.value
            store(waves, i, delays)
            least = lesser(delays, least)
    else:
        for i in range(0, frames, LANES):
            centres, depths = load(delay.values, i), load(depth.values, i)
            stop = clamp(centres, reader.minimum, lowest)
            delays, knee = load(waves, i) * depths + centres, greater((stop - centres + depths) * _KNEE, 1e-12)
            within = greater(knee - abs(delays - stop), 0.0)
            delays = greater(delays, stop) + within * within / (4 * knee)
            store(waves, i, delays)
            least = lesser(delays, least)
    return float(smallest(least))
