"""What all readers share: their record, how they are called, and how they find their taps."""

from collections.abc import Callable
from typing import Any

from rtfd.dsp.control import Control, clamp
from rtfd.dsp.line import Line
from rtfd.dsp.sinc import Sinc
from rtfd.native.intrinsics import address_of, call, shifted, view
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import (
    LANES,
    Lanes,
    bits_of,
    double_lanes,
    every,
    float_lanes,
    floor,
    gather,
    greater,
    int_lanes,
    lane_numbers,
    lesser,
    load,
    select,
    store,
)
from rtfd.native.memory import Doubles, Floats, Ints, Routine, Struct

_BITS_OF_TWO = 128 << 23
_ROUNDER = 2.0**30  # Added to a float64, it leaves the steps that float32 has from 2 to 4.


class Narrower(Struct):
    """What an `antialias` reader adds to a plain one."""

    resets = False

    run: Routine
    sinc: Sinc


class Reader(Struct):
    resets = False

    run: Routine
    minimum: float  # the shortest delay, in samples; one more in a loop
    reach: float  # the same, for the longest filter that it may use
    loop_gain: float  # what feedback is multiplied by, so that no frequency gains
    order: int
    window: int  # how many samples one output depends on
    short_window: int  # the same, for a Thiran filter whose poles are small
    coefficients: Floats
    degree: int  # of a Farrow polynomial, a truncated Thiran filter's prototype, or a table's phases
    centred: bool
    narrower: Narrower  # unset in most


@kernel
def chosen(control: Control) -> Reader:
    """The reader that a node's `reader` parameter names."""
    return view(Reader, control.value)


@kernel
def read(reader: Reader, line: Line, frame: int, base: float, delays: Doubles, out: Floats, frames: int) -> None:
    """out[i] = line(frame + i - base - delays[i]). Write these frames to the line first."""
    call(reader.run, reader, line, frame, base, delays, out, frames, reader.minimum)


@kernel
def narrow(
    reader: Reader, line: Line, frame: int, base: float, delays: Doubles, out: Floats, frames: int, way: Any
) -> None:
    """After a read by a head that can move fast, with the same arguments. Only an `antialias` reader does anything.

    `way` is how many frames back the newest written sample may be, and the head's delay in the frame before, or NaN.
    """
    narrower = reader.narrower
    if address_of(narrower):
        call(narrower.run, narrower, line, frame, base, delays, out, frames, way[0], way[1])


@kernel
def read_moving(
    reader: Reader, line: Line, frame: int, delays: Doubles, out: Floats, frames: int, before: float
) -> None:
    """`read` and `narrow`."""
    read(reader, line, frame, 0.0, delays, out, frames)
    narrow(reader, line, frame, 0.0, delays, out, frames, (0.0, before))


@kernel
def read_past(reader: Reader, line: Line, frame: int, delays: Doubles, out: Floats, frames: int, before: float) -> None:
    """The same for a loop, which writes afterwards. `frames` may be at most `loop_run` of the shortest delay."""
    call(reader.run, reader, line, frame, 0.0, delays, out, frames, reader.minimum + 1)
    narrow(reader, line, frame, 0.0, delays, out, frames, (1.0, before))


@kernel
def loop_run(reader: Reader, shortest: float) -> int:
    """How many frames a loop can read before it needs one that it has not yet written."""
    return int(clamp(shortest - reader.reach, 1.0, 1e6))


@kernel
def locate(reader: Reader, line: Line, delays: Lanes, shortest: float) -> tuple[Lanes, Lanes]:
    """How far back each frame's newest tap is, and the fraction of a sample that the filter must add."""
    position = greater(lesser(delays, line.longest), shortest) - reader.minimum
    whole = int_lanes(position)
    return whole, position - double_lanes(whole)


Source = tuple[Floats, Lanes, Lanes]
"""Where a group's taps are: the samples, each lane's index if they are scattered, and which lanes are one later."""


@kernel
def adjacent_tap(source: Source, k: int) -> Lanes:
    newest, _, is_later = source
    return select(is_later, load(newest, -k - 1), load(newest, -k))


@kernel
def scattered_tap(source: Source, k: int) -> Lanes:
    samples, newest, _ = source
    return gather(shifted(samples, -k), newest)


@kernel
def no_lanes() -> Lanes:
    return lane_numbers() < 0


Taps = tuple[Floats, Ints, Ints]
"""Scratch for `find_taps`: by frame, 2 plus the delay past its group's newest tap; by group, that tap's index, or -1 if
its taps are scattered; and then by frame, each one's own."""


@kernel
def find_taps(reader: Reader, job: Any, found: Taps) -> None:
    """For at most SCRATCH_LENGTH frames. A pass of its own keeps the filters from waiting for this long chain.

    While the delay moves by less than a sample in sixteen frames, each tap is a choice between two plain loads.
    Both ways round the delay alike, so the result does not depend on where a group of frames starts.
    """
    line, frame, base, delays, _, frames, shortest = job
    beyonds, starts, _ = found
    mask, window, offset = line.mask, reader.window, base - reader.minimum
    least, most = shortest - reader.minimum, line.longest - reader.minimum - 2
    strays = int_lanes(0)
    for i in range(0, frames, LANES):
        nearest = floor(greater(lesser(lesser(delays[i], delays[i + LANES - 1]) + offset, most), least))
        beyond = float_lanes(load(delays, i) + (offset + 2 - nearest))  # From 2 to 4, float32 has even steps.
        store(beyonds, i, beyond)
        starts[i >> 4] = ((frame + i - int(nearest) - window) & mask) + window
        strays |= bits_of(beyond) ^ _BITS_OF_TWO
    if not every(strays >> 23 == 0):
        _find_scattered(reader, job, found)


@cold
def _find_scattered(reader: Reader, job: Any, found: Taps) -> None:
    line, frame, base, delays, _, frames, shortest = job
    beyonds, starts, indices = found
    mask, window, offset = line.mask, reader.window, base - reader.minimum
    for i in range(0, frames, LANES):
        if every((bits_of(load(beyonds, i)) ^ _BITS_OF_TWO) >> 23 == 0):
            continue
        wholes = floor(load(delays, i) + offset)  # Taken off first, as above, or a long delay would round twice.
        parts = load(delays, i) + (offset - wholes) + _ROUNDER - _ROUNDER
        whole, rest = locate(reader, line, parts + wholes + reader.minimum, shortest)
        store(indices, i, ((lane_numbers() - whole + ((frame + i - window) & mask)) & mask) + window)
        store(beyonds, i, rest + 2)
        starts[i >> 4] = -1


@kernel
def fractions_at(found: Taps, i: int) -> Lanes:
    return load(found[0], i) - floor(load(found[0], i))


@kernel
def filtered(formula: Callable[..., Lanes], order: int, coefficients: Any, line: Line, found: Taps, i: int) -> Lanes:
    """`formula(coefficients, order, tap, source, fraction)` for the sixteen frames from `i` on."""
    start, is_later, fraction = found[1][i >> 4], load(found[0], i) >= 3, fractions_at(found, i)
    if start >= 0:
        return formula(
            coefficients, order, adjacent_tap, (shifted(line.samples, start), lane_numbers(), is_later), fraction
        )
    return formula(coefficients, order, scattered_tap, (line.samples, load(found[2], i), is_later), fraction)


@kernel
def sweep(formula: Callable[..., Lanes], order: int, reader: Reader, job: Any, found: Taps) -> None:
    """After `find_taps`."""
    line, _, _, _, out, frames, _ = job
    for i in range(0, frames, LANES):
        store(out, i, filtered(formula, order, reader, line, found, i))
