"""Keeping the sum of two sounds within full scale. Either of them alone is left as it is."""

import math
from typing import Self

from rtfd.native.kernel import kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Struct

_KNEE = 0.9
_ATTACK_SECONDS, _HOLD_SECONDS, _RELEASE_SECONDS = 0.0007, 0.05, 0.3


class Headroom(Struct):
    """A gain that makes room. What gets through before it has fallen is for `rounded_sum`."""

    attack: float
    release: float
    hold: int
    held: int
    wanted: float  # These four are reductions, each lagging the last: 0 is none.
    first_lag: float
    second_lag: float
    reduction: float
    peak: float  # for its owner to follow

    @classmethod
    def new(cls, rate: float) -> Self:
        attack, release = -math.expm1(-1 / (_ATTACK_SECONDS * rate)), 1 / (_RELEASE_SECONDS * rate)
        return cls(attack=attack, release=release, hold=round(_HOLD_SECONDS * rate))


@kernel
def _knee_of(first: float, second: float) -> float:
    return greater(greater(abs(first), abs(second)), _KNEE)


@kernel
def gain_for(first: float, second: float) -> float:
    """That would bring their sum down to the knee. It is 1 or more if none is needed."""
    return _knee_of(first, second) / (abs(first + second) + 1e-30)


@kernel
def follow(room: Headroom, needed: float) -> float:
    """The gain for this frame, which would have to be `needed`."""
    if needed >= 1 and room.reduction == 0:
        return 1.0
    room.held = room.hold if 1 - needed > 0.98 * room.wanted else room.held - 1
    room.wanted = max(1 - needed, room.wanted - room.release * (room.held < 0), 0.0)
    room.first_lag += room.attack * (room.wanted - room.first_lag)
    room.second_lag += room.attack * (room.first_lag - room.second_lag)
    room.reduction += room.attack * (room.second_lag - room.reduction)
    if room.wanted + room.reduction < 1e-7:
        room.wanted, room.first_lag, room.second_lag, room.reduction = 0.0, 0.0, 0.0, 0.0
    return 1 - room.reduction


@kernel
def rounded_sum(first: float, second: float) -> float:
    total, knee = first + second, _knee_of(first, second)
    if not abs(total) > knee:
        return total
    room = 1 - lesser(knee, 1.0)
    return math.copysign(knee + room * math.tanh((abs(total) - knee) / (room + 1e-12)), total)
