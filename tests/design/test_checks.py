import math

import numpy as np
import pytest

from rtfd import design

BANDED = [design.windowed_sinc, design.spline, design.least_squares, design.oetken, design.minimax, design.allpass]
ALL = [*BANDED, design.lagrange, design.series, design.thiran, design.thiran_allpole, design.continued_fraction]


@pytest.mark.parametrize("function", ALL)
def test_a_bad_order_or_delay_is_refused_with_the_range(function):
    for order in [0, -1, 2.5, 513, 10**5000, math.nan, math.inf, "3", None, True]:
        with pytest.raises(ValueError, match="order must be a whole number from 1 to 512"):
            function(order, 2.5)
    for delay in [-0.1, math.nan, math.inf, "2.5", None, 2.5j, [2.5], np.array([2.5, 2.6])]:
        with pytest.raises(ValueError, match=r"delay must be in the range [02] <"):
            function(3, delay)


@pytest.mark.parametrize("function", ALL)
def test_numpy_numbers_are_numbers(function):
    assert function(np.int64(3), np.float32(2.5))[0].tolist() == function(3.0, np.array(2.5))[0].tolist()


@pytest.mark.parametrize("function", BANDED)
def test_a_bad_band_is_refused(function):
    for band in [0, -0.5, 1.01, 20000, math.nan, None]:
        with pytest.raises(ValueError, match="0 < band <"):
            function(3, 2.5, band=band)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design.lagrange(3, 3.01), "0 <= delay <= 3"),
        (lambda: design.thiran(5, 4), "4 < delay"),
        (lambda: design.thiran(5, 4 + 1e-15), "4 < delay"),
        (lambda: design.allpass(5, 3.5), "4 < delay"),
        (lambda: design.allpass(5, 7), "4 < delay <= "),
        (lambda: design.thiran(5, 4.5, 4), "prototype must be a whole number from 5"),
        (lambda: design.oetken(4, 2.2), "odd order"),
        (lambda: design.minimax(4, 2.2, 1), "0 < band < 1"),
        (lambda: design.allpass(5, 4.5, criterion="minmax"), "Did you mean 'minimax'"),
        (lambda: design.continued_fraction(5, 4.5, "H"), "G, K"),
        (lambda: design.spline(9, 4.5, stop=0.5), "0.8 <= stop <= 1.2"),
        (lambda: design.windowed_sinc(9, 4.5, window="han2"), "get_window"),
        (lambda: design.windowed_sinc(9, 4.5, window=("gaussian", math.nan)), "get_window"),
        (lambda: design.windowed_sinc(1, 0.5, window="hann"), "passes nothing"),
        (lambda: design.farrow(design.thiran, 5), "needs a FIR design"),
        (lambda: design.farrow("minimax", 5), "design function"),
        (lambda: design.farrow(design.minimax, 5, degree=-1), "degree must be"),
    ],
)
def test_a_refusal_says_what_would_work(call, message):
    with pytest.raises(ValueError, match=message):
        call()
