"""A shifter at rest on the unison gives way to its input, so that it is neither late nor a comb."""

from typing import Self

from rtfd.dsp.control import CHUNK, clamp
from rtfd.dsp.shapes import ease
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, load, select, store
from rtfd.native.memory import Floats, Struct

_NEAR = 1e-5  # of the speed: 0.017 cent
_WAIT_SECONDS = 0.01  # so that a sweep can pass through
_ARRIVING_SECONDS, _LEAVING_SECONDS = 0.03, 0.01


class Unison(Struct):
    wait: int
    arriving: float  # in a frame
    leaving: float
    rested: int
    share: float  # of the input, from 0 to 1
    shares: Floats
    is_heard: bool  # in this chunk

    @classmethod
    def new(cls, rate: float, is_there: bool) -> Self:
        wait = int(_WAIT_SECONDS * rate)
        paces = {"arriving": 1 / (_ARRIVING_SECONDS * rate), "leaving": 1 / (_LEAVING_SECONDS * rate)}
        return cls(wait=wait, rested=wait * is_there, share=1.0 * is_there, shares=Floats(CHUNK), **paces)


@kernel
def watch_speeds(unison: Unison, speeds: Floats, frames: int) -> None:
    share, rested, is_heard = unison.share, unison.rested, False
    for i in range(frames):
        rested = rested + 1 if abs(speeds[i] - 1) < _NEAR else 0
        if share > 0 or rested > unison.wait:
            share, is_heard = (
                clamp(share + (unison.arriving if rested > unison.wait else -unison.leaving), 0.0, 1.0),
                True,
            )
        unison.shares[i] = share
    unison.share, unison.rested, unison.is_heard = share, rested, is_heard


@kernel
def next_change(unison: Unison, start: int, stop: int) -> int:
    """The frame at which the input starts or ceases to be all that is heard, or `stop`."""
    i = start if unison.is_heard else stop
    while i < stop and (unison.shares[i] == 1) == (unison.shares[start] == 1):
        i += 1
    return i


@kernel
def give_way(unison: Unison, dry: Floats, out: Floats, frames: int) -> None:
    for i in range(0, frames * unison.is_heard, LANES):
        share, shifted = load(unison.shares, i), load(out, i)
        store(out, i, select(share == 1, load(dry, i), shifted + (load(dry, i) - shifted) * ease(share)))
