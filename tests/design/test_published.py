"""The papers' figures, as recomputed independently of this code."""

import numpy as np
import pytest
from scipy.signal import argrelmax, freqz, group_delay

from rtfd import design


@pytest.mark.parametrize(
    ("function", "order", "settings", "expected"),
    [
        (design.lagrange, 9, {}, -9.67),
        (design.windowed_sinc, 9, {}, -18.81),
        (design.spline, 9, {}, -22.65),
        (design.least_squares, 9, {}, -25.10),
        (design.oetken, 9, {}, -32.85),
        (design.minimax, 9, {}, -32.85),
        (design.thiran, 5, {}, -12.83),
        (design.allpass, 5, {}, -35.32),
        (design.allpass, 5, {"criterion": "ls_phase_delay"}, -32.11),
        # A reweighting that stops early gives -45.79; ours runs to the optimum.
        (design.allpass, 5, {"criterion": "equiripple_phase"}, -46.21),
        (design.allpass, 5, {"criterion": "minimax"}, -46.21),
        (design.allpass, 5, {"criterion": "equiripple_phase_delay"}, -42.52),
        (design.continued_fraction, 5, {"kind": "K"}, -12.34),
    ],
)
def test_comparison_at_four_and_a_half_samples(peak_db, function, order, settings, expected):
    assert peak_db(function(order, 4.5, **settings), 4.5) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("order", "prototype", "bandwidth", "peak", "within"),
    [
        (5, 19, 0.40034, -42.063, (1e-5, 1e-3)),
        (10, 100, 0.4604, -36.27, (1e-4, 0.01)),
        (50, 500, 0.458, -86, (1e-3, 0.5)),
    ],
)
def test_truncated_thiran(order, prototype, bandwidth, peak, within):
    omega, response = freqz(*design.thiran(order, order - 0.5, prototype), 1 << 17)
    error = np.abs(response - np.exp(-1j * omega * (order - 0.5)))
    lobe = error[argrelmax(error)].max()
    assert 20 * np.log10(lobe) == pytest.approx(peak, abs=within[1])
    assert omega[error <= lobe].max() / (2 * np.pi) == pytest.approx(bandwidth, abs=within[0])


def test_truncated_thiran_is_not_exact_at_dc_and_is_worse_above_its_order(peak_db):
    assert group_delay(design.thiran(5, 4.5, 19), [0])[1][0] == pytest.approx(4.480, abs=5e-4)
    assert peak_db(design.thiran(5, 5.5, 19), 5.5) == pytest.approx(-17.1, abs=0.1)


def test_the_misprinted_thiran_coefficient():
    assert design.thiran(10, 9.5)[1][10] == pytest.approx(-7.054e-8, rel=1e-3)
    assert design.thiran(8, 7.5)[1][8] == pytest.approx(-1.427e-6, rel=1e-3)


@pytest.mark.parametrize(("first", "expected"), [(4.5, -22.1), (4.1, -43.8)])
def test_the_one_sample_range_of_a_wideband_allpass(peak_db, first, expected):
    delays = first + np.linspace(0, 1, 11)
    worst = max(peak_db(design.allpass(5, delay, criterion="minimax"), delay) for delay in delays)
    assert worst == pytest.approx(expected, abs=0.1)
