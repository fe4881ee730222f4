"""Finds the steady offset (DC) of a signal, so that a node can take it off.

A high-pass would shift the phase of every sound. This does nothing at all until the signal's mean has stayed away from
zero for longer than a note's can. The mean is taken once in each cell of CHUNK frames, whatever the block size.
"""

import math
from typing import Self

from rtfd.dsp.control import CHUNK, clamp
from rtfd.native.intrinsics import address_of, copy_bytes
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, lane_numbers, load, select, store, total
from rtfd.native.memory import Doubles, Floats, Struct

MOST_IN_A_LEVEL = 0.25
"""For what follows a level, a larger steady value is a control signal, and no offset."""

_LEAST = 2e-4  # a smaller offset does no harm
_PLAIN, _LOPSIDED = 0.005, 0.1  # A clipped note has a mean of its own, below this and below this share of its level.
_LAG_SECONDS = 0.013  # of each lag. Four leave -66 dB of a guitar's lowest note.
_STEADY_SECONDS, _STEADY_WITHIN = 0.12, 0.125
_SIGN_SECONDS = 1.0  # Under noise a mean is never steady, but it keeps its sign.
_MEAN, _TAKEN, _SHARE = 3, 5, 7  # the ends of three rows of lags


class Offset(Struct):
    """One channel's."""

    most: float  # a larger mean is taken to be meant
    seconds: float  # of a cell
    pace: float
    cell: int
    place: int  # of this chunk in its cell
    sums: Floats  # of this cell, in lanes: its samples, those times their place in it, and their sizes
    last_rising: float  # A cell's mean is weighted by a triangle over two cells, or tones would alias to it.
    level: float
    lags: Doubles
    anchor: float
    steady_for: float
    signed_for: float
    absent_for: float
    is_found: bool
    is_active: bool  # something is being taken off
    taken: float  # at the cell's start
    share: float

    @classmethod
    def new(cls, rate: float, most: float = math.inf) -> Self:
        pace = -math.expm1(-CHUNK / rate / _LAG_SECONDS)
        return cls(most=most, seconds=CHUNK / rate, pace=pace, sums=Floats(3 * LANES), lags=Doubles(_SHARE + 1))


_BYTES = 8 * len(Offset.fields)


@kernel
def copy_offset(offset: Offset, source: Offset) -> None:
    sums, lags = offset.sums, offset.lags
    copy_bytes(address_of(sums), address_of(source.sums), 4 * 3 * LANES)
    copy_bytes(address_of(lags), address_of(source.lags), 8 * (_SHARE + 1))
    copy_bytes(address_of(offset), address_of(source), _BYTES)
    offset.sums, offset.lags = sums, lags


@kernel
def watch(offset: Offset, samples: Floats, frame: int, frames: int) -> None:
    """Call it once in each chunk, before the rest."""
    offset.place = frame & (CHUNK - 1)
    if frame - offset.place != offset.cell:
        offset.cell = frame - offset.place
        _end_cell(offset)
    first = -(frame & (LANES - 1))  # A frame keeps to one lane, so that the sums round alike in any blocks.
    sums, places = offset.sums, float_lanes(lane_numbers() + (offset.place + first))
    whole, rising, sizes = load(sums, 0), load(sums, LANES), load(sums, 2 * LANES)
    is_ragged = (frame | frames) & (LANES - 1) != 0
    for i in range(first, frames, LANES):
        x = load(samples, i)
        if is_ragged:
            x = select((lane_numbers() >= -i) & (lane_numbers() < frames - i), x, 0.0)
        whole, rising, sizes, places = whole + x, rising + x * places, sizes + abs(x), places + LANES
    store(sums, 0, whole)
    store(sums, LANES, rising)
    store(sums, 2 * LANES, sizes)


@kernel
def _take_mean(sums: Floats, index: int) -> float:
    mean = total(load(sums, index * LANES)) * (1 / CHUNK)
    store(sums, index * LANES, 0.0)
    return float(mean)


@kernel
def _end_cell(offset: Offset) -> None:
    lags, before, rising = offset.lags, offset.lags[_MEAN], _take_mean(offset.sums, 1) * (1 / CHUNK)
    mean = _follow(offset, 0, _MEAN, offset.last_rising + _take_mean(offset.sums, 0) - rising)
    offset.last_rising = rising
    offset.level += (_take_mean(offset.sums, 2) - offset.level) * offset.pace
    least = _LEAST if offset.is_found else clamp(_LOPSIDED * offset.level, _LEAST, _PLAIN)
    is_there = least < abs(mean) < offset.most
    if not is_there or abs(mean - offset.anchor) > _STEADY_WITHIN * abs(mean):
        offset.anchor, offset.steady_for = mean, 0.0
    offset.steady_for += offset.seconds
    offset.signed_for = offset.signed_for + offset.seconds if is_there and mean * before > 0 else 0.0
    offset.absent_for = 0.0 if is_there else offset.absent_for + offset.seconds
    if offset.steady_for > _STEADY_SECONDS or offset.signed_for > _SIGN_SECONDS:
        offset.is_found = True
    elif offset.absent_for > _SIGN_SECONDS:
        offset.is_found = False
    offset.taken, offset.share = lags[_TAKEN], lags[_SHARE]
    offset.is_active = offset.is_found or offset.share > 1e-9
    if offset.is_active:
        _follow(offset, _MEAN + 1, _TAKEN, mean if offset.is_found else 0.0)
        _follow(offset, _TAKEN + 1, _SHARE, 1.0 if offset.is_found else 0.0)


@kernel
def _follow(offset: Offset, first: int, last: int, value: float) -> float:
    for index in range(first, last + 1):
        offset.lags[index] += (value - offset.lags[index]) * offset.pace
        value = offset.lags[index]
    return value


@kernel
def _ramp(offset: Offset, start: float, end: float, i: int) -> Lanes:
    return float_lanes(lane_numbers() + (offset.place + i)) * ((end - start) / CHUNK) + start


@kernel
def centred(offset: Offset, x: Lanes, i: int) -> Lanes:
    """Lanes from the chunk's frame `i` on, less the offset."""
    return x - _ramp(offset, offset.taken, offset.lags[_TAKEN], i) if offset.is_active else x


@kernel
def found_share(offset: Offset, i: int) -> Lanes:
    """It slides to 1 when an offset is found, and back to 0 when that has gone."""
    return _ramp(offset, offset.share, offset.lags[_SHARE], i)


@kernel
def without_offset(offset: Offset, samples: Floats, room: Floats, frame: int, frames: int) -> Floats:
    """Watch a chunk, and give it centred in `room`, or else `samples` itself."""
    watch(offset, samples, frame, frames)
    if not offset.is_active:
        return samples
    for i in range(0, frames, LANES):
        store(room, i, centred(offset, load(samples, i), i))
    return room
