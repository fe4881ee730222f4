import numpy as np
import pytest
import soundfile

import rtfd
from tests.support.arrays import delay_errors
from tests.support.data import DATA, needs_data
from tests.support.signals import impulse, rms


@needs_data
@pytest.mark.parametrize(
    ("part", "noise", "most"), [(np.s_[:], 0, 1e-6), (np.s_[:], 0.1, 0.002), (np.s_[48000:52800], 0, 1e-4)]
)
def test_the_error_on_speech(part, noise, most):
    speech = soundfile.read(DATA / "audio" / "instruments" / "voice.wav")[0]
    assert rms(delay_errors(speech, part, noise, 4)) < most


def test_impulses_of_any_length_level_and_sign():
    assert rtfd.estimate_delay(impulse(5), -1e-9 * np.roll(impulse(9000), 7000)[:, None]) == pytest.approx(7000)
    assert rtfd.estimate_delay([0, 0, 1, 0], [0, 1, 0, 0]) == pytest.approx(-1)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (np.zeros(9), impulse(9), "x is silent"),
        (impulse(9), np.ones(9), "y is silent"),
        ([], impulse(9), "x is empty"),
        (impulse(9), np.eye(9, 2), r"y has 2 channels.*y\[:, 0\]"),
        ("take.wav", impulse(9), "x: audio must be real numbers"),
    ],
)
def test_bad_input_is_refused(x, y, message):
    with pytest.raises(rtfd.InputError, match=message):
        rtfd.estimate_delay(x, y)
