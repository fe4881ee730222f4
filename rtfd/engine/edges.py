"""The engine's two edges, where interleaved frames become buses and back, and where the guard stands."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from rtfd.dsp.control import Control, clamp, lanes_of, rests_at
from rtfd.dsp.line import Line, write
from rtfd.engine.block import channel_of, new_bus
from rtfd.engine.interleaving import FEWEST_CHANNELS, deinterleave, interleave
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import (
    LANES,
    Lanes,
    bits_of,
    every,
    float_lanes,
    greater,
    int_lanes,
    lane_numbers,
    load,
    select,
    store,
    zipped,
)
from rtfd.native.memory import Array, Doubles, Floats, Ints, Struct

_LOUDEST = 1e9  # No signal is this large, and no node overflows on one that is smaller.


class Edge(Struct):
    width: int  # channels in an interleaved frame
    places: Doubles  # of each of the bus's channels in a frame. With a width of 1, they may lie in separate buffers.
    channels: int
    is_wide: bool  # It has many channels, each in its own place.
    bus: Floats
    level: Control
    peaks: Ints  # the bits of a group of floats for each channel, which whoever shows them sets back to zero
    not_finite: int  # how many samples were NaN or infinite
    over: int  # how many were beyond ±1
    clamps: bool
    taps: Array[Line]  # the recent past, for a recorder or a display; empty if nobody listens

    @classmethod
    def new(cls, width: int, places: Sequence[int], level: Control) -> Self:
        channels = max(len(places), 1)
        buffers = {"places": Doubles.table(places), "bus": new_bus(channels), "peaks": Ints(channels * LANES)}
        is_wide = width >= FEWEST_CHANNELS and list(places) == list(range(width))
        return cls(is_wide=is_wide, width=width, channels=channels, level=level, taps=Array(()), **buffers)

    def take_peaks(self) -> list[float]:
        peaks = self.peaks.array.view(np.float32).reshape(-1, LANES).max(axis=1)
        self.peaks.array.fill(0)
        return [float(peak) for peak in peaks]


@kernel
def take_input(edge: Edge, interleaved: Floats, frames: int) -> None:
    if edge.is_wide and edge.width:
        deinterleave(interleaved, edge.bus, edge.channels, frames)
    for channel in range(edge.channels if edge.width else 0):
        samples, bus = shifted(interleaved, int(edge.places[channel])), channel_of(edge.bus, channel)
        if edge.is_wide:
            samples = bus
        elif edge.width > 1 or frames & (LANES - 1):  # Lanes may not overhang memory that is not ours.
            _copy_strided(samples, edge.width, bus, 1, frames)
            samples = bus
        _guard(edge, channel, samples, bus, frames)


@kernel
def give_output(edge: Edge, heard: Floats, hush: Control, interleaved: Floats, frame: int, frames: int) -> None:
    is_plain = not frames & (LANES - 1) and is_unity(edge.level, hush)
    is_stereo = edge.width == edge.channels == 2 and edge.places[0] == 0
    if is_plain and edge.width == 1 and not len(edge.taps):
        for channel in range(edge.channels):
            _guard(edge, channel, channel_of(heard, channel), shifted(interleaved, int(edge.places[channel])), frames)
    elif is_plain and is_stereo and _give_stereo(edge, heard, interleaved, frames):
        record(edge, heard, frame, frames)
    else:
        _give_any(edge, heard, hush, interleaved, frame, frames)


@cold
def _give_any(edge: Edge, heard: Floats, hush: Control, interleaved: Floats, frame: int, frames: int) -> None:
    for channel in range(edge.channels):
        samples, bus = channel_of(heard, channel), channel_of(edge.bus, channel)
        if not is_unity(edge.level, hush):
            scale(samples, edge.level, hush, bus, frames)
            samples = bus
        _guard(edge, channel, samples, bus, frames)
    record(edge, edge.bus, frame, frames)
    if edge.is_wide:
        interleave(edge.bus, interleaved, edge.channels, frames)
        return
    for i in range(frames * edge.width if edge.channels < edge.width else 0):
        interleaved[i] = 0.0
    for channel in range(edge.channels):
        _copy_strided(
            channel_of(edge.bus, channel), 1, shifted(interleaved, int(edge.places[channel])), edge.width, frames
        )


@kernel
def _give_stereo(edge: Edge, heard: Floats, interleaved: Floats, frames: int) -> bool:
    """The usual case in one pass. Returns whether every sample was within ±1; if not, it has all to be done again."""
    left_peak = right_peak = int_lanes(0)
    for i in range(0, frames, LANES):
        left, right = load(heard, i), load(channel_of(heard, 1), i)
        left_peak, right_peak = greater(magnitude_bits(left), left_peak), greater(magnitude_bits(right), right_peak)
        earlier, later = zipped(left, right)
        store(interleaved, 2 * i, earlier)
        store(interleaved, 2 * i + LANES, later)
    if not _is_in_range(greater(left_peak, right_peak)):
        return False
    meter(edge, 0, left_peak)
    meter(edge, 1, right_peak)
    return True


@kernel
def magnitude_bits(values: Lanes) -> Lanes:
    """Integers that rise with the values' size, on through infinity to NaN."""
    return bits_of(abs(values))


@kernel
def _is_in_range(peak: Lanes) -> bool:
    return every(peak <= magnitude_bits(float_lanes(1.0)))


@kernel
def meter(edge: Edge, channel: int, peak: Lanes) -> None:
    store(edge.peaks, channel * LANES, greater(peak, load(edge.peaks, channel * LANES)))


@kernel
def is_unity(level: Control, hush: Control) -> bool:
    return rests_at(level, 1.0) and rests_at(hush, 1.0)


@cold
def scale(samples: Floats, level: Control, hush: Control, out: Floats, frames: int) -> None:
    for i in range(0, frames, LANES):
        store(out, i, load(samples, i) * (lanes_of(level, i) * lanes_of(hush, i)))


@kernel
def record(edge: Edge, bus: Floats, frame: int, frames: int) -> None:
    for channel in range(len(edge.taps)):
        write(edge.taps[channel], frame, channel_of(bus, channel), frames)


@cold
def _copy_strided(source: Floats, source_step: int, out: Floats, out_step: int, frames: int) -> None:
    if source_step == 2 and out_step == 1:  # A stereo input. With constant steps, it is done in lanes.
        for i in range(frames):
            out[i] = source[2 * i]
        return
    for i in range(frames):
        out[i * out_step] = source[i * source_step]


@kernel
def _guard(edge: Edge, channel: int, samples: Floats, out: Floats, frames: int) -> None:
    """Copy and meter. Samples within ±1 pass untouched, and cost one comparison."""
    peak, whole = int_lanes(0), frames & -LANES
    for i in range(0, whole, LANES):
        peak = greater(magnitude_bits(load(samples, i)), peak)
        store(out, i, load(samples, i))
    if whole < frames:
        rest = select(lane_numbers() < frames - whole, load(samples, whole), 0.0)
        peak = greater(magnitude_bits(rest), peak)
        store(out, whole, rest)
    if _is_in_range(peak):
        meter(edge, channel, peak)
    else:
        _repair(edge, channel, out, frames)


@cold
def _repair(edge: Edge, channel: int, out: Floats, frames: int) -> None:
    loudest = 0.0
    ceiling = 1.0 if edge.clamps else _LOUDEST
    for i in range(frames):
        size = abs(out[i])
        if not math.isfinite(size):
            out[i] = 0.0
            edge.not_finite += 1
            continue
        loudest = greater(size, loudest)
        if size > 1:
            out[i] = clamp(out[i], -ceiling, ceiling)
            edge.over += 1
    meter(edge, channel, magnitude_bits(float_lanes(loudest)))
