"""Thiran's recursive designs, whose group delay is maximally flat at 0 Hz."""

import math

import numpy as np

from rtfd.common.arguments import whole
from rtfd.design.checks import Array, Filter, valid_order, within
from rtfd.design.stability import is_stable, stable_denominator, survives_rounding

_LARGEST_PROTOTYPE = 10**9


def thiran_denominator(order: int, excess: float, prototype: int) -> Array:
    """By a recurrence, because the closed form's binomial overflows for long prototypes."""
    k = np.arange(order)
    ratios = -(prototype - k) / (k + 1) * ((excess + k) / (excess + k + prototype + 1))
    with np.errstate(over="ignore"):
        a = np.concatenate([[1.0], np.cumprod(ratios)])
    return np.asarray(np.clip(a, -1e300, 1e300) + 0.0)  # finite, and no negative zeros


def allpass_delay(order: int, delay: float) -> float:
    return within("delay", delay, order - 1, math.inf, "()", f" for a stable allpass of order {order}")


def thiran(order: int, delay: float, prototype: int | None = None) -> Filter:
    """The Thiran allpass, for delay > order - 1.

    With `prototype`, the first coefficients of the filter of that higher order: a wider band, but not exact at 0 Hz.
    """
    order = valid_order(order)
    longer = order if prototype is None else whole("prototype", prototype, order, _LARGEST_PROTOTYPE)
    a = stable_denominator(
        lambda at: thiran_denominator(order, at - order, longer),
        allpass_delay(order, delay),
        lowest=order - 1,
        safe=order,
        name=f"thiran of order {order}" + (" in double precision" if longer == order else f" with prototype {longer}"),
        test=survives_rounding if longer == order else is_stable,
    )
    return a[::-1].copy(), a


def thiran_allpole(order: int, delay: float) -> Filter:
    """Thiran's all-pole lowpass, which is stable however small the delay."""
    order = valid_order(order)
    a = stable_denominator(
        lambda at: thiran_denominator(order, 2 * min(at, 1e300), order),
        within("delay", delay, 0, math.inf, "[)"),
        lowest=0,
        safe=0,
        name=f"thiran_allpole of order {order} in double precision",
        test=survives_rounding,
    )
    return np.array([math.fsum(a)]), a
