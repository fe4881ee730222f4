import subprocess
import sys

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from rtfd.design.tables import METHODS, farrow_fit, phase_table


def worst_db(table, band):
    taps = table.shape[1]
    omega = np.linspace(0, np.pi * band, 2000)
    ideal = np.exp(-1j * np.outer((taps - 2) / 2 + np.linspace(0, 1, len(table)), omega))
    return 20 * np.log10(np.abs(table @ np.exp(-1j * np.outer(np.arange(taps), omega)) - ideal).max())


@pytest.mark.parametrize(
    ("method", "rate", "expected"),
    [
        ("sinc", 48000, [-21, -40, -59, -78, -116, -154]),
        ("minimax", 48000, [-22, -43, -63, -83, -121, -159]),
        ("minimax", 44100, [-13, -26, -37, -49, -71, -92]),
    ],
)
def test_worst_fraction_to_20_khz(method, rate, expected):
    band = 40000 / rate
    measured = [worst_db(phase_table(method, taps, 32, band), band) for taps in (8, 16, 24, 32, 48, 64)]
    assert measured == pytest.approx(expected, abs=0.55)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("taps", [2, 3, 8, 17, 64, 127, 128])
def test_whole_delays_are_impulses_and_the_gain_is_bounded(method, taps):
    if method == "oetken" and taps % 2:
        with pytest.raises(ValueError, match="even number of taps"):
            phase_table(method, taps, 8, 0.5)
        return
    for band in (0.3, 0.7, 0.95):
        table = phase_table(method, taps, 8, band)
        assert table.shape == (9, taps)
        for phase in [4] if taps % 2 else [0, 8]:
            assert table[phase].tolist() == np.eye(taps)[int((taps - 2) / 2 + phase / 8)].tolist()
        # The ripple in the band is the only gain above 1, give or take a short window's overshoot.
        assert np.abs(np.fft.rfft(table, 2048)).max() < 1.01 + 10 ** (worst_db(table, band) / 20)


@pytest.mark.parametrize("modified", [False, True])
def test_a_degree_8_fit_is_accurate_and_exact_at_its_ends(modified):
    u = np.linspace(0, 1, 41)
    table = polyval(2 * u - 1 if modified else u, farrow_fit("minimax", 64, 8, 5 / 6, modified)).T
    assert worst_db(table, 5 / 6) < -137
    assert table[[0, -1]] == pytest.approx(np.eye(64)[31:33], abs=1e-12)


def test_cubic_lagrange_has_the_textbook_matrix():
    expected = [[0, 6, 0, 0], [-2, -3, 6, -1], [3, -6, 3, 0], [-1, 3, -3, 1]]
    assert 6 * farrow_fit("lagrange", 4, 3, 0.8, False) == pytest.approx(np.array(expected))


def test_tables_do_not_import_scipy():
    code = "import sys, rtfd.design.tables as t; [t.phase_table(m, 8, 4, 0.8) for m in t.METHODS]"
    subprocess.run([sys.executable, "-c", code + "; assert 'scipy' not in sys.modules"], check=True)
