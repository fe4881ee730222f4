"""A fast transform of real signals, in small steps that can be shared out over time.

2N real samples are N complex ones: the older half real, the newer imaginary. As a polynomial, that is the signal modulo
x^N - i. Each pass splits every x^n - c into x^(n/2) - √c and x^(n/2) + √c, until only values at the roots are left.
Multiplying those convolves, so a convolution reorders nothing. The inverse gives N times the signal.

A row is sixteen real parts and then their imaginary parts. A tile is two rows. `split` pairs rows with each other, and
`split_tile` does the last five passes in registers.
"""

import functools
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, lane_numbers, load, pair_sums, store, zipped
from rtfd.native.memory import Floats, Struct

TILE = 2 * LANES  # complex numbers
ROW_FLOATS, TILE_FLOATS = 2 * LANES, 2 * TILE
_TILE_PASSES = 5

Row = tuple[Lanes, Lanes]


class Roots(Struct):
    """Each √c of one size of transform."""

    resets = False

    of_passes: Floats  # a pair for each polynomial; the halves of number k are 2k and 2k + 1
    of_tiles: Floats  # five rows for each tile

    @classmethod
    @functools.cache
    def of(cls, size: int) -> Self:
        tiles, roots = size // TILE, np.exp(1j * np.pi * _turns(size))
        halves = 1 << np.arange(_TILE_PASSES)[:, None]
        within = np.arange(tiles, 2 * tiles)[:, None, None] * halves + np.arange(LANES) % halves
        return cls(of_passes=Floats.table(roots[:tiles].view(float)), of_tiles=Floats.table(as_rows(roots[within])))


def _turns(size: int) -> NDArray[np.float64]:
    """The angle of each polynomial's c. From `size` on, these are the roots at which the transform ends."""
    turns = np.array([0.0, 0.25])
    while len(turns) < 2 * size:
        turns = np.append(turns, turns[len(turns) // 2 :, None] / 2 + [0.0, 0.5])
    return turns


def as_rows(values: NDArray[np.complex128]) -> NDArray[np.float32]:
    return np.stack([values.real, values.imag], axis=-2, dtype=np.float32)


def root_order(size: int) -> NDArray[np.int64]:
    """Which root, counted round the circle, each value of a spectrum belongs to, as (tile, row, lane)."""
    return (_turns(size)[size:] * size).astype(np.int64).reshape(-1, LANES, 2).transpose(0, 2, 1)


def spectra_of(pieces: NDArray[np.float64]) -> NDArray[np.float32]:
    """The transform of each line of N taps, divided by N, as (tile, line, the tile's floats)."""
    count, size = pieces.shape
    values = np.fft.ifft(pieces * np.exp(0.5j * np.pi * np.arange(size) / size))
    return as_rows(values[:, root_order(size)]).reshape(count, -1, TILE_FLOATS).transpose(1, 0, 2)


@kernel
def load_row(buffer: Floats, at: int) -> Row:
    return load(buffer, at), load(buffer, at + LANES)


@kernel
def store_row(buffer: Floats, at: int, row: Row) -> None:
    store(buffer, at, row[0])
    store(buffer, at + LANES, row[1])


@kernel
def plus_product(total: Row, a: Row, b: Row) -> Row:
    return total[0] + a[0] * b[0] - a[1] * b[1], total[1] + a[0] * b[1] + a[1] * b[0]


@kernel
def _butterfly(low: Row, high: Row, root: Row) -> tuple[Row, Row]:
    plus = plus_product(low, high, root)
    return plus, (2 * low[0] - plus[0], 2 * low[1] - plus[1])


@kernel
def _turned_back(row: Row, root: Row) -> Row:
    return row[0] * root[0] + row[1] * root[1], row[1] * root[0] - row[0] * root[1]


@kernel
def _pair(roots: Roots, tiles: int, octave: int, step: int) -> tuple[int, int, Row]:
    """Where two rows 2^octave apart are, and their root. A pass has as many steps as there are tiles."""
    low, number = (step + (step >> octave << octave)) * ROW_FLOATS, (tiles + step) >> octave
    root = float_lanes(roots.of_passes[2 * number]), float_lanes(roots.of_passes[2 * number + 1])
    return low, low + (ROW_FLOATS << octave), root


@kernel
def split(data: Floats, roots: Roots, tiles: int, octave: int, start: int, stop: int) -> None:
    """Some steps of a pass. The octave runs from log2(tiles) down to 1."""
    for step in range(start, stop):
        low, high, root = _pair(roots, tiles, octave, step)
        plus, minus = _butterfly(load_row(data, low), load_row(data, high), root)
        store_row(data, low, plus)
        store_row(data, high, minus)


@kernel
def join(data: Floats, roots: Roots, tiles: int, octave: int, start: int, stop: int) -> None:
    """Undo `split`."""
    for step in range(start, stop):
        low, high, root = _pair(roots, tiles, octave, step)
        plus, minus = load_row(data, low), load_row(data, high)
        store_row(data, low, (plus[0] + minus[0], plus[1] + minus[1]))
        store_row(data, high, _turned_back((plus[0] - minus[0], plus[1] - minus[1]), root))


@kernel
def _tile_root(roots: Roots, tile: int, number: int) -> Row:
    return load_row(roots.of_tiles, (tile * _TILE_PASSES + number) * ROW_FLOATS)


@kernel
def split_tile(data: Floats, roots: Roots, tile: int) -> tuple[Row, Row]:
    """A tile of the spectrum."""
    low, high = load_row(data, tile * TILE_FLOATS), load_row(data, tile * TILE_FLOATS + ROW_FLOATS)
    for number in range(_TILE_PASSES - 1):
        plus, minus = _butterfly(low, high, _tile_root(roots, tile, number))
        real, imaginary = zipped(plus[0], minus[0]), zipped(plus[1], minus[1])
        low, high = (real[0], imaginary[0]), (real[1], imaginary[1])
    return _butterfly(low, high, _tile_root(roots, tile, _TILE_PASSES - 1))


@kernel
def join_tile(data: Floats, roots: Roots, tile: int, plus: Row, minus: Row) -> None:
    """Undo `split_tile`."""
    signs = float_lanes(1 - 2 * (lane_numbers() & 1))
    low = plus[0] + minus[0], plus[1] + minus[1]
    high = _turned_back((plus[0] - minus[0], plus[1] - minus[1]), _tile_root(roots, tile, _TILE_PASSES - 1))
    for number in range(_TILE_PASSES - 2, -1, -1):
        gaps = pair_sums(low[0] * signs, high[0] * signs), pair_sums(low[1] * signs, high[1] * signs)
        low = pair_sums(low[0], high[0]), pair_sums(low[1], high[1])
        high = _turned_back(gaps, _tile_root(roots, tile, number))
    store_row(data, tile * TILE_FLOATS, low)
    store_row(data, tile * TILE_FLOATS + ROW_FLOATS, high)
