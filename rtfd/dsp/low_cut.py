"""A gentle high-pass that can be faded in and out of the path."""

from collections.abc import Callable
from typing import Any, Self

from rtfd.dsp.control import CHUNK, Control
from rtfd.dsp.filters import OnePole, low_pass, tune_one_pole
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, load, store
from rtfd.native.memory import Floats, Struct


class LowCut(Struct):
    cutoff: Control
    pole: OnePole
    lows: Floats
    is_used: bool  # in this chunk

    @classmethod
    def new(cls, cutoff: Control | float, channels: int) -> Self:
        control = cutoff if isinstance(cutoff, Control) else Control.at(cutoff, 0.0)
        return cls(cutoff=control, pole=OnePole.new(channels), lows=Floats(CHUNK))


@kernel
def use_cut(cut: LowCut, is_used: bool, frame: int, frames: int) -> None:
    """Call it once in each chunk."""
    cut.is_used = is_used
    if is_used:
        tune_one_pole(cut.pole, cut.cutoff, frame, frames)


@kernel
def cut_lows(cut: LowCut, channel: int, samples: Floats, span: Any, share: Callable[..., Lanes], owner: Any) -> None:
    """In place, from the span's start to its stop. `share(owner, i)` is how much of the filter is in the path."""
    start, stop = span
    if not cut.is_used:
        cut.pole.states[channel] = 0.0
        return
    low_pass(cut.pole, channel, samples, cut.lows, start, stop)
    for i in range(start, stop, LANES):
        store(samples, i, load(samples, i) - load(cut.lows, i) * share(owner, i))
