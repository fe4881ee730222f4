"""Python's side of the engine: sending commands, and keeping memory alive while the audio thread may use it."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.control import Control, set_control
from rtfd.dsp.transport import Transport
from rtfd.engine.block import new_bus
from rtfd.engine.edges import Edge
from rtfd.engine.messages import MidiLink
from rtfd.engine.plan import Plan
from rtfd.engine.ring import Counter, Ring, acquire_count, publish, push
from rtfd.engine.runner import Engine, run, run_in_blocks, run_with_ports
from rtfd.engine.steps import sum_of
from rtfd.engine.tracks import FIRST_SONG, MOST_TRACKS, Mixer, Track
from rtfd.native.loader import callable_from_python, routine
from rtfd.native.memory import Array, Pointer
from rtfd.params.parameter import SMOOTHING

FADE_SECONDS = 0.1
"""By this long after it was set, a fader has arrived exactly."""

_PATIENCE_SECONDS = 0.3  # for a device to take a command, which is many times the longest period


class EngineClient:
    """Only one thread at a time may use it."""

    def __init__(self, rate: float, inputs: Sequence[int], outputs: Sequence[int], in_width: int | None = None) -> None:
        """`inputs` and `outputs` give each channel's place in a frame. An input's frames may be wider than needed."""
        self.rate = rate
        self.is_idle = True  # whether no device is calling the engine
        self._ring = Ring.new()
        self._backlog: deque[tuple[Any, ...]] = deque()  # for when the ring is full
        self._sent = self._synced = 0
        self._is_gathering = False
        self._retired: deque[tuple[int, object]] = deque()
        self._push, self._publish = callable_from_python(push), callable_from_python(publish)
        self._run = callable_from_python(run_in_blocks, keep_gil=False)
        edge = Edge.new(max(inputs, default=-1) + 1 if in_width is None else in_width, inputs, self.fader(1.0))
        self.engine = Engine(
            run=routine(run),
            commands=self._ring,
            midi=MidiLink.new(),
            transport=Transport(speed=2 / rate),
            mixer=self._new_mixer(edge, len(outputs)),
            input=edge,
            output=Edge.new(max(outputs) + 1, outputs, self.fader(1.0)),
            hush=self.fader(1.0),
            playback=Array(()),
            playback_filled=Counter(),
        )

    @property
    def now(self) -> int:
        """The frame at which a command sent now takes effect, or just before."""
        return self.engine.frame

    @property
    def is_taken(self) -> bool:
        """Whether every command has been carried out."""
        return self._taken() == self._sent

    def fader(self, value: float) -> Control:
        return Control.at(value, SMOOTHING * self.rate)

    def new_track(self) -> Track:
        """One that is silent."""
        nothing = Array[Any](())
        plan = Plan(steps=nothing, controls=nothing, memories=nothing, loops=nothing, heard=self._silence, channels=1)
        return Track(plan=plan, feed=self.fader(0.0), level=self.fader(1.0))

    def send(self, action: Callable[..., None], subject: Pointer, *numbers: float) -> None:
        """Have the audio thread call an entry. `subject` must be in use there, or be retired afterwards."""
        self._backlog.append((routine(action), subject, *numbers, *(0.0,) * (4 - len(numbers))))
        self._sent += 1
        if not self._is_gathering:
            self._flush()

    def set(self, control: Control, value: float, at_once: bool = False) -> None:
        self.send(set_control, control, value, at_once)

    @contextmanager
    def together(self) -> Iterator[None]:
        """The commands sent in the block take effect on one frame, however long Python takes over them."""
        was_gathering, self._is_gathering = self._is_gathering, True
        try:
            yield
        finally:
            self._is_gathering = was_gathering
            if not was_gathering:
                self._flush()

    def sync(self) -> None:
        """Wait until every command has been carried out, so that what is read next is up to date."""
        if self._synced == self._sent or self._is_gathering:
            return
        self._synced, deadline = self._sent, time.monotonic() + _PATIENCE_SECONDS
        if self.is_idle:
            self.drain()
        while self._taken() < self._sent and time.monotonic() < deadline:
            time.sleep(0.0003)
            self._flush()

    def retire(self, memory: object) -> None:
        """Keep something alive until every command sent so far has been carried out."""
        self._retired.append((self._sent, memory))

    def tidy(self) -> None:
        self._flush()
        while self._retired and self._retired[0][0] <= self._taken():
            self._retired.popleft()

    def drain(self) -> None:
        """Do what is due on this thread. Only while no device is calling the engine."""
        while True:
            callable_from_python(run_with_ports)(self.engine, 0, 0, 0)
            if not self._backlog:
                return
            self._flush()

    def render(self, inputs: NDArray[np.float32], outputs: NDArray[np.float32], block: int) -> None:
        """Process contiguous, interleaved frames on this thread."""
        if self._backlog:
            self.drain()
        self._run(self.engine, inputs.ctypes.data, outputs.ctypes.data, len(outputs), block)

    def _taken(self) -> int:
        return int(callable_from_python(acquire_count)(self._ring.taken))

    def _flush(self) -> None:
        if self._backlog:
            while self._backlog and self._push(self._ring, *self._backlog[0]):
                self._backlog.popleft()
            self._publish(self._ring)

    def _new_mixer(self, edge: Edge, channels: int) -> Mixer:
        self._silence = new_bus(max(channels, edge.channels, 2))
        return Mixer(
            tracks=Array([self.new_track()] * MOST_TRACKS),
            count=FIRST_SONG,
            fade_frames=int(FADE_SECONDS * self.rate),
            sum=new_bus(channels),
            channels=channels,
            bypass=self.fader(0.0),
            dry=sum_of([(edge.bus, edge.channels, self.fader(1.0))], channels),
            bypassed=new_bus(channels),
            silence=self._silence,
        )
