"""The tremolo, whose gain is heard in a steady input."""

import numpy as np
import pytest

import rtfd
from tests.nodes.test_sync import place, play
from tests.support.signals import RATE, node, noise, times

STEADY = np.full(RATE, 0.5)


@pytest.mark.parametrize("depth", [0.3, 1])
def test_the_gain_swings_between_one_and_what_the_depth_leaves(depth):
    gains = rtfd.render(node("tremolo", rate="7 Hz", depth=f"{100 * depth:g}%", stereo_phase="180 deg"), STEADY) / 0.5
    wave = np.outer(np.sin(2 * np.pi * 7 * times(1)), [1, -1])
    np.testing.assert_allclose(gains, 1 - depth * (1 - wave) / 2, atol=1e-6)


def test_with_no_depth_it_changes_nothing():
    audio = noise(0.2, channels=2)
    np.testing.assert_array_equal(rtfd.render(node("tremolo", depth="0%"), audio), audio)


def test_a_square_in_sync_is_open_for_the_first_half_of_each_beat():
    patch = node("tremolo", rate="1/4", depth="100%", shape="square", sync=True)
    gains, beat = play(patch, STEADY, {0: place(5.3, 150)})[:, 0] / 0.5, (5.3 + 2.5 * times(1)) % 1
    np.testing.assert_allclose(gains[abs(beat - 0.25) < 0.22], 1, atol=1e-6)
    np.testing.assert_allclose(gains[abs(beat - 0.75) < 0.22], 0, atol=1e-6)
