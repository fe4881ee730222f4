"""A delay that a wave swings to either side of its centre, as in a flanger, a chorus or a vibrato."""

import math

from rtfd.dsp.control import Control, clamp
from rtfd.dsp.readers.reader import Reader
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, double_lanes, greater, lesser, load, smallest, store
from rtfd.native.memory import Doubles

_KNEE = 0.5  # the half-width of the bend, as a share of how far the swing would overshoot


@kernel
def swing(delay: Control, depth: Control, reader: Reader, waves: Doubles, frames: int) -> float:
    """Turn a wave into delay + depth × wave, in place. No delay is shorter than the number returned.

    A swing too deep for the reader rests a sample above its minimum, where feedback can come and go without moving
    it. It gets there round a bend, since a corner would click. A swing that fits is left exactly as it is.
    """
    least, lowest = double_lanes(math.inf), reader.minimum + 1
    middle, reach = delay.value, depth.value
    if not delay.moving and not depth.moving and middle - reach >= lowest:
        for i in range(0, frames, LANES):
            delays = load(waves, i) * reach + middle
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
