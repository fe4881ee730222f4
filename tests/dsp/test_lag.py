import numpy as np
import pytest

from rtfd.dsp.lag import find_lag
from tests.support.signals import noise


def partials(t):
    """A sound that is known at every time, and so after any delay."""
    random = np.random.default_rng(1)
    omegas, phases = random.uniform(0.02, 2.6, 300), random.uniform(0, 7, 300)
    return np.exp(-(((t - 1500) / 300) ** 2)) * np.sin(t[:, None] * omegas + phases).sum(axis=1)


@pytest.mark.parametrize(("lag", "gain"), [(0, 1), (12.37, 0.5), (700.5, -0.01), (-333.81, 2), (2500.25, 1)])
def test_a_copy_is_found_with_its_fraction_and_its_gain(lag, gain):
    found = find_lag(partials(np.arange(3000)), gain * partials(np.arange(6000) - lag))
    assert found[:3] == pytest.approx((lag, gain, 1), abs=1e-4)


def test_noise_hardly_moves_it_and_shows_in_the_likeness():
    x = noise(0.2)
    y = noise(1, seed=1)
    y[777 : 777 + len(x)] += x
    assert find_lag(x, y)[:3] == pytest.approx((777, 1, np.sqrt(0.5)), abs=0.03)


def test_silence_a_click_and_another_sound_are_not_alike():
    assert find_lag(noise(0.2), np.zeros(500)).likeness == 0
    assert find_lag(noise(0.2), np.eye(1, 48000, 20000)[0]).likeness < 0.06
    assert find_lag(noise(0.2), noise(1, seed=1)).likeness < 0.06
