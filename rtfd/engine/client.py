"""Python's side of the engine: sending commands, and keeping memory alive while the audio thread may use it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.control import Control, set_control
from rtfd.engine.block import Block, new_bus
from rtfd.engine.edges import Edge
from rtfd.engine.loops import FeedbackLoop
from rtfd.engine.messages import MidiLink
from rtfd.engine.reset import Memories
from rtfd.engine.ring import Counter, Ring, acquire_count, publish, push
from rtfd.engine.runner import Engine, Plan, adopt, run, run_in_blocks
from rtfd.engine.transport import Transport
from rtfd.native.loader import callable_from_python, routine
from rtfd.native.memory import Array, Floats, Pointer
from rtfd.params.parameter import SMOOTHING


class _Queue:
    """A ring, with a backlog for when it is full."""

    def __init__(self) -> None:
        self.ring = Ring.new()
        self.backlog: deque[tuple[Any, ...]] = deque()
        self.sent = 0
        self._push, self._publish = callable_from_python(push), callable_from_python(publish)

    def send(self, command: tuple[Any, ...]) -> None:
        self.backlog.append(command)
        self.sent += 1

    def flush(self) -> None:
        if self.backlog:
            while self.backlog and self._push(self.ring, *self.backlog[0]):
                self.backlog.popleft()
            self._publish(self.ring)


class EngineClient:
    """Only one thread at a time may use it. Commands take effect at once, or at frame `due` while that is set."""

    def __init__(self, rate: float, inputs: Sequence[int], outputs: Sequence[int], in_width: int | None = None) -> None:
        """`inputs` and `outputs` give each channel's place in a frame. An input's frames may be wider than needed."""
        self.rate = rate
        self.due: int | None = None
        self._prompt, self._timed = _Queue(), _Queue()
        self._is_gathering = False
        self._retired: deque[tuple[Callable[[], bool], object]] = deque()
        silence, nothing = new_bus(len(outputs)), Array[Any](())
        self._plan = Plan(steps=nothing, controls=nothing, memories=nothing, loops=nothing, heard=silence)
        self.engine = Engine(
            run=routine(run),
            plan=self._plan,
            prompt=self._prompt.ring,
            timed=self._timed.ring,
            input=Edge.new(max(inputs, default=-1) + 1 if in_width is None else in_width, inputs, self.fader(1.0)),
            output=Edge.new(max(outputs) + 1, outputs, self.fader(1.0)),
            midi=MidiLink.new(),
            transport=Transport(speed=2 / rate),
            hush=self.fader(1.0),
            silence=silence,
            playback=Array(()),
            playback_filled=Counter(),
        )
        self._run = callable_from_python(run_in_blocks, keep_gil=False)

    @property
    def now(self) -> int:
        """The frame at which a command sent now takes effect, or just before."""
        return max(self.engine.frame, self.due or 0)

    def fader(self, value: float) -> Control:
        return Control.at(value, SMOOTHING * self.rate)

    def send(self, action: Callable[..., None], subject: Pointer, *numbers: float) -> None:
        """Have the audio thread call an entry. `subject` must belong to the newest plan, or outlive the client."""
        queue = self._prompt if self.due is None else self._timed
        queue.send((self.due or 0, routine(action), subject, *numbers, *(0.0,) * (4 - len(numbers))))
        if not self._is_gathering:
            queue.flush()

    @contextmanager
    def together(self) -> Iterator[None]:
        """The commands sent in the block take effect on one frame, however long Python takes over them."""
        was_gathering, self._is_gathering = self._is_gathering, True
        try:
            yield
        finally:
            self._is_gathering = was_gathering
            for queue in () if was_gathering else (self._prompt, self._timed):
                queue.flush()

    def milestone(self) -> Callable[[], bool]:
        """A function that tells whether every command sent so far has been carried out."""
        counts = [(queue.ring.taken, queue.sent) for queue in (self._prompt, self._timed)]
        return lambda: all(callable_from_python(acquire_count)(taken) >= sent for taken, sent in counts)

    def set(self, control: Control, value: float, at_once: bool = False) -> None:
        self.send(set_control, control, value, at_once)

    def play(
        self,
        steps: Iterable[Block],
        controls: Iterable[Control],
        memories: Iterable[Memories],
        loops: Iterable[FeedbackLoop],
        heard: Floats,
    ) -> None:
        """Swap in a plan. The old one is freed here, later, when the audio thread is known to be past it."""
        engine, old, steps = self.engine, self._plan, list(steps)
        for step in steps:
            step.transport = engine.transport
        self._plan = Plan(
            serial=old.serial + 1,
            steps=Array(steps),
            controls=Array((engine.input.level, engine.output.level, engine.hush, *controls)),
            memories=Array(memories),
            loops=Array(loops),
            heard=heard,
        )
        self.send(adopt, engine, self._plan.address)
        self.retire(old)

    def retire(self, memory: object) -> None:
        """Keep something alive until every command sent so far has been carried out."""
        self._retired.append((self.milestone(), memory))

    def tidy(self) -> None:
        self._prompt.flush()
        self._timed.flush()
        while self._retired and self._retired[0][0]():
            self._retired.popleft()

    def drain(self) -> None:
        """Carry out what is due on this thread. Only while no device is calling the engine."""
        while True:
            self._run(self.engine, 0, 0, 0, 0)
            if not self._prompt.backlog:
                return
            self._prompt.flush()

    def render(self, inputs: NDArray[np.float32], outputs: NDArray[np.float32], block: int) -> None:
        """Process contiguous, interleaved frames on this thread."""
        if self._prompt.backlog:
            self.drain()
        self._run(self.engine, inputs.ctypes.data, outputs.ctypes.data, len(outputs), block)
