"""Python's side of a slot: values as a patch writes them, to and from the two numbers that the engine keeps."""

import math
from functools import cache

from rtfd.dsp.readers.build import build_reader
from rtfd.engine.tracks import Track
from rtfd.midi import slots
from rtfd.midi.scale import SCALE_NUMBERS
from rtfd.midi.slots import Scale, Slot
from rtfd.native.memory import Doubles
from rtfd.params.parameter import Continuous, Parameter, Value
from rtfd.params.readers import ReaderSpec
from rtfd.params.units import BEATS_IN, NUMBER, RATE, TIME, Dimension, Quantity, Timing
from rtfd.patch.tuning import TWELVE

_KNOB_DIGITS = 12  # Those after them are a knob's rounding errors.


class Cell:
    def __init__(self, parameter: Parameter, role: int, track: Track, rate: float, start: Value = False) -> None:
        self.parameter, self._timing = parameter, Timing(rate)
        self._dimension = parameter.dimension if isinstance(parameter, Continuous) else NUMBER
        self._units = _units_of(self._dimension)
        self._known: dict[float, Value] = {0.0: False}  # The engine only gives a slot numbers that `encode` made.
        if isinstance(parameter, Continuous):
            scale = _scale_of(self._dimension, rate, *parameter.kernel_range(self._timing), parameter.whole)
        else:
            scale = _scale_of(NUMBER, rate)
        number, unit = self.encode(start)
        self.slot = Slot(number=number, unit=unit, role=role, scale=scale, track=track)

    @property
    def value(self) -> Value:
        slot = self.slot
        while (pair := (slot.number, slot.unit)) != (slot.number, slot.unit):  # The audio thread was changing it.
            pass
        number, unit = pair
        if not isinstance(self.parameter, Continuous):
            return self._known[number]
        if unit >= 0:
            return Quantity(number, self._units[unit])
        like = Quantity(0.0, self._units[-1 - unit])
        return self._dimension.from_base_unit(number, like, self._timing).rounded(_KNOB_DIGITS)

    def encode(self, value: Value) -> tuple[float, int]:
        if isinstance(value, Quantity):
            return value.number, self._units.index(value.unit)
        if isinstance(value, ReaderSpec):
            number = float(build_reader(value, self._timing.rate).address)
        else:
            number = float(self.parameter.for_kernel(value, self._timing))
        self._known[number] = value
        return number, 0


class ScaleCell(Cell):
    """`tuning.temperament` or `tuning.edo`. They share a slot, so a switch that is let go brings back either."""

    def __init__(self, parameter: Parameter, slot: Slot) -> None:
        self.parameter, self.slot = parameter, slot

    @property
    def value(self) -> Value:
        number = self.slot.number
        if isinstance(self.parameter, Continuous):
            return Quantity(number, TWELVE.unit) if number > 0 else TWELVE
        return next((name for name, its in SCALE_NUMBERS.items() if its == number), "equal")

    def encode(self, value: Value) -> tuple[float, int]:
        return scale_number(value), 0


def scale_number(value: Value) -> float:
    return value.number if isinstance(value, Quantity) else SCALE_NUMBERS[str(value)]


def depth_slot(dimension: Dimension, depth: Quantity, track: Track, rate: float) -> Slot:
    """For a modulation, which has no range and no address."""
    unit = _units_of(dimension).index(depth.unit)
    return Slot(number=depth.number, unit=unit, scale=_scale_of(dimension, rate), track=track)


@cache
def _units_of(dimension: Dimension) -> tuple[str, ...]:
    return (*dimension.units, *dimension.other_units)


@cache
def _scale_of(
    dimension: Dimension, rate: float, low: float = -math.inf, high: float = math.inf, is_whole: bool = False
) -> Scale:
    others = {"samples": slots.SAMPLES, "%": slots.SHARE}
    ways = [slots.FACTOR if it in dimension.units else others.get(it, slots.BEATS) for it in _units_of(dimension)]
    sizes = [(BEATS_IN | dimension.units).get(it, 1.0) for it in _units_of(dimension)]
    kind = {TIME: slots.TIME, RATE: slots.RATE}.get(dimension, slots.OTHER)
    tables = {"ways": Doubles.table(ways), "sizes": Doubles.table(sizes)}
    return Scale(dimension=kind, rate=rate, low=low, high=high, is_whole=is_whole, **tables)
