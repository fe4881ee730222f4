"""The spectrum of a line's recent past, with its bins in order of frequency, and the way back.

Bin k lies at k + 1/2 cycles in a frame, so none is at 0 Hz or at half the rate, and a frame that is repeated changes
its sign. Phases are those at the frame's origin, which may be anywhere in it.
"""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.fourier import (
    ROW_FLOATS,
    TILE,
    TILE_FLOATS,
    Roots,
    Row,
    join,
    join_tile,
    load_row,
    root_order,
    split,
    split_tile,
    store_row,
)
from rtfd.dsp.line import Line, window
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, every, float_lanes, gather, lane_numbers, load, store
from rtfd.native.memory import Floats, Ints, Struct

Bins = tuple[Floats, Floats]  # real parts and imaginary parts


class Transform(Struct):
    size: int  # of a frame: a power of two
    ahead: int  # its samples from the origin on: a multiple of LANES
    octaves: int
    roots: Roots
    places: Ints  # where each bin's real part is in `work`
    numbers: Ints  # the reverse
    work: Floats

    @classmethod
    def new(cls, size: int, ahead: int = 0) -> Self:
        order = root_order(size // 2).ravel()
        numbers = np.minimum(2 * order, size - 1 - 2 * order)  # Roots past half the rate give the odd bins.
        places = np.argsort(numbers)
        return cls(
            size=size,
            ahead=ahead,
            octaves=(size // 2 // TILE).bit_length() - 1,
            roots=Roots.of(size // 2),
            places=Ints.table(places + (places & -LANES)),
            numbers=Ints.table(numbers),
            work=Floats(size),
        )

    def taper(self, weights: NDArray[np.float64]) -> Floats:
        """A window, given from its oldest sample to its newest, as `transform` takes it."""
        behind = self.size - self.ahead
        return Floats.table(np.append(weights[behind:], -weights[:behind]))

    @staticmethod
    def size_in_bytes(size: int) -> int:
        """With the roots."""
        return 19 * size


def hann(size: int) -> NDArray[np.float64]:
    """Under it, a sine that lies on a bin gives its amplitude there."""
    return np.hanning(size + 1)[:-1] * (4 / size)


@kernel
def load_bins(bins: Bins, number: int) -> Row:
    return load(bins[0], number), load(bins[1], number)


@kernel
def store_bins(bins: Bins, number: int, row: Row) -> None:
    store(bins[0], number, row[0])
    store(bins[1], number, row[1])


@cold
def transform(plan: Transform, line: Line, end: int, taper: Floats, out: Bins, count: int) -> None:
    """The first `count` bins of the frames before `end`."""
    if _is_silent(line, end, plan.size):  # as in a song that rings out while others need the time
        for number in range(0, count, LANES):
            store_bins(out, number, (float_lanes(0.0), float_lanes(0.0)))
        return
    work, half, tiles = plan.work, plan.size >> 1, 1 << plan.octaves
    for i in range(0, half, LANES):
        store_row(work, 2 * i, (_tapered(plan, line, end, taper, i), _tapered(plan, line, end, taper, half + i)))
    for octave in range(plan.octaves, 0, -1):
        split(work, plan.roots, tiles, octave, 0, tiles)
    for tile in range(tiles):
        plus, minus = split_tile(work, plan.roots, tile)
        store_row(work, tile * TILE_FLOATS, plus)
        store_row(work, tile * TILE_FLOATS + ROW_FLOATS, minus)
    for number in range(0, count, LANES):
        places = load(plan.places, number)
        store_bins(out, number, (gather(work, places), gather(work, places + LANES) * _signs(lane_numbers())))


@cold
def transform_back(plan: Transform, bins: Bins) -> None:
    """Make a frame for `samples_at`. It is as many times too loud as there are bins."""
    tiles = 1 << plan.octaves
    for tile in range(tiles):
        plus, minus = _gathered(plan, bins, tile * TILE), _gathered(plan, bins, tile * TILE + LANES)
        join_tile(plan.work, plan.roots, tile, plus, minus)
    for octave in range(1, plan.octaves + 1):
        join(plan.work, plan.roots, tiles, octave, 0, tiles)


@kernel
def samples_at(plan: Transform, offset: int) -> Lanes:
    """`offset` is from the origin: a multiple of LANES, and within half a frame."""
    return load_row(plan.work, 2 * offset)[0] if offset >= 0 else -load_row(plan.work, plan.size + 2 * offset)[1]


@kernel
def _is_silent(line: Line, end: int, size: int) -> bool:
    back = LANES
    while back <= size and every(load(window(line, end - back, 0), 0) == 0):
        back += LANES
    return back > size


@kernel
def _tapered(plan: Transform, line: Line, end: int, taper: Floats, i: int) -> Lanes:
    frame = end - plan.ahead + (i if i < plan.ahead else i - plan.size)
    return load(window(line, frame, 0), 0) * load(taper, i)


@kernel
def _gathered(plan: Transform, bins: Bins, place: int) -> Row:
    numbers = load(plan.numbers, place)
    return gather(bins[0], numbers), gather(bins[1], numbers) * _signs(numbers)


@kernel
def _signs(numbers: Lanes) -> Lanes:
    """The even bins come out of the passes as their conjugates."""
    return float_lanes(2 * (numbers & 1) - 1)
