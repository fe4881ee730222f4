"""Tassart and Depalle's expansions of (1 + x) ** delay, where x = 1/z - 1.

Multiplying out powers of x cancels about one bit for each order, so the polynomials are held as exact integers.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfd.design.checks import Array, Filter, one_of, valid_order, within
from rtfd.design.fir import taps_and_delay
from rtfd.design.flat import allpass_delay
from rtfd.design.stability import stable_denominator, survives_rounding

Integers = NDArray[Any]


def _ratio(delay: float) -> tuple[int, int]:
    """Digits far below a double's precision at 1 are dropped: they would only make the integers long."""
    return (delay if delay > 1 else round(delay * 2**64) / 2**64).as_integer_ratio()


def _constant(value: int, order: int) -> Integers:
    return np.array([value] + [0] * order, dtype=object)


def _times_x(polynomial: Integers) -> Integers:
    product = -polynomial
    product[1:] += polynomial[:-1]
    return product


def _divided(polynomial: Integers, divisor: int) -> Array:
    return np.array([coefficient / divisor or 0.0 for coefficient in polynomial])  # no negative zeros


def series(order: int, delay: float) -> Filter:
    """The power series, or Newton form, by Horner's scheme. It equals `lagrange`."""
    taps, delays = taps_and_delay(order, delay)
    p, q = _ratio(float(delays[0]))
    b, divisor = _constant(1, taps - 1), 1
    for k in reversed(range(taps - 1)):
        divisor *= q * (k + 1)
        b = (p - q * k) * _times_x(b)
        b[0] += divisor
    return _divided(b, divisor), np.ones(1)


def _approximant(order: int, delay: float, terms: int, numerator: bool) -> Integers:
    """One side of 1 + Dx/(1 - (D-1)x/(2 + (D+1)x/(3 - (D-2)x/(2 + ...)))), by the three-term recurrence."""
    p, q = _ratio(delay)
    before, now = _constant(int(numerator), order), _constant(1, order)
    for term in range(1, terms + 1):
        k = term // 2
        above, below = (p + q * k, term) if term % 2 else (q * k - p, 2)
        before, now = q * now, q * below * now + above * _times_x(before)
    return now


def continued_fraction(order: int, delay: float, kind: str = "G") -> Filter:
    """The even approximant, "G", which equals `thiran`, or the odd one, "K", which has one pole fewer.

    K is not allpass, and is stable down to a delay between order - 1.5 and order - 1.
    """
    order = valid_order(order)
    even = one_of("kind", kind.upper() if isinstance(kind, str) else kind, ("G", "K")) == "G"
    terms, poles = (2 * order, order) if even else (2 * order - 1, order - 1)
    if poles == 0:
        return series(order, delay)
    if even:
        lowest, delay = order - 1.0, allpass_delay(order, delay)
    else:
        lowest = _lowest_stable_k(order)
        delay = within("delay", delay, lowest, math.inf, "()", f" for a stable K of order {order}")
    name = f"continued_fraction of order {order} in double precision"
    stable_denominator(lambda at: _rounded_poles(order, poles, at), delay, lowest, order, name, survives_rounding)
    b, a = (_approximant(order, delay, terms, numerator) for numerator in (True, False))
    return _divided(b, a[0]), _divided(a[: poles + 1], a[0])


def _lowest_stable_k(order: int) -> float:
    """The delay at which a pole leaves the unit circle through z = -1, rounded up to four decimals."""
    unstable, stable = order - 1.5, order - 1.0
    for _ in range(20):
        middle = (unstable + stable) / 2
        inside = survives_rounding(_rounded_poles(order, order - 1, middle))
        unstable, stable = (unstable, middle) if inside else (middle, stable)
    return math.ceil(unstable * 1e4) / 1e4


def _rounded_poles(order: int, poles: int, delay: float) -> Array:
    """The denominator as a hypergeometric series, which is quick enough to search for the range of delays."""
    k = np.arange(poles)
    return np.concatenate([[1.0], np.cumprod((k - poles) / (k + 1) * ((delay - order + k) / (delay + 1 + k)))])
