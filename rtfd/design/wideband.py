"""Allpass filters that are optimal over a band.

With S = sum of a[k] sin((k + d/2) w), C the same in cosines and d = delay - order, the phase error is 2 atan(S / C).
"""

from dataclasses import dataclass

import numpy as np

from rtfd.design.checks import Array, Filter, one_of, valid_band, valid_order
from rtfd.design.fitting import band_quadrature, cells_around, on_arc, smallest_solution, summits
from rtfd.design.flat import allpass_delay
from rtfd.design.stability import stable_denominator

# The magnitude of the complex error is 2 sin(phase error / 2), so the minimax filter is the equiripple one.
CRITERIA = ("ls_phase", "ls_phase_delay", "equiripple_phase", "equiripple_phase_delay", "minimax")
_NOISE = 1e-11
_NEAR_DC = 1e-6  # stands in for 0, where the phase delay is 0 / 0


@dataclass(frozen=True)
class _Problem:
    order: int
    excess: float
    band: float
    of_phase_delay: bool

    def scale(self, omega: Array) -> Array:
        """The phase error that counts as one unit of error."""
        return omega / (np.pi * self.band) if self.of_phase_delay else np.ones_like(omega)

    def angles(self, omega: Array) -> Array:
        return np.asarray(np.outer(omega, np.arange(self.order + 1) + self.excess / 2))

    def error(self, a: Array, omega: Array) -> Array:
        sums = np.polyval(a[::-1], np.exp(1j * omega)) * np.exp(0.5j * self.excess * omega)
        return np.asarray(2 * np.angle(sums) / self.scale(omega))

    def least_squares(self) -> Array:
        omega, weights = band_quadrature(3 * self.order + 32, self.band)
        sines = np.sin(self.angles(omega)) * (np.sqrt(weights) / self.scale(omega))[:, None]
        return np.concatenate([[1.0], smallest_solution(sines[:, 1:], -sines[:, 0])])

    def levelled(self, a: Array, omega: Array, signs: Array) -> tuple[Array, float]:
        """The filter near `a` whose error is `signs` times one ripple at `omega`, by Newton's method."""
        ripple, scale = 0.0, self.scale(omega)
        for _ in range(8):
            angles = self.angles(omega) - (signs * scale * ripple / 2)[:, None]
            sines = np.sin(angles) / scale[:, None]
            slopes = np.column_stack([sines[:, 1:], -signs * (np.cos(angles) @ a) / 2])
            step = smallest_solution(slopes, -sines @ a)
            a, ripple = a + np.concatenate([[0], step[:-1]]), ripple + step[-1]
            if abs(step[-1]) < 1e-4 * abs(ripple) + _NOISE:
                break
        return a, ripple

    def equiripple(self) -> Array:
        """Remez's exchange. The phase error is odd in frequency and the phase delay error even, hence the starts."""
        index = np.arange(self.order + 1)
        signs = np.where(index % 2, -1.0, 1.0)
        peaks = index / self.order if self.of_phase_delay else (2 * index + 1) / (2 * self.order + 1)
        peaks[0] = max(peaks[0], _NEAR_DC)
        a = best = self.least_squares()
        everywhere = on_arc(np.linspace(_NEAR_DC, 1, 32 * self.order + 32), self.band)
        least = np.abs(self.error(a, everywhere)).max()
        for _ in range(40 if least > _NOISE else 0):
            a, ripple = self.levelled(a, on_arc(peaks, self.band), signs)
            worst = np.abs(self.error(a, everywhere)).max()
            if worst < least:
                best, least = a, worst
            if worst < 1.0005 * abs(ripple) + _NOISE:
                break
            cells = cells_around(peaks)
            heights = np.sign(ripple) * signs[:, None] * self.error(a, on_arc(cells, self.band))
            peaks = summits(cells, heights)
            peaks[-1] = 1
            if self.of_phase_delay and heights[0].argmax() == 0:
                peaks[0] = _NEAR_DC
        return best


def allpass(order: int, delay: float, band: float = 0.8, criterion: str = "ls_phase") -> Filter:
    """The allpass with the least squared ("ls_") or peak ("equiripple_") error of "phase" or "phase_delay".

    "minimax" is the least peak of the complex error. The delay is above order - 1, and not far above order / band:
    a stable allpass lags by order * pi at the Nyquist frequency, and by less below it.
    """
    order = valid_order(order)
    least_squares = one_of("criterion", criterion, CRITERIA).startswith("ls_")
    band = valid_band(band, may_be_full=least_squares)

    def design(at: float) -> Array:
        if at == order:
            return np.eye(1, order + 1).ravel()
        if at * band > order + 0.5:  # every stable filter is a quarter of a turn out at the band's edge
            return np.zeros(order + 1)
        problem = _Problem(order, at - order, band, criterion.endswith("delay"))
        return problem.least_squares() if least_squares else problem.equiripple()

    name = f"The {criterion} allpass of order {order} over the band {band:g}"
    a = stable_denominator(design, allpass_delay(order, delay), order - 1, order, name)
    return a[::-1].copy(), a
