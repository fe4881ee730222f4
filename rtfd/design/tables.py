"""Tables and polynomial fits of the FIR designs over the central one-sample interval, for the live readers.

These run while a patch loads, so they use numpy only.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from rtfd.common.arguments import whole
from rtfd.common.errors import InputError
from rtfd.common.limits import DESIGN_ORDER
from rtfd.design import rows
from rtfd.design.checks import Array, one_of, valid_band

_USEFUL_DEGREE = 16  # over one sample, higher Chebyshev terms of a band-limited kernel are rounding noise

_DESIGNS: dict[str, Callable[[int, Array, float], Array]] = {
    "sinc": lambda taps, delays, band: rows.kaiser_rows(taps, delays, rows.best_beta(taps, band)),
    # The hardest delay is the half sample nearest the middle.
    "minimax": lambda taps, delays, band: rows.minimax_rows(taps, delays, band, taps // 2 - 0.5),
    "least_squares": rows.least_squares_rows,
    "spline": rows.interpolating_spline_rows,
    "oetken": rows.oetken_rows,
    "lagrange": lambda taps, delays, band: rows.lagrange_rows(taps, delays),
}
METHODS = tuple(_DESIGNS)


def _design(method: str, taps: int, fractions: Array, band: float) -> Array:
    design = _DESIGNS[one_of("method", method, METHODS)]
    if method == "oetken" and taps % 2:
        raise InputError(f"oetken needs an even number of taps, not {taps}. Use minimax for any length.")
    band = valid_band(band, may_be_full=method not in ("minimax", "oetken"))
    delays = (taps - 2) / 2 + fractions
    return rows.with_impulses(design(taps, delays, band), delays)


def phase_table(method: str, taps: int, phases: int, band: float) -> Array:
    """Shape (phases + 1, taps). Row p delays by (taps - 2) / 2 + p / phases."""
    taps = whole("taps", taps, 2, DESIGN_ORDER + 1)
    phases = whole("phases", phases, 1, 1 << 16)
    return _design(method, taps, np.arange(phases + 1) / phases, band)


def farrow_fit(method: str, taps: int, degree: int, band: float, modified: bool) -> Array:
    """Shape (degree + 1, taps), lowest power first, for the delay (taps - 2) / 2 + u with u in 0..1.

    The variable is u, or 2u - 1 when `modified`.
    """
    taps = whole("taps", taps, 2, DESIGN_ORDER + 1)
    degree = whole("degree", degree, 0, DESIGN_ORDER)
    if method == "lagrange" and degree >= taps - 1:
        origin, step = ((taps - 1) / 2, 0.5) if modified else ((taps - 2) / 2, 1.0)
        return _padded(_lagrange_polynomials(taps, origin, step), degree)
    return polynomial_fit(lambda fractions: _design(method, taps, fractions, band), degree, modified)


def _lagrange_polynomials(taps: int, origin: float, step: float) -> Array:
    """Lagrange's taps as exact polynomials in x, for the delay origin + step * x."""
    index = np.arange(taps)
    matrix = np.zeros((taps, taps))
    matrix[0] = 1
    for k in index:
        others = index != k
        product = (origin - k) * matrix[:, others]
        product[1:] += step * matrix[:-1, others]
        matrix[:, others] = product / (index[others] - k)
    return matrix + 0.0  # no negative zeros


def polynomial_fit(design: Callable[[Array], Array], degree: int, modified: bool) -> Array:
    """Interpolates `design`, a row for each u in 0..1, at Chebyshev points.

    The points are stretched to include both ends, so a moving delay meets no step as it passes a whole sample.
    """
    fitted = min(degree, _USEFUL_DEGREE)
    points = np.sin(np.pi * (np.arange(fitted + 1) - fitted / 2) / (fitted + 1))
    points /= points[-1] or 1
    series = np.linalg.solve(chebyshev.chebvander(points, fitted), design((points + 1) / 2))
    domain = [-1, 1] if modified else [0, 1]
    to_powers = np.zeros((fitted + 1, fitted + 1))
    for k in range(fitted + 1):
        to_powers[: k + 1, k] = Chebyshev.basis(k, domain).convert(kind=Polynomial).coef
    return _padded(to_powers @ series, degree)


def _padded(matrix: Array, degree: int) -> Array:
    return np.pad(matrix, ((0, degree + 1 - len(matrix)), (0, 0)))
