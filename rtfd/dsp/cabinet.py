"""The tone of a Leslie's two loudspeakers: the woofer's low end, the horn's honk, and its early roll-off."""

from typing import Self

from rtfd.dsp.control import Control, lanes_of, rests_at
from rtfd.dsp.filters import StateVariable, low_and_band, run_state_variable, tune_state_variable
from rtfd.native.intrinsics import scratch_floats
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, load, store
from rtfd.native.memory import Array, Floats, Struct


class Section(Struct):
    """Its output is a weighted sum of its input, its low-pass and its band-pass."""

    filter: StateVariable
    cutoff: Control
    q: Control
    direct: float
    low: float
    band: float

    @classmethod
    def new(cls, cutoff: float, q: float, direct: float = 0.0, low: float = 0.0, band: float = 0.0) -> Self:
        tuning = {"cutoff": Control.at(cutoff, 0.0), "q": Control.at(q, 0.0)}
        return cls(filter=StateVariable.new(), **tuning, direct=direct, low=low, band=band / q)


def cabinet_sections(rate: float) -> Array[Section]:
    woofer = Section.new(50 / rate, 0.8, direct=1.0, low=-1.0, band=-1.0)
    honk = Section.new(2000 / rate, 1.0, direct=1.0, band=0.4)
    butterworth = [Section.new(6000 / rate, q, low=1.0) for q in (0.5412, 1.3066)]
    return Array([woofer, honk, *butterworth])


@kernel
def colour(sections: Array[Section], share: Control, samples: Floats, frames: int) -> None:
    """In place."""
    coloured = scratch_floats()
    for index in range(len(sections)):
        section, svf, before = sections[index], sections[index].filter, coloured if index else samples
        if rests_at(share, 0.0):
            svf.states[0], svf.states[1] = 0.0, 0.0
            continue
        tune_state_variable(svf, section.cutoff, section.q, frames)
        run_state_variable(svf, 0, before, 0, frames)
        for i in range(0, frames, LANES):
            low, band = low_and_band(svf, i)
            store(coloured, i, load(before, i) * section.direct + low * section.low + band * section.band)
    if not rests_at(share, 0.0):
        for i in range(0, frames, LANES):
            store(samples, i, load(samples, i) + (load(coloured, i) - load(samples, i)) * lanes_of(share, i))
