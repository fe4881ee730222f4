"""A looper's playback heads. Every change is a crossfade from one to another, so none can click."""

from typing import Self

from rtfd.dsp.looping.tape import STRAY_SECONDS, Tape, add_sound, rise, splice_jump
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import floor, greater
from rtfd.native.memory import Array, Doubles, Struct

FADE_SECONDS = 0.005
_HEADS = 6
_SPLICE_SECONDS = 0.015
_TRAVEL_SECONDS = 0.006  # the most that a head strays further during a splice


class PlayHead(Struct):
    take: int
    place: float
    direction: int
    arrived: float  # Its fade in ends at 1, and so does its fade out.
    left: float
    arriving: float  # in a frame
    leaving: float


class Playback(Struct):
    resets = False

    heads: Array[PlayHead]  # The first is the one that stays, unless all are leaving.

    @classmethod
    def new(cls) -> Self:
        return cls(heads=Array(PlayHead(left=1.0) for _ in range(_HEADS)))


@kernel
def around(place: float, length: int) -> float:
    return place if 0 <= place < length else place - floor(place / greater(length, 1)) * length


@kernel
def splice_pace(rate: float, drift: float) -> float:
    """The share of a splice that one sample takes, for heads that stray by `drift` in each."""
    return greater(1 / _SPLICE_SECONDS, abs(drift) / _TRAVEL_SECONDS) / rate


@cold
def fade_out(playback: Playback, pace: float) -> None:
    first = playback.heads[0]
    if first.leaving == 0:
        first.leaving = pace


@cold
def fade_to(playback: Playback, take: int, place: float, direction: int, pace: float) -> None:
    fade_out(playback, pace)
    heads, faintest = playback.heads, 1
    for index in range(2, len(heads)):
        if heads[index].left > heads[faintest].left:
            faintest = index
    first = heads[0]
    if first.left < 1:
        other = heads[faintest]
        other.take, other.place, other.direction = first.take, first.place, first.direction
        other.arrived, other.left = first.arrived, first.left
        other.arriving, other.leaving = first.arriving, first.leaving
    first.take, first.place, first.direction = take, place, direction
    first.arrived, first.left, first.arriving, first.leaving = 0.0, 0.0, pace, 0.0


@kernel
def keep_near(playback: Playback, tape: Tape, place: float, drift: float) -> None:
    """Splice a head that has strayed from where the bar would have it. Its pitch stays."""
    head = playback.heads[0]
    length = tape.lengths[head.take]
    stray = around(head.place - place + length / 2, length) - length / 2
    if abs(stray) > STRAY_SECONDS * tape.rate and head.arrived >= 1:
        landing = around(head.place + splice_jump(tape, head.take, head.place, head.direction, stray), length)
        fade_to(playback, head.take, landing, head.direction, splice_pace(tape.rate, drift))


@kernel
def play_frame(playback: Playback, tape: Tape, speed: float, sums: Doubles) -> None:
    for index in range(len(playback.heads)):
        head = playback.heads[index]
        if head.left < 1:
            head.arrived += head.arriving
            head.left += head.leaving
            add_sound(tape, head.take, head.place, speed, rise(head.arrived) * (1 - rise(head.left)), sums)
            head.place = around(head.place + head.direction * speed, tape.lengths[head.take])
