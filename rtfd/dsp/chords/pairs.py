"""Tells apart two partials that share a peak, by Prony's method.

From frame to frame, each bin of such a peak is a sum of two geometric series, so one rule gives any value from the two
before it. The roots of that rule are how the two partials turn.
"""

import math

from rtfd.dsp.fourier import Row, plus_product
from rtfd.native.kernel import kernel
from rtfd.native.lanes import Lanes, double_lanes, total

Sums = tuple[Lanes, Lanes, Lanes, Row, Row, Row]
"""Of the products of the bins in frames a, b and c, of which a is the newest: aa, bb, cc, ab, ac and bc."""

_ROUNDING = 1e-7  # of a power. It keeps the rule defined for a single pure sine.


@kernel
def no_sums() -> Sums:
    zero = double_lanes(0.0)
    return zero, zero, zero, (zero, zero), (zero, zero), (zero, zero)


@kernel
def plus_frames(sums: Sums, a: Row, b: Row, c: Row) -> Sums:
    return (
        sums[0] + a[0] * a[0] + a[1] * a[1],
        sums[1] + b[0] * b[0] + b[1] * b[1],
        sums[2] + c[0] * c[0] + c[1] * c[1],
        plus_product(sums[3], a, (b[0], -b[1])),
        plus_product(sums[4], a, (c[0], -c[1])),
        plus_product(sums[5], b, (c[0], -c[1])),
    )


@kernel
def solve(sums: Sums) -> tuple[complex, complex, float, float]:
    """The two roots; then the share of the power that they leave unexplained, and the share that one root would."""
    aa, bb, cc = total(sums[0]) + 1e-100, total(sums[1]) * (1 + _ROUNDING), total(sums[2]) * (1 + _ROUNDING)
    ab, ac, bc = _total(sums[3]), _total(sums[4]), _total(sums[5])
    scale = 1 / (bb * cc - power_of(bc) + 1e-200)
    first, second = (ab * cc - ac * bc.conjugate()) * scale, (ac * bb - ab * bc) * scale
    left_by_two = 1 + 10 * _ROUNDING - (first * ab.conjugate() + second * ac.conjugate()).real / aa
    spread = _square_root(first * first * 0.25 + second)
    return first * 0.5 + spread, first * 0.5 - spread, left_by_two, 1 - power_of(ab) / (aa * bb + 1e-200)


@kernel
def power_of(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def _total(row: Row) -> complex:
    return complex(total(row[0]), total(row[1]))


@kernel
def _square_root(value: complex) -> complex:
    size = math.sqrt(power_of(value))
    real, imaginary = math.sqrt(abs(size + value.real) / 2), math.sqrt(abs(size - value.real) / 2)
    return complex(real, imaginary if value.imag > 0 else -imaginary)
