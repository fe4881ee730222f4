import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import freqz, group_delay

from rtfd import design

CRITERIA = ["ls_phase", "ls_phase_delay", "equiripple_phase", "equiripple_phase_delay", "minimax"]


def radius(a):
    return np.abs(np.roots(a)).max()


@pytest.mark.parametrize(("order", "delay"), [(1, 0.01), (3, 2.4), (5, 12.5), (20, 20.3)])
def test_thiran_is_the_closed_form(order, delay):
    d, n = delay - order, np.arange(order + 1)
    expected = [(-1) ** k * math.comb(order, k) * np.prod((d + n) / (d + k + n)) for k in n]
    b, a = design.thiran(order, delay)
    assert a == pytest.approx(expected, rel=1e-12)
    assert b.tolist() == a[::-1].tolist()


@given(st.integers(1, 40), st.floats(-0.999, 3))
def test_g_equals_thiran(order, excess):
    for ours, expected in zip(
        *(f(order, order + excess) for f in (design.continued_fraction, design.thiran)), strict=True
    ):
        assert ours == pytest.approx(expected, rel=1e-9, abs=1e-15)


@pytest.mark.parametrize(("order", "delay"), [(1, 0.4), (2, 0.6), (5, 4), (5, 4.5), (12, 13.2)])
def test_k_is_the_continued_fraction(order, delay):
    omega = np.linspace(0, 2.5, 20)
    x = np.exp(-1j * omega) - 1
    tail = 2 * order - 1
    for k in range(order - 1, 0, -1):
        tail = 2 * k - 1 - (delay - k) * x / (2 + (delay + k) * x / tail)
    assert freqz(*design.continued_fraction(order, delay, "K"), omega)[1] == pytest.approx(1 + delay * x / tail)


@pytest.mark.parametrize("order", [2, 3, 5, 12, 40])
def test_k_is_accepted_until_a_pole_meets_the_unit_circle(order):
    with pytest.raises(ValueError, match="range") as refusal:
        design.continued_fraction(order, order - 1.5, "K")
    lowest = float(re.search(r"range (\S+) <", str(refusal.value))[1])
    assert 0.995 < radius(design.continued_fraction(order, lowest + 2e-4, "K")[1]) < 1


@pytest.mark.parametrize(("order", "delay"), [(1, 0.5), (10, 0.5), (10, 0.01), (4, 6), (3, 0)])
def test_allpole_has_unit_gain_and_the_delay_at_dc(order, delay):
    b, a = design.thiran_allpole(order, delay)
    assert (len(b), len(a)) == (1, order + 1)
    assert b[0] / a.sum() == pytest.approx(1)
    assert group_delay((b, a), [0])[1][0] == pytest.approx(delay)
    assert radius(a) < 1


def test_a_long_prototype_does_not_overflow(peak_db):
    assert peak_db(design.thiran(200, 199.5, 5000), 199.5, 0.9) < -100


@pytest.mark.parametrize("criterion", CRITERIA)
def test_allpass_at_its_order_is_a_plain_delay(criterion):
    b, a = design.allpass(3, 3, criterion=criterion)
    assert (b.tolist(), a.tolist()) == ([0, 0, 0, 1], [1, 0, 0, 0])


@given(st.integers(1, 40), st.floats(-0.99, 0.5), st.floats(0.02, 0.98), st.sampled_from(CRITERIA))
def test_allpass_is_stable_wherever_its_phase_can_reach(order, excess, band, criterion):
    delay = min(order + excess, order / band)
    b, a = design.allpass(order, delay, band, criterion)
    assert radius(a) < 1
    assert b.tolist() == a[::-1].tolist()


@pytest.mark.parametrize("criterion", ["minimax", "equiripple_phase_delay"])
@pytest.mark.parametrize(("order", "delay", "band"), [(1, 0.3, 0.5), (4, 4.4, 0.6), (9, 8.1, 0.9), (30, 29.7, 0.95)])
def test_the_error_alternates_as_only_the_optimum_does(criterion, order, delay, band):
    omega = np.linspace(1e-4, np.pi * band, 8000)
    error = np.angle(freqz(*design.allpass(order, delay, band, criterion), omega)[1] * np.exp(1j * omega * delay))
    error /= omega if criterion.endswith("delay") else 1
    signs = np.sign(error[np.abs(error) > 0.99 * np.abs(error).max()])
    assert np.count_nonzero(np.diff(signs)) >= order


@pytest.mark.parametrize("criterion", CRITERIA)
def test_more_poles_than_the_band_needs_do_no_harm(peak_db, criterion):
    b, a = design.allpass(60, 59.6, 0.4, criterion)
    assert peak_db((b, a), 59.6, 0.4) < -200
    assert radius(a) < 0.99


@pytest.mark.parametrize(
    "function",
    [
        lambda delay: design.thiran(8, delay),
        lambda delay: design.thiran(10, delay, 100),
        lambda delay: design.thiran_allpole(10, delay),
        lambda delay: design.continued_fraction(8, delay, "K"),
        lambda delay: design.allpass(10, delay, 0.9),
        lambda delay: design.allpass(10, delay, 0.9, "minimax"),
    ],
)
@pytest.mark.parametrize("delay", [5000, 1e308])
def test_too_long_a_delay_is_refused_with_one_that_works(function, delay):
    with pytest.raises(ValueError, match="range") as refusal:
        function(delay)
    assert radius(function(float(re.search(r"<= (\S+)", str(refusal.value))[1]))[1]) < 1
