"""A tone control: a gentle low-pass that is out of the path altogether at the top of its range."""

from typing import Self

from rtfd.dsp.control import Control, lanes_of, rests_at
from rtfd.dsp.filters import OnePole, low_pass, tune_one_pole
from rtfd.dsp.shapes import ease
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, load, store
from rtfd.native.memory import Floats, Struct

_OPENING = 0.2  # the top share of the range, over which the filter fades out


@kernel
def closed_share(cutoff: Control, top: float, i: int) -> Lanes:
    """How much of the filter is in the path, from frame `i` on."""
    return ease(1 / _OPENING - lanes_of(cutoff, i) * (1 / (_OPENING * top)))


class Tone(Struct):
    pole: OnePole
    top: float

    @classmethod
    def new(cls, channels: int, top: float) -> Self:
        return cls(pole=OnePole.new(channels), top=top)


@kernel
def toned(tone: Tone, cutoff: Control, channel: int, samples: Floats, room: Floats, frame: int, frames: int) -> Floats:
    """A chunk of one channel, filtered into `room`, or else `samples` itself."""
    if rests_at(cutoff, tone.top):
        tone.pole.states[channel] = 0.0
        return samples
    tune_one_pole(tone.pole, cutoff, frame, frames)
    low_pass(tone.pole, channel, samples, room, 0, frames)
    for i in range(0, frames, LANES):
        store(room, i, load(samples, i) + (load(room, i) - load(samples, i)) * closed_share(cutoff, tone.top, i))
    return room
