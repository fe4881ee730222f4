"""Weights for passing from one sound to another."""

from rtfd.dsp.control import clamp
from rtfd.native.kernel import kernel
from rtfd.native.lanes import Lanes


@kernel
def ease(position: Lanes) -> Lanes:
    """0 up to position 0 and 1 from position 1 on, with no corner between."""
    x = clamp(position, 0.0, 1.0)
    return x * x * (3 - 2 * x)
