import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polyval
from scipy import signal
from scipy.optimize import linprog
from scipy.special import binom

from rtfd import design

INTERPOLATORS = [
    design.lagrange,
    design.series,
    design.windowed_sinc,
    design.least_squares,
    design.oetken,
    design.minimax,
]


@pytest.mark.parametrize("function", INTERPOLATORS)
@pytest.mark.parametrize("delay", [0, 3, 7.0])
def test_a_whole_delay_is_an_impulse(function, delay):
    b, a = function(7, delay)
    assert b.tolist() == np.eye(8)[int(delay)].tolist()
    assert a.tolist() == [1]


@pytest.mark.parametrize(("order", "delay"), [(1, 0.3), (4, 0.5), (9, 4.5), (40, 20.2), (512, 256.3)])
def test_lagrange_is_a_binomially_windowed_sinc(order, delay):
    n = np.arange(order + 1)
    scale = (-1) ** order * np.pi * (order + 1) / np.sin(np.pi * delay) * binom(delay, order + 1)
    assert design.lagrange(order, delay)[0] == pytest.approx(scale * binom(order, n) * np.sinc(n - delay), rel=1e-9)


@given(st.integers(1, 100), st.floats(0, 1))
def test_series_equals_lagrange(order, position):
    expected = design.lagrange(order, position * order)[0]
    largest = max(np.abs(design.lagrange(order, 0.5)[0]).max() * 1e-19, 1e-13)  # the delay is held to 2 ** -64
    assert design.series(order, position * order)[0] == pytest.approx(expected, rel=1e-10, abs=largest * 10)


@given(st.integers(1, 20), st.floats(0, 1), st.booleans())
def test_farrow_equals_lagrange(order, u, modified):
    taps = polyval(2 * u - 1 if modified else u, design.farrow(design.lagrange, order, modified=modified))
    assert taps == pytest.approx(design.lagrange(order, (order - 1) / 2 + u)[0], abs=1e-13)


@pytest.mark.parametrize("function", [*INTERPOLATORS, design.spline])
def test_modified_farrow_follows_its_design_with_linear_phase_subfilters(function):
    matrix = design.farrow(function, 11, modified=True)
    assert polyval(2 * 5.3 - 11, matrix) == pytest.approx(function(11, 5.3)[0], abs=1e-4)
    assert matrix[:, ::-1] == pytest.approx(matrix * (-1) ** np.arange(len(matrix))[:, None], abs=1e-9)


def test_farrow_passes_settings_on():
    matrix = design.farrow(design.least_squares, 6, degree=12, band=0.5)
    assert matrix.shape == (13, 7)
    assert polyval(0.9, matrix) == pytest.approx(design.least_squares(6, 3.4, 0.5)[0], abs=1e-9)


@pytest.mark.parametrize(("order", "delay", "band"), [(9, 4.5, 0.8), (6, 1.2, 0.6), (30, 15.3, 0.95), (8, 3.3, 1)])
def test_least_squares_solves_the_normal_equations(order, delay, band):
    n = np.arange(order + 1)
    expected = np.linalg.solve(np.sinc(band * (n[:, None] - n)), np.sinc(band * (n - delay)))
    assert design.least_squares(order, delay, band)[0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("function", [design.oetken, design.minimax])
@pytest.mark.parametrize(("order", "band"), [(3, 0.5), (15, 0.7), (31, 0.9)])
def test_the_half_sample_filter_is_scipys_remez(function, order, band):
    expected = signal.remez(order + 1, [0, band / 2], [1], grid_density=256)
    assert function(order, order / 2, band)[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("order", "delay", "band"), [(2, 0.8, 0.5), (8, 4.3, 0.8), (7, 1.4, 0.7), (15, 0.1, 0.95)])
def test_minimax_matches_a_linear_program(peak_db, order, delay, band):
    omega, angle = (grid.ravel() for grid in np.meshgrid(np.linspace(0, np.pi * band, 200), np.arange(32) * np.pi / 16))
    left = np.column_stack([np.cos(np.outer(omega, np.arange(order + 1)) + angle[:, None]), -np.ones(len(omega))])
    bound = linprog(np.eye(order + 2)[-1], left, np.cos(omega * delay + angle), bounds=(None, None)).fun
    assert peak_db(design.minimax(order, delay, band), delay, band) == pytest.approx(20 * np.log10(bound), abs=0.1)


@pytest.mark.parametrize("function", [design.windowed_sinc, design.least_squares, design.oetken, design.minimax])
@pytest.mark.parametrize(("order", "band"), [(31, 0.2), (101, 0.5), (255, 0.9)])
def test_more_taps_than_the_band_needs_do_no_harm(peak_db, function, order, band):
    b, a = function(order, order / 2 + 0.3, band)
    assert peak_db((b, a), order / 2 + 0.3, band) < (-180 if function is design.windowed_sinc else -200)
    assert np.abs(np.fft.rfft(b, 4096)).max() < 1.01


@pytest.mark.parametrize("window", ["hann", ("chebwin", 60), ("kaiser", 5.0), "kaiser"])
def test_a_window_follows_the_delay(peak_db, window):
    assert peak_db(design.windowed_sinc(31, 15.9, 0.6, window), 15.9, 0.6) < -50


def test_a_centred_window_is_scipys():
    expected = np.sinc(np.arange(10) - 4.5) * signal.get_window("hamming", 10, fftbins=False)
    assert design.windowed_sinc(9, 4.5, window="hamming")[0] == pytest.approx(expected / expected.sum())


def test_spline_is_a_lowpass_with_the_edges_asked_for():
    gain = np.abs(signal.freqz(*design.spline(200, 100.3, band=0.4, stop=0.6), [0.35, 0.5, 0.65], fs=2)[1])
    assert gain == pytest.approx([1, 0.5, 0], abs=1e-3)
