"""The phaser, against the analogue circuit's formulas."""

import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.nodes.test_sync import place, play
from tests.support.signals import RATE, analytic, cc, impulse, node, noise, sine, times


def spectrum(rate=RATE, **values):
    """At each quarter of a hertz."""
    heard = rtfd.render(node("phaser", depth="0 st", **values), impulse(rate), rate=rate)[:, 0]
    return np.fft.rfftfreq(4 * rate, 1 / rate), np.fft.rfft(heard, 4 * rate) / 0.5


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("stages", range(2, 13))
def test_the_notches_are_deep_and_where_the_circuit_has_them(stages, rate):
    hertz, gains = spectrum(rate, stages=stages, frequency="300 Hz")
    notches = signal.find_peaks(-np.abs(gains), height=-0.02, prominence=0.5)[0]
    assert hertz[notches] == pytest.approx(300 * np.tan(np.pi / 2 * np.arange(1, stages, 2) / stages), rel=0.01)


@pytest.mark.parametrize(("stages", "feedback"), [(2, 0), (4, 0.7), (7, -0.9), (12, 0.95)])
def test_it_is_the_circuit_with_no_delay_in_its_loop_and_the_frequency_exact(stages, feedback):
    hertz, gains = spectrum(stages=stages, frequency="5 kHz", feedback=f"{100 * feedback:g}%")
    s = 1j * np.tan(np.pi * hertz / RATE) / np.tan(np.pi * 5000 / RATE)
    chain = ((1 - s) / (1 + s)) ** stages
    np.testing.assert_allclose(gains, 0.5 + 0.5 * np.sqrt(1 - feedback**2) * chain / (1 - feedback * chain), atol=1e-4)


def test_the_notch_is_swept_in_semitones_with_the_bar_and_the_right_side_leads():
    patch = node("phaser", stages=2, frequency="1 kHz", depth="12 st", rate="1/1", sync=True, stereo_phase="90 deg")
    heard, t = play(patch, sine(1000, 3), {0: place(1.3)}), times(3)[3 * RATE // 10 : -3 * RATE // 10]
    for side, lead in enumerate((0, 0.25)):
        ratio = 2 ** np.sin(2 * np.pi * ((1.3 + 2 * t) / 4 + lead))
        np.testing.assert_allclose(
            np.abs(analytic(heard[:, side])), 0.5 * abs(ratio**2 - 1) / (ratio**2 + 1), atol=0.01
        )


@pytest.mark.parametrize("feedback", ["-95%", "95%"])
def test_the_wildest_sweep_stays_bounded_and_dies_away(feedback):
    values = {"stages": 12, "depth": "36 st", "rate": "2 kHz", "shape": "square", "frequency": "3 kHz"}
    heard = rtfd.render(node("phaser", feedback=feedback, **values), np.pad(noise(1, level=0.25), (0, 2 * RATE)))
    assert 0.05 < np.abs(heard).max() < 2
    assert np.abs(heard[-RATE:]).max() < 1e-5


def test_a_new_number_of_stages_ends_as_if_it_had_been_written():
    turned = rtfd.render(node("phaser", "midi: [{cc: 20, to: it.stages}]"), noise(1), midi=[cc(0.1, 20, 127)], block=19)
    written = rtfd.render(node("phaser", stages=12), noise(1))
    np.testing.assert_allclose(turned[-RATE // 4 :], written[-RATE // 4 :], atol=1e-6)
