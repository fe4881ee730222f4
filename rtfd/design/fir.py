"""The FIR designs. Each has order + 1 taps, accepts 0 <= delay <= order, and is best near delay = order / 2."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from rtfd.common.arguments import shown, whole
from rtfd.common.errors import InputError
from rtfd.common.limits import DESIGN_ORDER
from rtfd.design import rows, tables
from rtfd.design.checks import Array, Filter, valid_band, valid_order, within

_SMALLEST_ATTENUATION = 35.0  # dB; Välimäki and Laakso's window for 10 taps
_FARROW_DEGREE = 8


def taps_and_delay(order: int, delay: float) -> tuple[int, Array]:
    order = valid_order(order)
    return order + 1, np.array([within("delay", delay, 0, order, why=f" for a FIR filter of order {order}")])


def _interpolator(row: Array, delays: Array) -> Filter:
    return rows.with_impulses(row, delays)[0], np.ones(1)


def lagrange(order: int, delay: float) -> Filter:
    """Lagrange interpolation: the error is maximally flat at 0 Hz."""
    taps, delays = taps_and_delay(order, delay)
    return _interpolator(rows.lagrange_rows(taps, delays), delays)


def windowed_sinc(order: int, delay: float, band: float = 0.8, window: str | tuple[Any, ...] = "chebwin") -> Filter:
    """A sinc under a window that is centred on the delay.

    `window` is what `scipy.signal.get_window` takes, such as `"hann"` or `("chebwin", 60)`. A bare `"chebwin"` or
    `"kaiser"` has its setting chosen to suit `band`.
    """
    taps, delays = taps_and_delay(order, delay)
    band = valid_band(band, may_be_full=True)
    match window if isinstance(window, str | tuple | list) else None:
        case "kaiser":
            return _interpolator(rows.kaiser_rows(taps, delays, rows.best_beta(taps, band)), delays)
        case ("kaiser", beta):
            return _interpolator(rows.kaiser_rows(taps, delays, within("beta", beta, 0, 100)), delays)
        case "chebwin":
            filling_the_gap = 20 * math.log10(math.cosh(rows.main_lobe_beta(taps - 1, band)))
            window = ("chebwin", max(filling_the_gap, _SMALLEST_ATTENUATION))
    row = np.sinc(np.arange(taps) - delays) * _shifted_window(window, taps, delays[0] - (taps - 1) / 2)
    if not row.sum() > 1e-6:
        raise InputError(f"The window {window!r} passes nothing with {taps} taps. Use a higher order or 'kaiser'.")
    return _interpolator(row[None] / row.sum(), delays)


def _shifted_window(window: str | tuple[Any, ...], taps: int, shift: float) -> Array:
    from scipy.signal import get_window

    refusal = InputError(
        "window must be one that scipy.signal.get_window knows, such as 'hann' or ('chebwin', 60), "
        f"not {shown(window)}."
    )
    if not isinstance(window, str | tuple):
        raise refusal
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # scipy's advice on low attenuations is about spectral analysis
            samples = get_window(window, taps, fftbins=False)
    except (ValueError, TypeError, IndexError, ArithmeticError) as error:
        raise refusal from error
    if not np.isfinite(samples).all():
        raise refusal
    return np.fft.irfft(np.fft.rfft(samples) * np.exp(-2j * np.pi * np.fft.rfftfreq(taps) * shift), taps)


def spline(order: int, delay: float, band: float = 0.8, stop: float = 1.0, power: int = 2) -> Filter:
    """A lowpass delay whose gain falls from `band` to `stop` along a spline of degree `power`.

    It is a lowpass at whole delays too, unless `stop` is 2 - `band`.
    """
    taps, delays = taps_and_delay(order, delay)
    band = valid_band(band, may_be_full=True)
    stop = within("stop", stop, band, 2 - band + 1e-12)
    return rows.spline_rows(taps, delays, band, stop, whole("power", power, 1, DESIGN_ORDER))[0], np.ones(1)


def least_squares(order: int, delay: float, band: float = 0.8) -> Filter:
    """The least error power over the band."""
    taps, delays = taps_and_delay(order, delay)
    return _interpolator(rows.least_squares_rows(taps, delays, valid_band(band, may_be_full=True)), delays)


def oetken(order: int, delay: float, band: float = 0.8) -> Filter:
    """Oetken's almost equiripple design, for odd orders."""
    taps, delays = taps_and_delay(order, delay)
    if taps % 2:
        raise InputError(f"oetken needs an odd order from 1 to {DESIGN_ORDER - 1}, not {order}. minimax takes any.")
    return _interpolator(rows.oetken_rows(taps, delays, valid_band(band)), delays)


def minimax(order: int, delay: float, band: float = 0.8) -> Filter:
    """The least peak of the complex error over the band."""
    taps, delays = taps_and_delay(order, delay)
    return _interpolator(rows.minimax_row(taps, delays[0], valid_band(band)), delays)


def farrow(
    design: Callable[..., Filter], order: int, degree: int | None = None, modified: bool = False, **settings: Any
) -> Array:
    """The Farrow matrix of a FIR design, for delays within half a sample of order / 2.

    Row k is the subfilter that is multiplied by u ** k, where u = delay - (order - 1) / 2, or, when `modified`,
    u = 2 * delay - order. `settings` go to `design`. The default degree is 8, or for `lagrange` the order, which is
    exact.
    """
    order = valid_order(order)
    if not callable(design):
        raise InputError(f"design must be a FIR design function, such as rtfd.design.minimax, not {shown(design)}.")
    if not isinstance(modified, int | np.bool_ | np.integer):
        raise InputError(f"modified must be True or False, not {shown(modified)}.")
    if design is lagrange and not settings:
        return tables.farrow_fit("lagrange", order + 1, order if degree is None else degree, 1.0, modified)

    # Every design accepts a delay equal to its order.
    if len(design(order, order, **settings)[1]) != 1:
        raise InputError("The Farrow structure needs a FIR design, such as rtfd.design.minimax, not a recursive one.")

    def taps_at(fraction: float) -> Array:
        b, a = design(order, (order - 1) / 2 + fraction, **settings)
        return np.asarray(b / a[0])

    degree = _FARROW_DEGREE if degree is None else whole("degree", degree, 0, DESIGN_ORDER)
    return tables.polynomial_fit(lambda fractions: np.array([taps_at(u) for u in fractions]), degree, modified)
