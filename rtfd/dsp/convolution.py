"""Convolution with no latency, at an even cost.

The first taps are applied directly. The rest are shared among stages, each with pieces eight times as long as the last.
A stage with pieces of N taps starts at tap 2N: it gathers N frames, works on them during the next N, a little with each
frame, and is heard during the N after that. The same sums are done at any block size.
"""

from collections.abc import Iterator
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
    plus_product,
    spectra_of,
    split,
    split_tile,
    store_row,
)
from rtfd.dsp.line import Line, window, write
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, lesser, load, store
from rtfd.native.memory import Array, Floats, Struct

_SMALLEST, _GROWTH = 64, 8
_DIRECT_TAPS = 2 * _SMALLEST
_MOST_PIECES = 48  # in the last stage; past this, one more stage costs less
# In the time that one step of `split` takes, as measured. They only decide how even the cost is.
_TILE_COST, _PIECE_COST = 12, 2


def _stages_for(taps: int) -> Iterator[tuple[int, int]]:
    """The size and the number of each one's pieces."""
    size = _SMALLEST
    while (pieces := -(-taps // size) - 2) > _MOST_PIECES:
        yield size, 2 * _GROWTH - 2
        size *= _GROWTH
    if pieces > 0:
        yield size, pieces


def _history_for(taps: int) -> int:
    return 3 * max((size for size, _ in _stages_for(taps)), default=_SMALLEST)


class Response:
    """One channel's taps, in the form that any number of convolutions can share."""

    def __init__(self, taps: NDArray[np.float64]) -> None:
        def padded(start: int, count: int) -> NDArray[np.float64]:
            return np.pad(taps[start : start + count], (0, max(start + count - len(taps), 0)))

        self.length, self.direct = len(taps), Floats.table(padded(0, _DIRECT_TAPS))
        self.spectra = {
            (size, pieces): Floats.table(spectra_of(padded(2 * size, pieces * size).reshape(pieces, size)))
            for size, pieces in _stages_for(len(taps))
        }

    @staticmethod
    def size_in_bytes(taps: int) -> int:
        """With the roots, though all responses share those."""
        return sum(size * (8 * pieces + 21) for size, pieces in _stages_for(taps))


class Stage(Struct):
    """Its round is a list of passes, each with a step for every tile: fetch, split..., multiply, join..., deliver."""

    size: int
    pieces: int
    octaves: int  # the passes of `split`
    product_cost: int  # of a step that multiplies; any other costs 1
    round_cost: int
    roots: Roots
    spectra: Floats  # of the response, by tile and then by piece, so that memory is read in order
    past: Floats  # of the input, likewise; each tile's are a ring
    work: Floats
    results: Floats  # the half that is being heard, and the half that is being made

    newest: int  # in the rings
    steps: int  # done in this round, and what they cost
    spent: int

    @classmethod
    def new(cls, size: int, pieces: int, spectra: Floats) -> Self:
        tiles, product_cost = size // TILE, _TILE_COST + _PIECE_COST * pieces
        octaves = tiles.bit_length() - 1
        costs = {"product_cost": product_cost, "round_cost": tiles * (2 * octaves + 2 + product_cost)}
        buffers = {"past": Floats(2 * size * pieces), "work": Floats(2 * size), "results": Floats(2 * size)}
        return cls(size=size, pieces=pieces, octaves=octaves, roots=Roots.of(size), spectra=spectra, **costs, **buffers)


class Convolution(Struct):
    line: Line
    direct: Floats
    stages: Array[Stage]
    age: int  # frames; not the engine's count, because a round must start at its beginning

    @classmethod
    def new(cls, response: Response) -> Self:
        stages = Array(Stage.new(*shape, spectra) for shape, spectra in response.spectra.items())
        return cls(line=Line.new(_history_for(response.length)), direct=response.direct, stages=stages)

    @staticmethod
    def size_in_bytes(taps: int) -> int:
        return Line.size_in_bytes(_history_for(taps)) + sum(8 * size * (n + 2) for size, n in _stages_for(taps))


@kernel
def convolve(convolution: Convolution, samples: Floats, out: Floats, frames: int) -> None:
    """One chunk, not in place."""
    line, first = convolution.line, convolution.age
    write(line, first, samples, frames)
    _apply_directly(convolution.direct, window(line, first, _DIRECT_TAPS), out, frames)
    for index in range(len(convolution.stages)):
        stage, done = convolution.stages[index], 0
        while done < frames:
            position = (first + done) & (stage.size - 1)
            count, began = lesser(frames - done, stage.size - position), first + done - position
            _add(shifted(out, done), shifted(stage.results, (began & stage.size) + position), count)
            _work(stage, line, began, (stage.round_cost * (position + count) >> stage.octaves) // TILE)
            if position + count == stage.size:
                stage.newest = (stage.newest if stage.newest else stage.pieces) - 1
                stage.steps = stage.spent = 0
            done += count
    convolution.age = first + frames


@kernel
def _apply_directly(taps: Floats, samples: Floats, out: Floats, frames: int) -> None:
    for i in range(0, frames, LANES):
        a = b = c = d = float_lanes(0.0)  # Four sums, so that none waits for another.
        for tap in range(0, _DIRECT_TAPS, 4):
            a += load(samples, i - tap) * taps[tap]
            b += load(samples, i - tap - 1) * taps[tap + 1]
            c += load(samples, i - tap - 2) * taps[tap + 2]
            d += load(samples, i - tap - 3) * taps[tap + 3]
        store(out, i, (a + b) + (c + d))


@kernel
def _add(out: Floats, more: Floats, frames: int) -> None:
    """Exactly so many: the frames after them belong to the next round."""
    whole = frames & -LANES
    for i in range(0, whole, LANES):
        store(out, i, load(out, i) + load(more, i))
    for i in range(whole, frames):
        out[i] += more[i]


@kernel
def _work(stage: Stage, line: Line, began: int, due: int) -> None:
    """Go on with the round that began at a frame, until it has cost what is due."""
    size, octaves, work = stage.size, stage.octaves, stage.work
    tiles = 1 << octaves
    while stage.spent < due:
        number, start = stage.steps >> octaves, stage.steps & (tiles - 1)
        from_middle = number - octaves - 1
        stop, cost = lesser(start + due - stage.spent, tiles), 1
        if from_middle == 0:
            stop, cost = start + 1, stage.product_cost
            _multiply(stage, start)
        elif number == 0:
            older, newer = window(line, began - 2 * size, 0), window(line, began - size, 0)
            for i in range(start * TILE, stop * TILE, LANES):
                store_row(work, 2 * i, (load(older, i), load(newer, i)))
        elif from_middle < 0:
            split(work, stage.roots, tiles, -from_middle, start, stop)
        elif from_middle <= octaves:
            join(work, stage.roots, tiles, from_middle, start, stop)
        else:  # The older half of the result has wrapped round, and the newer is right.
            results = shifted(stage.results, ~began & size)
            for i in range(start * TILE, stop * TILE, LANES):
                store(results, i, load_row(work, 2 * i)[1])
        stage.steps += stop - start
        stage.spent += (stop - start) * cost


@kernel
def _multiply(stage: Stage, tile: int) -> None:
    """Each piece of the response meets the input of as many rounds ago."""
    length, newest = stage.pieces * TILE_FLOATS, stage.newest * TILE_FLOATS
    past, spectra = shifted(stage.past, tile * length), shifted(stage.spectra, tile * length)
    plus, minus = split_tile(stage.work, stage.roots, tile)
    store_row(past, newest, plus)
    store_row(past, newest + ROW_FLOATS, minus)
    zero = float_lanes(0.0), float_lanes(0.0)
    sums = _summed((zero, zero), past, shifted(spectra, length - newest), newest)
    plus, minus = _summed(sums, shifted(past, newest), spectra, length - newest)
    join_tile(stage.work, stage.roots, tile, plus, minus)


@kernel
def _summed(sums: tuple[Row, Row], past: Floats, spectra: Floats, length: int) -> tuple[Row, Row]:
    plus, minus = sums
    for at in range(0, length, TILE_FLOATS):
        plus = plus_product(plus, load_row(past, at), load_row(spectra, at))
        minus = plus_product(minus, load_row(past, at + ROW_FLOATS), load_row(spectra, at + ROW_FLOATS))
    return plus, minus
