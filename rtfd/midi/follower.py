"""One mapping, and the arithmetic between its control's position and its parameter's value."""

from typing import Any

import numpy as np

from rtfd.dsp.control import clamp
from rtfd.midi.decoder import Port
from rtfd.midi.slots import Slot, in_base_unit
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import lesser
from rtfd.native.memory import Doubles, Struct
from rtfd.params.curves import bend

MODES = ("knob", "momentary", "toggle", "trigger", "hold", "twos_complement", "offset", "signed_bit")
KNOB, MOMENTARY, TOGGLE, TRIGGER, HOLD, TWOS_COMPLEMENT, OFFSET, SIGNED_BIT = range(len(MODES))
SHORT, LONG, DOUBLE = range(3)
NEXT_SNAPSHOT = -1


class Source(Struct):
    kind: int
    number: int
    channel: int  # 0 for any
    pattern: int  # the number of its `port`; 0 fits every port


class Follower(Struct):
    source: Source
    slot: Slot
    target: int  # the same for all mappings to one address
    mode: int
    press: int
    may_wait: bool  # for the release, where its switch has a long press too
    is_switch: bool  # A key that works it does not sound.
    pickup: bool
    follows: bool
    snapshot: int
    low: float  # the ends of its range
    low_unit: int
    high: float
    high_unit: int
    curve: int
    steps: Doubles  # the values of a parameter that is not continuous
    step_count: int
    clicks: int  # of an encoder, from end to end

    has_given: bool
    given_at: int  # the slot's revision after the value that this last gave
    position: float
    port: int  # that last moved it
    is_armed: bool  # It is down, and may yet be a long press.
    pressed_at: int
    lamp_at: int  # 1 plus the slot's revision for which the next is right
    lamp_position: float


@kernel
def is_from(source: Any, kind: int, number: int, channel: int, port: Port) -> bool:
    is_same = source.kind == kind and source.number == number and (source.channel == 0 or source.channel == channel)
    return is_same and port.fits[source.pattern] != 0


@kernel
def is_in_charge(follower: Follower) -> bool:
    """Whether the parameter still has the value that this gave it."""
    return follower.has_given and follower.given_at == follower.slot.revision


@cold
def value_at(follower: Follower, position: float) -> tuple[float, int]:
    if follower.step_count:
        return follower.steps[lesser(int(position * follower.step_count), follower.step_count - 1)], 0
    if position <= 0:
        return follower.low, follower.low_unit
    if position >= 1:
        return follower.high, follower.high_unit
    start, end = _ends(follower)
    number = start + (end - start) * clamp(_bend(position, follower.curve, start, end), 0.0, 1.0)
    number = number if abs(number) > 1e-14 * abs(start) else 0.0  # Rounding must not miss the middle of ±12 dB.
    return np.rint(number) if follower.slot.scale.is_whole else number, -1 - follower.high_unit


@cold
def position_of(follower: Follower) -> float:
    """Where the control would stand to give the present value, or the nearest that it can come."""
    slot = follower.slot
    if follower.step_count == 1:  # A switch that picks one choice is lit while that is the value.
        return 1.0 * (follower.steps[0] == slot.number)
    if follower.step_count:
        for index in range(1, follower.step_count):
            if follower.steps[index] == slot.number:
                return index / (follower.step_count - 1)
        return 0.0
    start, end = _ends(follower)
    share = (in_base_unit(slot, slot.number, slot.unit) - start) / (end - start) if end != start else 0.0
    if not 0 < share < 1:
        return 1.0 * (share >= 1)
    low, high = 0.0, 1.0
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (middle, high) if _bend(middle, follower.curve, start, end) < share else (low, middle)
    return low


@kernel
def turns_of(mode: int, value: int) -> int:
    if mode == OFFSET:
        return value - 64
    if value < 64:
        return value
    return 64 - value if mode == SIGNED_BIT else value - 128


@kernel
def _ends(follower: Follower) -> tuple[float, float]:
    slot = follower.slot
    return in_base_unit(slot, follower.low, follower.low_unit), in_base_unit(slot, follower.high, follower.high_unit)


@cold
def _bend(position: float, curve: int, start: float, end: float) -> float:
    return bend(position, curve, start, end)
