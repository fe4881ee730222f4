"""An octave up, for a wash of sound: long overlapping grains, each read at twice the speed.

A wash has no period to splice at. Grains start at chance places, so that their errors are a blur round the true pitch
and not a pitch of their own.
"""

from typing import Self

from rtfd.dsp.control import Control
from rtfd.dsp.filters import StateVariable, low_and_band, run_state_variable, tune_state_variable
from rtfd.dsp.line import Line
from rtfd.dsp.oscillator import quarter_sine
from rtfd.dsp.reverb.paths import ramp
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, load, pair_sums, store
from rtfd.native.memory import Floats, Struct

_HOP_SECONDS = 0.09
_SCATTER = 0.3  # of a hop
SPAN_SECONDS = (2 + _SCATTER) * _HOP_SECONDS
# A broad band, from 250 Hz to 6 kHz. In a loop, a sound climbs out of it and is gone.
_CENTRE_HERTZ, _Q = 1200.0, 0.21


class Octave(Struct):
    hop: int
    age: int  # of the rising grain
    rising: int  # each grain's delay, which shortens by a sample in each frame
    falling: int
    chance: int
    band: StateVariable
    centre: Control
    q: Control
    raw: Floats

    @classmethod
    def new(cls, rate: float) -> Self:
        hop, centre = LANES * round(_HOP_SECONDS * rate / LANES), _CENTRE_HERTZ / max(rate, 44100)
        filter_parts = {"band": StateVariable.new(), "centre": Control.at(centre, 0.0), "q": Control.at(_Q, 0.0)}
        return cls(hop=hop, age=hop, rising=hop + 2 * LANES, raw=Floats(LANES), **filter_parts)

    @staticmethod
    def line_length(rate: float) -> float:
        return SPAN_SECONDS * rate + 4 * LANES


@kernel
def octave_up(octave: Octave, line: Line, frame: int) -> Lanes:
    """The next group. It reads only what was written before `frame`."""
    if octave.age == octave.hop:
        octave.chance = (octave.chance * 1103515245 + 12345) & 0x7FFFFFFF
        scatter = int(octave.chance * 2.0**-31 * _SCATTER * octave.hop)
        octave.age, octave.falling, octave.rising = 0, octave.rising, 2 * (octave.hop + LANES) + scatter
    risen = ramp(octave.age / octave.hop, (octave.age + LANES) / octave.hop)
    rising, falling = _doubled(line, frame - octave.rising), _doubled(line, frame - octave.falling)
    store(octave.raw, 0, rising * quarter_sine(risen) + falling * quarter_sine(1 - risen))
    octave.age, octave.rising, octave.falling = octave.age + LANES, octave.rising - LANES, octave.falling - LANES
    tune_state_variable(octave.band, octave.centre, octave.q, LANES)
    run_state_variable(octave.band, 0, octave.raw, 0, LANES)
    return low_and_band(octave.band, 0)[1] * (1 / _Q)


@kernel
def _doubled(line: Line, first: int) -> Lanes:
    at = first & line.mask
    return 0.5 * pair_sums(load(line.samples, at), load(line.samples, at + LANES))
