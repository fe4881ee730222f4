"""The present value of an address. The engine owns it, and Python reads it.

A value is a number and the index of its unit, as it was written, so that a note value can follow the tempo and a file's
`300 ms` stays that. A knob gives a number in the base unit, with the index i of its range's unit kept as -1 - i.
"""

import math

import numpy as np

from rtfd.dsp.control import Control, set_control
from rtfd.engine.tracks import Track
from rtfd.native.intrinsics import address_of
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Doubles, Struct
from rtfd.params.units import SILENT_DB

PARAMETER, TEMPO, PITCH, MASTER, ACTION, NEXT, PREVIOUS, SNAPSHOT, TAP, PANIC = range(10)
"""Roles. From ACTION on, a slot has no value."""
OTHER, TIME, RATE = range(3)
FACTOR, BEATS, SAMPLES, SHARE = range(4)
"""How a unit converts."""


class Scale(Struct):
    """How one parameter's values become a kernel's numbers."""

    dimension: int
    ways: Doubles  # by unit
    sizes: Doubles  # by unit, in the base unit or in beats
    rate: float
    low: float  # as a kernel sees them
    high: float
    is_whole: bool


class Slot(Struct):
    number: float
    unit: int
    revision: int  # goes up with every change
    role: int
    scale: Scale
    track: Track
    control: Control  # if it has one
    is_outer: bool  # It outlasts a change of song.
    is_gone: bool  # An edit has removed its node.
    capacity: float  # of a time whose line is longer than it needs, with how far modulation swings it
    swing: float
    longest: float  # that it has been


@cold
def in_base_unit(slot: Slot, number: float, unit: int) -> float:
    if unit < 0:
        return number
    scale = slot.scale
    way, size = scale.ways[unit], scale.sizes[unit]
    if way == FACTOR:
        return number * size
    if way == SAMPLES:
        return number / scale.rate
    if way == SHARE:
        return greater(20 * math.log10(number / 100), SILENT_DB) if number > 0 else SILENT_DB
    seconds = number * size * 60 / slot.track.tempo
    return 1 / seconds if scale.dimension == RATE else seconds


@kernel
def follows_tempo(slot: Slot) -> bool:
    return slot.unit >= 0 and slot.scale.ways[slot.unit] == BEATS


@kernel
def for_kernel(slot: Slot) -> float:
    scale, number = slot.scale, in_base_unit(slot, slot.number, slot.unit)
    if slot.unit >= 0 and scale.ways[slot.unit] == SAMPLES:
        number = slot.number
    elif scale.dimension == TIME:
        number = np.rint(number * scale.rate * 1e8) / 1e8  # as `Dimension.for_kernel` rounds it
    elif scale.dimension == RATE:
        number /= scale.rate
    return lesser(greater(number, scale.low), scale.high)


@cold
def send(slot: Slot) -> None:
    """Move its control to its value."""
    if address_of(slot.control) == 0 or slot.role == ACTION:
        return
    number = for_kernel(slot)
    if number != slot.control.target:
        set_control(slot.control, number, 0.0, 0.0, 0.0)
    is_in_beats = slot.scale.dimension == RATE and follows_tempo(slot)
    slot.control.per_beat = 1 / (slot.number * slot.scale.sizes[slot.unit]) if is_in_beats else 0.0
    if slot.capacity and number > slot.longest:
        slot.track.patience -= reach_of(slot)
        slot.longest = number
        slot.track.patience += reach_of(slot)


@kernel
def reach_of(slot: Slot) -> float:
    """How much of its line can be heard from. The unused end of a long one does not count."""
    return lesser(2 * (slot.longest + slot.swing), slot.capacity)


@kernel
def holds(slot: Slot, number: float, unit: int) -> bool:
    return slot.number == number and slot.unit == unit
