"""Collecting a plan's steps."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rtfd.dsp.control import Control
from rtfd.engine.block import Block, new_bus
from rtfd.engine.loops import FeedbackLoop
from rtfd.engine.reset import Memories
from rtfd.engine.steps import Alignment, Sum, Wire, add_up, align
from rtfd.native.loader import routine
from rtfd.native.memory import Array, Floats, Struct

FADE_SECONDS = 0.1
"""By this long after it was set, a fader has arrived exactly."""


class Signal(NamedTuple):
    bus: Floats
    channels: int


@dataclass
class Steps:
    blocks: list[Block] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)
    memories: list[Memories] = field(default_factory=list)
    loops: list[FeedbackLoop] = field(default_factory=list)

    def add(self, function: Callable[..., None], state: Struct, **wiring: Any) -> None:
        self.blocks.append(Block(run=routine(function), state=state, **wiring))

    def mix(self, feeds: Sequence[tuple[Signal, Control]], channels: int, at_rest: bool) -> Signal:
        """The sum of signals, each times its fader. If all faders are `at_rest` at 1, a lone signal needs no step."""
        if at_rest and len(feeds) == 1 and feeds[0][0].channels == channels:
            return feeds[0][0]
        wires = [
            Wire(bus=signal.bus, from_channel=source, to_channel=target, weight=weight, gain=fader)
            for signal, fader in feeds
            for source, target, weight in _routes(signal.channels, channels)
        ]
        mixed = Signal(new_bus(channels), channels)
        self.controls += [fader for _, fader in feeds]
        self.add(add_up, Sum(wires=Array(wires)), outputs=mixed.bus, out_channels=channels)
        return mixed

    def align(self, signal: Signal, alignment: Alignment) -> Signal:
        late = Signal(new_bus(signal.channels), signal.channels)
        counts = {"in_channels": signal.channels, "out_channels": signal.channels}
        self.add(align, alignment, inputs=signal.bus, outputs=late.bus, **counts)
        self.memories.append(Memories.of(alignment))
        return late


def _routes(sources: int, targets: int) -> Iterator[tuple[int, int, float]]:
    """Mono feeds every channel. Channels that do not fit are folded onto those that do, and averaged."""
    if sources == 1:
        return ((0, target, 1.0) for target in range(targets))
    return ((it, it % targets, 1 / math.ceil((sources - it % targets) / targets)) for it in range(sources))
