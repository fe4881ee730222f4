"""FIR designs for many delays at once, one row of taps for each. Uses numpy only, and trusts its arguments."""

from collections.abc import Callable

import numpy as np

from rtfd.design.checks import Array
from rtfd.design.fitting import band_quadrature, cells_around, on_arc, smallest_solution, summits

_LARGEST_BETA = 30.0  # sidelobes are at the rounding level by here
_NOISE = 1e-13
_LAWSON_FLOOR = 1e-9
_LAWSON_WORK = 1_000_000  # rounds times taps squared: a few seconds at most


def _offsets(taps: int, delays: Array) -> Array:
    return np.arange(taps) - delays[:, None]


def _unit_gain(rows: Array) -> Array:
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


def with_impulses(rows: Array, delays: Array) -> Array:
    """Makes the rows at whole delays exact."""
    at_tap = _offsets(rows.shape[1], delays) == 0
    return np.where(at_tap.any(axis=1, keepdims=True), at_tap, rows)


def _errors(rows: Array, delays: Array, omega: Array) -> Array:
    phasors = np.exp(-1j * np.outer(np.arange(rows.shape[1]), omega))
    return np.asarray(np.abs(rows @ phasors - np.exp(-1j * np.outer(delays, omega))))


def _best_setting(design: Callable[[Array, Array], Array], settings: Array, taps: int, band: float) -> float:
    """The setting with the least peak error over the central interval, which is symmetric about its middle."""
    fractions = (taps - 2) / 2 + np.array([0.0, 0.125, 0.25, 0.375, 0.5])
    delays = np.tile(fractions, len(settings))
    rows = design(delays, np.repeat(settings, len(fractions))[:, None])
    errors = _errors(rows, delays, on_arc(np.linspace(0, 1, 4 * taps + 16), band))
    return float(settings[np.argmin(errors.reshape(len(settings), -1).max(axis=1))])


def lagrange_rows(taps: int, delays: Array) -> Array:
    index = np.arange(taps)
    rows = np.ones((len(delays), taps))
    for k in index:
        factors = (delays[:, None] - k) / np.where(index == k, 1, index - k)
        factors[:, k] = 1
        rows *= factors
    return rows + 0.0  # no negative zeros


def kaiser_rows(taps: int, delays: Array, beta: float | Array) -> Array:
    """The window is centred on the delay, and is zero for taps beyond its reach."""
    offsets = _offsets(taps, delays)
    inside = 1 - (2 * offsets / taps) ** 2
    window = np.where(inside >= 0, np.i0(beta * np.sqrt(np.abs(inside))) / np.i0(beta), 0)
    return np.asarray(np.sinc(offsets) * window)


def main_lobe_beta(taps: int, band: float) -> float:
    """The Kaiser window whose main lobe just fills the gap between the band and its image."""
    return min(np.pi / 2 * taps * (1 - band), _LARGEST_BETA)


def best_beta(taps: int, band: float) -> float:
    beta = main_lobe_beta(taps, band)
    for reach in (1.5, 0.15, 0.015):
        candidates = np.maximum(beta + np.linspace(-reach, reach, 21), 0)
        beta = _best_setting(lambda delays, betas: kaiser_rows(taps, delays, betas), candidates, taps, band)
    return beta


def spline_rows(taps: int, delays: Array, band: float, stop: float, power: float | Array) -> Array:
    offsets = _offsets(taps, delays)
    return _unit_gain(np.sinc((stop + band) / 2 * offsets) * np.sinc((stop - band) / 2 * offsets / power) ** power)


def interpolating_spline_rows(taps: int, delays: Array, band: float) -> Array:
    """A transition centred on the Nyquist frequency, so that the rows approach an impulse at whole delays."""
    powers = np.arange(1.0, taps // 4 + 3)
    power = _best_setting(lambda at, each: spline_rows(taps, at, band, 2 - band, each), powers, taps, band)
    return spline_rows(taps, delays, band, 2 - band, power)


def _fit(taps: int, delays: Array, band: float, omega: Array, weights: Array) -> Array:
    """Weighted least squares at the frequencies `omega`, as a correction to a Kaiser sinc.

    When a filter is longer than its band needs, the sinc, and not rounding noise, then sets the gain outside the band.
    """
    scale = np.tile(np.sqrt(weights / weights.sum()), 2)[:, None]

    def responses(times: Array) -> Array:
        angles = np.outer(omega, times - (taps - 1) / 2)
        return np.asarray(scale * np.vstack([np.cos(angles), np.sin(angles)]))

    basis = responses(np.arange(taps, dtype=np.float64))
    start = kaiser_rows(taps, delays, main_lobe_beta(taps, band)).T
    correction = smallest_solution(basis, responses(delays) - basis @ start)
    return np.ascontiguousarray((start + correction).T)


def least_squares_rows(taps: int, delays: Array, band: float) -> Array:
    # The normal equations would square the condition number and stall near -150 dB.
    return _fit(taps, delays, band, *band_quadrature(2 * taps + 32, band))


def _levelling_weights(omega: Array) -> Array:
    """The weights under which least squares errs equally at taps + 1 frequencies: these and their negatives."""
    everywhere = np.concatenate([omega, -omega[omega > 0]])
    chords = np.abs(np.sin((omega[:, None] - everywhere) / 2))
    logs = -np.log(np.where(chords > 0, chords, 1)).sum(axis=1)
    return np.asarray(np.exp(logs - logs.max()) * np.where(omega > 0, 2, 1))


def _error_peaks(taps: int, delay: float, band: float) -> Array:
    """Where the minimax filter's error peaks, as positions on the arc, by the complex form of Remez's exchange."""
    delays = np.array([delay])
    peaks = np.arange(taps % 2, taps + 1, 2) / taps
    best, least = peaks, np.inf
    for _ in range(30):
        omega = on_arc(peaks, band)
        row = _fit(taps, delays, band, omega, _levelling_weights(omega))
        cells = cells_around(peaks)
        errors = _errors(row, delays, on_arc(cells.ravel(), band)).reshape(cells.shape)
        levelled = _errors(row, delays, omega).min()  # no filter can do better than this
        worst = max(errors.max(), levelled)
        if worst >= least:
            break
        best, least = peaks, worst
        if worst < 1.0005 * levelled + 10 * _NOISE:
            break
        peaks = summits(cells, errors)
        peaks[0], peaks[-1] = (peaks[0] if taps % 2 else 0), 1
    return best


def minimax_rows(taps: int, delays: Array, band: float, optimal_at: float) -> Array:
    """The optimum at the delay `optimal_at`. The error's peaks hardly move with the delay, so near it all but so."""
    omega = on_arc(_error_peaks(taps, optimal_at, band), band)
    return _fit(taps, delays, band, omega, _levelling_weights(omega))


def minimax_row(taps: int, delay: float, band: float) -> Array:
    """The optimum at one delay, with shape (1, taps).

    Far from the centre the error can have more peaks than the exchange follows; Lawson's reweighting then finishes.
    """
    delays = np.array([delay])
    if delay == round(delay):
        return np.eye(1, taps, round(delay))
    peaks = on_arc(_error_peaks(taps, delay, band), band)
    weights = _levelling_weights(peaks)
    best = _fit(taps, delays, band, peaks, weights)
    omega = on_arc(np.linspace(0, 1, 8 * taps + 64), band)
    bound, least = _errors(best, delays, peaks).min(), _errors(best, delays, omega).max()
    weights = np.ones_like(omega)
    for _ in range(min(300, _LAWSON_WORK // taps**2) if least > 1.002 * bound + _LAWSON_FLOOR else 0):
        row = _fit(taps, delays, band, omega, weights)
        errors = _errors(row, delays, omega)[0]
        if errors.max() < least:
            best, least = row, errors.max()
        weights *= errors / (weights @ errors)
    return best


def oetken_rows(taps: int, delays: Array, band: float) -> Array:
    """Exact at the frequencies where the equiripple half-sample filter is exact. `taps` is even."""
    centre = (taps - 1) / 2
    peaks = _error_peaks(taps, centre, band)
    omega = on_arc(peaks, band)
    prototype = _fit(taps, np.array([centre]), band, omega, _levelling_weights(omega))[0]

    def error(position: Array) -> Array:
        return np.asarray(np.cos(np.outer(on_arc(position, band), np.arange(taps) - centre)) @ prototype - 1)

    low, high = peaks[:-1], peaks[1:]
    at_peaks = error(peaks)
    # An error at the rounding level has no zeros to find; halfway between the peaks serves then.
    if np.all(at_peaks[:-1] * at_peaks[1:] < -(_NOISE**2)):
        for _ in range(30):
            middle = (low + high) / 2
            same_side = error(middle) * at_peaks[:-1] > 0
            low, high = np.where(same_side, middle, low), np.where(same_side, high, middle)
    return _fit(taps, delays, band, on_arc((low + high) / 2, band), np.ones(taps // 2))
