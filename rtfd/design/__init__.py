"""Fractional delay filter design.

Each design takes the order and the total delay in samples, and returns `(b, a)` as `scipy.signal` expects.
`band` is a fraction of the Nyquist frequency. An unstable or meaningless request is a `ValueError`.
"""

from rtfd.design.fir import farrow, lagrange, least_squares, minimax, oetken, spline, windowed_sinc
from rtfd.design.flat import thiran, thiran_allpole
from rtfd.design.pade import continued_fraction, series
from rtfd.design.wideband import allpass

__all__ = [
    "allpass",
    "continued_fraction",
    "farrow",
    "lagrange",
    "least_squares",
    "minimax",
    "oetken",
    "series",
    "spline",
    "thiran",
    "thiran_allpole",
    "windowed_sinc",
]
