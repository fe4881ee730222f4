"""An array put on a delay line whole, to be read at any position by a live reader."""

import math

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.arrays import StoredSignal, read_stored
from rtfd.dsp.line import MIRROR, Line
from rtfd.dsp.readers.reader import Reader
from rtfd.native.loader import callable_from_python
from rtfd.native.memory import LANES, Doubles, Floats

_PIECE = 1 << 15  # frames; Ctrl-C is noticed between pieces


def read_delayed(
    reader: Reader, signal: NDArray[np.float32], delays: NDArray[np.float64], out: NDArray[np.float32]
) -> None:
    """out[n] = signal(n - delays[n]), or with one delay for all. Both arrays are (frames, channels)."""
    margin = reader.window + 2 + math.ceil(reader.reach - reader.minimum)
    start, lead = 2 * margin + MIRROR, math.ceil(reader.reach + np.clip(-delays.min(), 0, len(signal) + margin))
    line = Line.new(len(signal) + 2 * start)
    line.longest = len(out) + 2 * start + lead
    stored = StoredSignal(line=line, start=start, length=len(signal), margin=margin, lead=lead)
    piece = min(_PIECE, len(out))
    wanted, result = Doubles(piece + LANES), Floats(piece)
    run = callable_from_python(read_stored, keep_gil=False)
    if not delays.ndim:
        wanted.array[:LANES] = delays
    for channel in range(signal.shape[1]):
        line.samples.array[start : start + len(signal)] = signal[:, channel]
        stored.last = 2 * delays[0] - delays[1] if delays.size > 1 else math.nan
        for first in range(0, len(out), piece):
            count = min(piece, len(out) - first)
            if delays.ndim:
                wanted.array[:count] = delays[first : first + count]
                wanted.array[count : count + LANES] = delays[first + count - 1]
            run(reader, stored, first, wanted, delays.ndim, result, count)
            out[first : first + count, channel] = result.array[:count]
