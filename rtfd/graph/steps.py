"""Collecting a plan's steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rtfd.dsp.control import CHUNK, Control
from rtfd.engine.block import Block, new_bus
from rtfd.engine.loops import FeedbackLoop
from rtfd.engine.reset import Memories
from rtfd.engine.steps import Alignment, align, sum_of
from rtfd.native.loader import routine
from rtfd.native.memory import Doubles, Floats, Struct


class Signal(NamedTuple):
    bus: Floats
    channels: int


@dataclass
class Steps:
    blocks: list[Block] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)
    memories: list[Memories] = field(default_factory=list)
    loops: list[FeedbackLoop] = field(default_factory=list)
    room: Doubles = field(default_factory=lambda: Doubles(CHUNK))  # for a swept time, until its node has run

    def add(self, function: Callable[..., None], state: Struct, **wiring: Any) -> None:
        self.blocks.append(Block(run=routine(function), state=state, **wiring))

    def mix(self, feeds: Sequence[tuple[Signal, Control]], channels: int, at_rest: bool) -> Signal:
        """The sum of signals, each times its fader. If all faders are `at_rest` at 1, a lone signal needs no step."""
        if at_rest and len(feeds) == 1 and feeds[0][0].channels == channels:
            return feeds[0][0]
        self.blocks.append(sum_of([(*signal, fader) for signal, fader in feeds], channels))
        self.controls += [fader for _, fader in feeds]
        return Signal(self.blocks[-1].outputs, channels)

    def align(self, signal: Signal, alignment: Alignment) -> Signal:
        late = Signal(new_bus(signal.channels), signal.channels)
        counts = {"in_channels": signal.channels, "out_channels": signal.channels}
        self.add(align, alignment, inputs=signal.bus, outputs=late.bus, **counts)
        self.memories.append(Memories.of(alignment))
        return late
