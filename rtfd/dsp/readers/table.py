"""Any FIR design, from a table of its coefficients at many fractions."""

from rtfd.dsp.line import Line
from rtfd.dsp.readers.reader import Reader, locate
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import entry
from rtfd.native.lanes import LANES, double_lanes, float_lanes, int_lanes, lesser, load, total
from rtfd.native.memory import Doubles, Floats


@entry
def read_table(
    reader: Reader, line: Line, frame: int, base: float, delays: Doubles, out: Floats, frames: int, shortest: float
) -> None:
    """Rows are `window` long, oldest tap first. The lanes run along the taps, so a fast sweep costs no more."""
    width = reader.window
    for i in range(0, frames, LANES):
        whole, fraction = locate(reader, line, load(delays, i) + base, shortest)
        rows = int_lanes(fraction * reader.degree)
        between = float_lanes(fraction * reader.degree - double_lanes(rows))
        for lane in range(lesser(frames - i, LANES)):
            samples = shifted(line.samples, (frame + i + lane - whole[lane] - width + 1) & line.mask)
            row = shifted(reader.coefficients, rows[lane] * width)
            result = float_lanes(0.0)
            for k in range(0, width, LANES):
                below = load(row, k)
                result += (below + (load(row, k + width) - below) * between[lane]) * load(samples, k)
            out[i + lane] = total(result)
