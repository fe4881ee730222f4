"""The low bins of the spectrum of a line's recent past, under a Hann window.

A lane is every sixteenth sample. Those are transformed side by side, and joined only for the bins that are wanted.
"""

import math
from typing import Self

import numpy as np

from rtfd.dsp.line import Line, window
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, load, store, total
from rtfd.native.memory import Doubles, Floats, Struct


class Spectrum(Struct):
    size: int
    bins: int
    hann: Floats
    cosines: Floats  # of each row's share of a turn
    sines: Floats
    places: Doubles  # each row's index with its bits reversed
    join_cosines: Floats
    join_sines: Floats
    real: Floats
    imaginary: Floats

    @classmethod
    def new(cls, size: int, bins: int) -> Self:
        """`size` is a power of two. A sine that lies on a bin gives its amplitude there."""
        rows = size // LANES
        turns, joins = 2 * np.pi * np.arange(rows) / rows, 2 * np.pi * np.outer(range(bins), range(LANES)) / size
        return cls(
            size=size,
            bins=bins,
            hann=Floats.table(np.sin(np.pi * np.arange(size) / size) ** 2 * 4 / size),
            cosines=Floats.table(np.cos(turns)),
            sines=Floats.table(np.sin(turns)),
            places=Doubles.table([int(f"{row:0{int(math.log2(rows))}b}"[::-1], 2) for row in range(rows)]),
            join_cosines=Floats.table(np.cos(joins)),
            join_sines=Floats.table(np.sin(joins)),
            real=Floats(size),
            imaginary=Floats(size),
        )

    @staticmethod
    def size_in_bytes(size: int, bins: int) -> int:
        return 13 * size + 8 * LANES * bins


@kernel
def transform(spectrum: Spectrum, line: Line, end: int, out: Floats) -> None:
    """Of the frames before `end`. Each bin's real part, and then its imaginary part."""
    real, imaginary, rows = spectrum.real, spectrum.imaginary, spectrum.size // LANES
    for row in range(rows):
        samples, at = window(line, end - spectrum.size + row * LANES, 0), int(spectrum.places[row]) * LANES
        store(real, at, load(samples, 0) * load(spectrum.hann, row * LANES))
        store(imaginary, at, 0.0)
    half, stride = 1, rows >> 1
    while stride:
        for pair in range(rows >> 1):
            step = pair & (half - 1)
            low = (2 * pair - step) * LANES
            high, cosine, sine = low + half * LANES, spectrum.cosines[step * stride], spectrum.sines[step * stride]
            a, b, c, d = load(real, low), load(imaginary, low), load(real, high), load(imaginary, high)
            turned_c, turned_d = c * cosine + d * sine, d * cosine - c * sine
            store(real, low, a + turned_c)
            store(imaginary, low, b + turned_d)
            store(real, high, a - turned_c)
            store(imaginary, high, b - turned_d)
        half, stride = 2 * half, stride >> 1
    for number in range(spectrum.bins):
        a, b = load(real, (number & (rows - 1)) * LANES), load(imaginary, (number & (rows - 1)) * LANES)
        cosines, sines = load(spectrum.join_cosines, number * LANES), load(spectrum.join_sines, number * LANES)
        out[2 * number], out[2 * number + 1] = total(a * cosines + b * sines), total(b * cosines - a * sines)
