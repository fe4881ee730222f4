"""A parameter as kernels see it: one value for every frame, smoothed without corners."""

import math
from collections.abc import Callable
from typing import Self

from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, greater, lesser, load, store
from rtfd.native.memory import Doubles, Floats, Struct

CHUNK = 256
"""The most frames that a kernel is given at once. A chunk never crosses a multiple of this many frames."""

_ARRIVED = 1e-7  # of the step


@kernel
def next_chunk(frame: int) -> int:
    """The next multiple of CHUNK. What ends there does so whatever the block size."""
    return (frame & -CHUNK) + CHUNK


class Derived(Struct):
    """A costly function of a control, such as a filter's coefficient, worked out only when the control changes."""

    values: Floats
    source: float

    @classmethod
    def new(cls) -> Self:
        return cls(values=Floats(CHUNK), source=math.nan)


class Control(Struct):
    """`values` always holds this chunk's frames. Unless `moving`, they all equal `value`.

    A change passes three equal lags in a row. That cannot overshoot, and has no corner even when the target
    changes on the way. A `relative` control is not smoothed: its node follows `target`, and `values` holds only
    the modulation.
    """

    resets = False

    values: Doubles
    value: float
    target: float
    moving: bool
    relative: bool
    gliding: bool  # the lags wrote this chunk's values
    settling: bool
    lingers: bool  # It counts as gliding up to the next multiple of CHUNK, even if it arrives sooner.
    pace: float
    first_lag: float  # each lag is kept as its distance from the target
    second_lag: float
    third_lag: float
    tolerance: float
    own_values: Doubles  # A modulation may lend it others for a chunk, which stay in the cache.
    per_beat: float  # of a rate that was given as a note value: its cycles in a beat. Otherwise 0.
    amplitudes: Derived  # of a level

    @classmethod
    def at(cls, value: float, lag: float | None) -> Self:
        """A control at rest. `lag` is in samples, or None for a relative control."""
        control = cls(values=Doubles(CHUNK), target=value, relative=lag is None)
        control.own_values = control.values
        if lag is not None:
            control.value = control.values.array[:] = value
            control.pace = -math.expm1(-1 / lag) if lag else 1.0
        return control


@entry
def set_control(control: Control, target: float, at_once: float, _c: float, _d: float) -> None:
    step, control.target = target - control.target, target
    if control.relative:
        return
    if at_once != 0 or control.pace == 1:
        control.value, control.first_lag, control.second_lag, control.third_lag = target, 0.0, 0.0, 0.0
        control.settling, control.moving = False, True
    elif step != 0:
        control.first_lag -= step
        control.second_lag -= step
        control.third_lag -= step
        control.tolerance = greater(abs(step) * _ARRIVED, control.tolerance if control.settling else 0.0)
        control.settling = True


@kernel
def advance(control: Control, frames: int) -> None:
    """Fill `values` for the next chunk."""
    control.gliding, control.values = control.settling or control.lingers, control.own_values
    if control.settling:
        first, second, third = control.first_lag, control.second_lag, control.third_lag
        pace, keep = control.pace, 1 - control.pace
        for i in range(frames):
            first *= keep
            second = second * keep + first * pace
            third = third * keep + second * pace
            if abs(first) + abs(second) + abs(third) <= control.tolerance:
                first, second, third, control.settling = 0.0, 0.0, 0.0, False
                for rest in range(i, frames):
                    control.values[rest] = control.target
                break
            control.values[i] = control.target + third
        control.first_lag, control.second_lag, control.third_lag = first, second, third
        control.value = control.target + third
        control.moving = True
    elif control.moving:
        for i in range(0, CHUNK, LANES):
            store(control.values, i, control.value)
        control.moving = control.lingers


@kernel
def lanes_of(control: Control, i: int) -> Lanes:
    """The control's values from frame `i` on, ready to multiply audio."""
    return float_lanes(load(control.values, i)) if control.moving else float_lanes(control.value)


@kernel
def rests_at(control: Control, value: float) -> bool:
    return not control.moving and control.value == value


@kernel
def largest_size(control: Control) -> float:
    """No value that it passes on its way to its present target is larger."""
    target = control.target
    lags = greater(abs(target + control.first_lag), abs(target + control.second_lag))
    return greater(greater(abs(target), abs(target + control.third_lag)), lags)


@kernel
def fired(action: Control) -> bool:
    """Whether an action has been fired since this was last asked. That was at this chunk's first frame."""
    has_fired, action.target = action.target != 0, 0.0
    return has_fired


@kernel
def held_for(action: Control) -> int:
    """For how many frames the switch had been down, if a long press has fired the action. Ask before `fired`."""
    return int(greater(action.target - 1, 0.0))


@kernel
def clamp(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Of a number or lanes. NaN becomes `low`."""
    return lesser(greater(value, low), high)


@kernel
def derive(derived: Derived, function: Callable[[float], float], control: Control, frames: int) -> Floats:
    """The kernel `function` of the control, for each frame of this chunk."""
    if control.moving:
        for i in range(frames):
            derived.values[i] = function(control.values[i])
        derived.source = math.nan
    elif derived.source != control.value:
        result = function(control.value)
        for i in range(0, CHUNK, LANES):
            store(derived.values, i, result)
        derived.source = control.value
    return derived.values
