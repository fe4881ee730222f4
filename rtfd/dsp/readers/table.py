"""Any FIR design, from a table of its coefficients at many fractions."""

from rtfd.dsp.line import Line
from rtfd.dsp.readers.reader import Reader, locate
from rtfd.native.intrinsics import scratch_floats, scratch_ints, shifted
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import (
    LANES,
    Lanes,
    double_lanes,
    float_lanes,
    int_lanes,
    lane_numbers,
    lesser,
    load,
    pair_sums,
    store,
)
from rtfd.native.memory import Doubles, Floats


@entry
def read_table(
    reader: Reader, line: Line, frame: int, base: float, delays: Doubles, out: Floats, frames: int, shortest: float
) -> None:
    """Rows are `window` long, oldest tap first. The lanes run along the taps, so a fast sweep costs no more."""
    job = (line, frame, base, delays, out, frames, shortest)
    if reader.window == 2 * LANES:  # A constant width unrolls.
        _read(reader, 2 * LANES, job)
    elif reader.window == 3 * LANES:
        _read(reader, 3 * LANES, job)
    else:
        _read(reader, reader.window, job)


@kernel
def _read(reader: Reader, width: int, job: tuple[Line, int, float, Doubles, Floats, int, float]) -> None:
    line, frame, base, delays, out, frames, shortest = job
    starts, rows, betweens, products = scratch_ints(), scratch_ints(), scratch_floats(), scratch_floats()
    for i in range(0, frames, LANES):
        whole, fraction = locate(reader, line, load(delays, i) + base, shortest)
        below = int_lanes(fraction * reader.degree)
        store(starts, i, (lane_numbers() - whole + ((frame + i - width + 1) & line.mask)) & line.mask)
        store(rows, i, below * width)
        store(betweens, i, fraction * reader.degree - double_lanes(below))
    for i in range(0, frames, LANES):
        for lane in range(lesser(frames - i, LANES)):
            samples, row = shifted(line.samples, starts[i + lane]), shifted(reader.coefficients, rows[i + lane])
            product = float_lanes(0.0)
            for k in range(0, width, LANES):
                lower = load(row, k)
                product += (lower + (load(row, k + width) - lower) * betweens[i + lane]) * load(samples, k)
            store(products, lane * LANES, product)
        for lane in range(frames - i, LANES):
            store(products, lane * LANES, 0.0)
        store(out, i, pair_sums(_eight(products, 0), _eight(products, 8)))


@kernel
def _eight(groups: Floats, first: int) -> Lanes:
    """Eight groups of lanes, each summed down to two lanes."""
    return pair_sums(_four(groups, first), _four(groups, first + 4))


@kernel
def _four(groups: Floats, first: int) -> Lanes:
    near = shifted(groups, first * LANES)
    return pair_sums(
        pair_sums(load(near, 0), load(near, LANES)), pair_sums(load(near, 2 * LANES), load(near, 3 * LANES))
    )
