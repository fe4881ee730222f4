"""The exponential function for lanes, which `math.exp` does not take."""

from rtfd.native.kernel import kernel
from rtfd.native.lanes import Lanes


@kernel
def exponential(x: Lanes) -> Lanes:
    """Of a number or lanes. It is exactly 1 at 0, within 1e-6 from -4 to 4 in float64, and keeps rising beyond."""
    y = x * (1 / 64)
    result = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24))))
    for _ in range(6):
        result *= result
    return result
