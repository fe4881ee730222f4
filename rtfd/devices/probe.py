"""A callback that tries a device: it plays a given signal, records, and keeps the processor busy.

Nothing leads from its input to its output, so it cannot howl.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rtfd.devices.bridge import Callback
from rtfd.devices.frame_clock import FrameClock, observe
from rtfd.engine.ring import acquire_count
from rtfd.native.intrinsics import address_of, release
from rtfd.native.kernel import entry
from rtfd.native.lanes import lesser
from rtfd.native.loader import callable_from_python, routine
from rtfd.native.memory import Floats, Struct


class Probe(Struct):
    frames: int  # first, so that it can be released
    xruns: int
    inputs: int
    outputs: int
    length: int  # of the next two, in frames
    signal: Floats
    recording: Floats
    load: float  # the share of each period for which it is busy
    clock: FrameClock

    @classmethod
    def new(cls, rate: int, inputs: int, outputs: int, signal: NDArray[Any] | None = None, load: float = 0.0) -> Self:
        """Every output plays `signal`, and then silence."""
        played = np.zeros(0) if signal is None else signal
        buffers = {"signal": Floats.table(played), "recording": Floats(len(played) * inputs)}
        return cls(inputs=inputs, outputs=outputs, length=len(played), load=load, clock=FrameClock.new(rate), **buffers)

    def as_callback(self) -> Callback:
        return Callback(routine(probe_callback), self, self.inputs, self.outputs, range(self.inputs))

    def recorded(self) -> NDArray[np.float32]:
        """(frames, inputs), so far."""
        frames = min(callable_from_python(acquire_count)(self), self.length)
        heard = self.recording.array.reshape(-1, self.inputs)[:frames]
        return np.where(np.isfinite(heard), heard, np.float32(0))


@entry
def probe_callback(inputs: Floats, outputs: Floats, frames: int, _times: Struct, flags: int, probe: Probe) -> int:
    count, first, clock = frames & 0xFFFFFFFF, probe.frames, probe.clock
    observe(clock, first, count)
    until, left = clock.last_call + probe.load * count / clock.rate, probe.length - first
    for i in range(count):
        for channel in range(probe.outputs):
            outputs[i * probe.outputs + channel] = probe.signal[first + i] if i < left else 0.0
    for i in range(lesser(count, left) * probe.inputs if address_of(inputs) else 0):
        probe.recording[first * probe.inputs + i] = inputs[i]
    while clock.last_call < until:
        observe(clock, first, count)
    probe.xruns += flags & 0b1111 != 0
    release(probe, first + count)
    return 0
