"""Work that is skipped while it would change nothing must be made up for when it would."""

import numpy as np
import pytest

import rtfd
from tests.support.signals import RATE, cc, node, noise, sine, times


@pytest.mark.parametrize("values", [{"damping": "40%"}, {"through_zero": True}])
def test_a_flangers_sides_may_part_at_any_frame(values):
    """The offset is for the detector, whose memory the right side takes over too."""
    patch, x = node("flanger", feedback="80%", **values), noise(0.5, channels=2, level=0.1) + np.float32(0.05)
    x[:15003, 1] = x[:15003, 0]
    alone = np.stack([rtfd.render(patch, side)[:, 0] for side in x.T], axis=1)
    for block in (128, 7):
        np.testing.assert_array_equal(rtfd.render(patch, x, block=block), alone)


def test_a_resting_lfo_wakes_for_a_knob_and_two_sweeps_keep_apart():
    patch = rtfd.loads("""
nodes:
  slow: {type: lfo, rate: 1 Hz}
  fast: {type: lfo, rate: 3 Hz}
  first: {type: delay, time: 480 samples}
  second: {type: delay, time: 480 samples}
modulate: [{from: slow, to: first.time, depth: 96 samples}, {from: fast, to: second.time, depth: 20 samples}]
midi: [{cc: 1, to: slow.phase, range: [0 deg, 90 deg]}]
""")
    heard, now = rtfd.render(patch, sine(1000, 1), midi=[cc(0.09, 1, 127)])[:, 0], times(1)
    between = now - (480 + 20 * np.sin(2 * np.pi * 3 * now)) / RATE

    def exact(lead):
        return 0.5 * np.sin(2000 * np.pi * (between - (480 + 96 * np.sin(2 * np.pi * (between + lead))) / RATE))

    np.testing.assert_allclose(heard[2000:4300], exact(0)[2000:4300], atol=1e-6)
    assert np.abs(heard - exact(0))[6000:8000].max() > 0.1  # long before the rest would have ended by itself
    np.testing.assert_allclose(heard[RATE // 2 :], exact(0.25)[RATE // 2 :], atol=1e-6)
