"""What an effect is made of: lines, oscillators, filters and lists.

One that is declared in a class is a pattern. Each channel gets a fresh one.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.dsp import line as storage
from rtfd.dsp import oscillator as waves
from rtfd.dsp.control import Control, clamp
from rtfd.dsp.filters import prewarped
from rtfd.dsp.readers.build import build_reader
from rtfd.dsp.readers.polynomial import lagrange_at
from rtfd.dsp.readers.reader import chosen, narrow
from rtfd.effect.setup import SLOWEST_TEMPO
from rtfd.native.intrinsics import call
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, double_lanes, floor, greater
from rtfd.native.memory import Array, Doubles, Floats, Struct
from rtfd.params.parameter import ReaderChoice, quantity
from rtfd.params.readers import parse_reader
from rtfd.params.units import TIME, Timing

_LENGTH = quantity(TIME, "0 ms", "0 ms", f"{limits.DELAY_SECONDS:g} s", "")
_MOST_HEADS = 64  # on one line, whose speed an `antialias` reader follows
_INLINED_ORDERS = (1, 3, 5, 7)

Controls = Mapping[int, Control]
"""By the identity of a declared parameter."""


class Part(Struct):
    @property
    def _kind(self) -> type["Part"]:
        """The class of a fresh one."""
        return type(self)

    def _lengths(self, rate: float) -> list[float]:
        """Of the lines that a fresh one has."""
        return []

    def _bytes(self) -> int:
        """Of its other memory."""
        return 0

    def _fresh(self, rate: float, controls: Controls) -> "Part":
        return self._kind()

    @kernel
    def _begin(self, frame: int) -> None:
        """Before each `sample`."""

    @kernel
    def _end(self) -> None:
        """After each."""


class Line(Part):
    """A delay line of the given length, such as "50 ms". `reader` is a reader's name, or a `reader_choice()`."""

    constants: ClassVar[dict[str, int]] = {"_order": 0}  # of a Lagrange reader that is compiled into the effect
    _order: ClassVar[int]

    _ring: storage.Line
    _reader: Control
    _no_sweep: Doubles
    _out: Floats
    _last_delays: Doubles  # of the frame before, in the order of its reads
    _reads: int
    _frame: int
    _is_written: bool

    def __init__(self, longest: str, reader: Any = "lagrange5") -> None:
        super().__init__()
        self._longest = _LENGTH.parse(longest, Timing())
        self._choice = reader if isinstance(reader, ReaderChoice) else parse_reader(reader)

    @property
    def _kind(self) -> type["Line"]:
        reader = self._choice
        if isinstance(reader, ReaderChoice) or reader.type != "lagrange" or reader.order not in _INLINED_ORDERS:
            return Line
        return _line_of_order(reader.order)

    def _lengths(self, rate: float) -> list[float]:
        return [max(_LENGTH.for_kernel(self._longest, Timing(rate, SLOWEST_TEMPO)), 1.0) + 2]

    def _fresh(self, rate: float, controls: Controls) -> "Line":
        line = self._kind(str(self._longest))
        line._ring, line._no_sweep, line._out = storage.Line.new(*self._lengths(rate)), Doubles(LANES), Floats(LANES)
        line._last_delays = Doubles(_MOST_HEADS)
        if not isinstance(self._choice, ReaderChoice):
            line._reader = Control.at(build_reader(self._choice, rate).address, 0.0)
        elif id(self._choice) in controls:
            line._reader = controls[id(self._choice)]
        else:
            raise InputError("a line's reader_choice() must be one of the effect's parameters. Give it a name first.")
        return line

    @kernel
    def write(self, x: float) -> None:
        """Put this frame's sample in. A frame with no write is silent."""
        storage.write_one(self._ring, self._frame, x)
        self._is_written = True

    @kernel
    def read(self, delay: float) -> float:
        """What was written `delay` samples ago. That is held within the line, and is 1 or more before `write`."""
        ring, unwritten = self._ring, 0.0 if self._is_written else 1.0
        wanted = clamp(float(delay), unwritten, ring.longest - 2)
        shortest = ((self._order - 1) / 2 if self._order else chosen(self._reader).minimum) + unwritten
        if self._order and wanted == floor(wanted):
            return float(ring.samples[(self._frame - int(wanted)) & ring.mask])
        if wanted < shortest:  # The reader would need samples that are still to come.
            return lagrange_at(ring, self._frame, wanted, 1)
        if self._order:
            return lagrange_at(ring, self._frame, wanted, self._order)
        reader = chosen(self._reader)
        call(reader.run, reader, ring, self._frame, wanted, self._no_sweep, self._out, 1, shortest)
        if self._reads < _MOST_HEADS:
            way = (unwritten, self._last_delays[self._reads])
            narrow(reader, ring, self._frame, wanted, self._no_sweep, self._out, 1, way)
            self._last_delays[self._reads] = wanted
            self._reads += 1
        return float(self._out[0])

    @kernel
    def _begin(self, frame: int) -> None:
        self._frame, self._is_written, self._reads = frame, False, 0

    @kernel
    def _end(self) -> None:
        if not self._is_written:
            storage.write_one(self._ring, self._frame, 0.0)


@functools.cache
def _line_of_order(order: int) -> type[Line]:
    return type(Line.__name__, (Line,), {"constants": {"_order": order}})


class Oscillator(Part):
    """Waves from -1 to 1. `rate` is in cycles per sample, and `ahead` in cycles.

    It moves on once a frame, however many waves are taken from it.
    """

    phase: float
    _rate: float

    def __init__(self) -> None:
        super().__init__()

    @kernel
    def sine(self, rate: float, ahead: float = 0.0) -> float:
        return float(waves.sine(self._at(rate, ahead)))

    @kernel
    def triangle(self, rate: float, ahead: float = 0.0) -> float:
        return float(waves.triangle(self._at(rate, ahead)))

    @kernel
    def saw(self, rate: float, ahead: float = 0.0) -> float:
        return float(waves.saw(double_lanes(self._at(rate, ahead)))[0])

    @kernel
    def square(self, rate: float, ahead: float = 0.0) -> float:
        return float(waves.square(self._at(rate, ahead)))

    @kernel
    def random(self, rate: float, ahead: float = 0.0) -> float:
        return float(waves.wander(double_lanes(self._at(rate, ahead)), 0)[0])

    @kernel
    def _at(self, rate: float, ahead: float) -> float:
        self._rate = rate
        return self.phase + ahead

    @kernel
    def _end(self) -> None:
        self.phase += self._rate
        self._rate = 0.0
        if abs(self.phase) > 2.0**20:  # So that it is as exact after an hour. Only the random wave notices.
            self.phase -= floor(self.phase)


class OnePole(Part):
    """6 dB an octave, 3 dB down at `cutoff`, in cycles per sample. Call one method, once a frame."""

    _state: float

    def __init__(self) -> None:
        super().__init__()

    @kernel
    def lowpass(self, x: float, cutoff: float) -> float:
        tangent = prewarped(float(cutoff))
        step = (x - self._state) * (tangent / (1 + tangent))
        low = self._state + step
        self._state = low + step
        return float(low)

    @kernel
    def highpass(self, x: float, cutoff: float) -> float:
        return x - self.lowpass(x, cutoff)

    @kernel
    def allpass(self, x: float, cutoff: float) -> float:
        return 2 * self.lowpass(x, cutoff) - x


class Biquad(Part):
    """The responses of Bristow-Johnson's cookbook, from a state-variable filter, so they may be swept at any speed.

    `cutoff` is in cycles per sample, and `gain` in decibels. Call one method, once a frame.
    """

    _band: float
    _low: float

    def __init__(self) -> None:
        super().__init__()

    @kernel
    def lowpass(self, x: float, cutoff: float, q: float = 0.7071) -> float:
        return self._step(x, cutoff, 1.0, q)[0]

    @kernel
    def bandpass(self, x: float, cutoff: float, q: float = 0.7071) -> float:
        return self._step(x, cutoff, 1.0, q)[1]

    @kernel
    def highpass(self, x: float, cutoff: float, q: float = 0.7071) -> float:
        low, band = self._step(x, cutoff, 1.0, q)
        return x - low - band

    @kernel
    def notch(self, x: float, cutoff: float, q: float = 0.7071) -> float:
        return x - self._step(x, cutoff, 1.0, q)[1]

    @kernel
    def allpass(self, x: float, cutoff: float, q: float = 0.7071) -> float:
        return x - 2 * self._step(x, cutoff, 1.0, q)[1]

    @kernel
    def peak(self, x: float, cutoff: float, gain: float, q: float = 0.7071) -> float:
        root = _root_of(gain)
        return x + (root * root - 1) * self._step(x, cutoff, 1.0, q * root)[1]

    @kernel
    def low_shelf(self, x: float, cutoff: float, gain: float, q: float = 0.7071) -> float:
        root = _root_of(gain)
        low, band = self._step(x, cutoff, 1 / math.sqrt(root), q)
        return x + (root - 1) * band + (root * root - 1) * low

    @kernel
    def high_shelf(self, x: float, cutoff: float, gain: float, q: float = 0.7071) -> float:
        root = _root_of(gain)
        low, band = self._step(x, cutoff, math.sqrt(root), q)
        return root * root * (x - low - band) + root * band + low

    @kernel
    def _step(self, x: float, cutoff: float, stretch: float, q: float) -> tuple[float, float]:
        """The low-pass, and the band-pass with a gain of 1."""
        tangent, damping = prewarped(float(cutoff)) * stretch, 1 / greater(float(q), 1e-3)
        scale = 1 / (1 + tangent * (tangent + damping))
        band = scale * self._band + scale * tangent * (x - self._low)
        low = self._low + tangent * band
        self._band, self._low = 2 * band - self._band, 2 * low - self._low
        return low, band * damping


@kernel
def _root_of(decibels: float) -> float:
    return math.exp(decibels * (math.log(10) / 40))


class Numbers(Part):
    """A list of numbers. An index wraps round, so none is out of range."""

    _values: Doubles
    _length: int

    def __init__(self, values: Any = (0.0,)) -> None:
        super().__init__(_values=Doubles(len(values)), _length=len(values))
        self._values.array[:], self._values.is_preset = values, bool(np.any(values))

    def _bytes(self) -> int:
        return 8 * self._length * (1 + self._values.is_preset)

    def _fresh(self, rate: float, controls: Controls) -> Self:
        return type(self)(self._values.array)

    @kernel
    def __len__(self) -> int:
        return self._length

    @kernel
    def __getitem__(self, index: float) -> float:
        return self._values[_wrapped(index, self._length)]

    @kernel
    def __setitem__(self, index: float, value: float) -> None:
        self._values[_wrapped(index, self._length)] = value


class Parts(Part):
    """A list of parts of one kind. An index wraps round."""

    _items: Array[Part]

    @staticmethod
    def _of(patterns: Sequence[Part]) -> "Parts":
        kinds: set[Any] = {it._kind for it in patterns}
        if len(kinds) > 1:
            raise InputError("the parts of a list must be of one kind, and lines must have one reader. Split it.")
        return _list_of(kinds.pop())(_items=Array(patterns))

    def _lengths(self, rate: float) -> list[float]:
        return [length for it in self._items.items for length in it._lengths(rate)]

    def _bytes(self) -> int:
        return sum(it._bytes() for it in self._items.items)

    def _fresh(self, rate: float, controls: Controls) -> Self:
        return type(self)(_items=Array(it._fresh(rate, controls) for it in self._items.items))

    @kernel
    def __len__(self) -> int:
        return len(self._items)

    @kernel
    def __getitem__(self, index: float) -> Any:
        return self._items[_wrapped(index, len(self._items))]

    @kernel
    def _begin(self, frame: int) -> None:
        for index in range(len(self._items)):
            self._items[index]._begin(frame)

    @kernel
    def _end(self) -> None:
        for index in range(len(self._items)):
            self._items[index]._end()


@functools.cache
def _list_of(kind: type[Part]) -> type[Parts]:
    return type(Parts.__name__, (Parts,), {"__annotations__": {"_items": Array[kind]}})  # type: ignore[valid-type]


@kernel
def _wrapped(index: float, length: int) -> int:
    """Python may call it."""
    whole = int(index) if abs(index) < 1 << 62 else 0
    return whole if 0 <= whole < length else whole % length
