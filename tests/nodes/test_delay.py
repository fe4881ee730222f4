import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.support.signals import RATE, analytic, cc, click, decibels, impulse, node, noise, pitch_of, rms, sine


def with_knob(low, high, **values):
    return node("delay", f"midi: [{{cc: 1, to: it.time, range: [{low}, {high}], curve: linear}}]", time=low, **values)


def turn(start, seconds):
    return [cc(start + seconds * value / 127, 1, value) for value in range(128)]


@pytest.mark.parametrize("feedback", [0.7, -0.9])
@pytest.mark.parametrize("samples", [3, 5, 17, 100, 1000])
def test_feedback_and_mix_are_the_comb_filter(samples, feedback):
    x, delayed = noise(0.2, level=0.05), signal.unit_impulse(samples + 1, samples)
    wet = signal.lfilter(delayed, signal.unit_impulse(samples + 1) - feedback * delayed, x)
    heard = rtfd.render(node("delay", time=f"{samples} samples", feedback=feedback, mix="30%"), x)[:, 0]
    np.testing.assert_allclose(heard, 0.7 * x + 0.3 * wet, atol=1e-6)


@pytest.mark.parametrize(
    "gesture",
    [
        [cc(1.0013, 1, 127)],
        [cc(1 + 0.005 * step, 1, value) for step, value in enumerate((127, 5, 90, 20, 127, 60, 0, 100))],
        turn(1, 0.1),
        turn(1, 0.5),
        turn(1, 8),
    ],
    ids=["jump", "jumps 5 ms apart", "fast turn", "turn", "slow turn"],
)
@pytest.mark.parametrize("top", ["12 ms", "60 ms", "500 ms"])
def test_a_change_of_time_does_not_click(gesture, top):
    heard = rtfd.render(with_knob("10 ms", top), sine(220, gesture[-1][0] + 1), midi=gesture)
    assert click(heard, skip=0.9) < -95


def test_bypass_does_not_click_and_then_passes_the_input():
    patch, x = node("delay", "midi: [{cc: 80, to: it.bypass, switch: toggle}]", time="11 ms"), sine(220, 2)
    heard = rtfd.render(patch, x, midi=[cc(0.5, 80, 127), cc(0.6, 80, 0), cc(1.5, 80, 127)])[:, 0]
    assert click(heard, skip=0.4) < -95
    np.testing.assert_array_equal(heard[RATE : RATE + 9000], x[RATE : RATE + 9000].astype(np.float32))


def test_a_fast_turn_does_not_chirp():
    heard = rtfd.render(with_knob("10 ms", "500 ms"), sine(2000, 2), midi=turn(1, 0.1))[RATE // 2 :, 0]
    power = np.abs(np.fft.rfft(heard * np.hanning(len(heard)))) ** 2
    semitones = 12 * np.log2(np.maximum(np.fft.rfftfreq(len(heard), 1 / RATE), 1) / 2000)
    assert power[np.abs(semitones) > 1.2].sum() < 1e-3 * power.sum()


def test_a_small_change_glides_within_a_semitone():
    heard = rtfd.render(with_knob("10 ms", "11.25 ms"), sine(400, 2), midi=[cc(1, 1, 127)])[:, 0]
    assert np.ptp(decibels(np.abs(analytic(heard)))) < 0.01  # A crossfade over half a period would cancel.
    assert 0.3 < -12 * np.log2(pitch_of(heard).min() / 400) < 1


@pytest.mark.parametrize("change", ["auto", "glide", "crossfade", "splice"])
def test_a_change_during_a_fade_is_not_lost(change):
    x = np.concatenate([sine(220, 1), np.zeros(3 * RATE), impulse(RATE)])
    midi = [cc(0.5, 1, 127), cc(0.51, 1, 3), cc(0.52, 1, 90)]
    heard = rtfd.render(with_knob("10 ms", "137 ms", change=change), x, midi=midi)[4 * RATE :, 0]
    np.testing.assert_allclose(heard, np.roll(impulse(RATE), 4800), atol=1e-6)


@pytest.mark.parametrize("hertz", [55, 110, 220, 1000, 5000])
def test_a_splice_does_not_dip_where_a_crossfade_cancels(hertz):
    far = f"{100 + 1000 * (round(0.2 * hertz) + 0.5) / hertz} ms"

    def dip(change):
        heard = rtfd.render(with_knob("100 ms", far, change=change), sine(hertz, 4), midi=[cc(2, 1, 127)])
        return -decibels(np.abs(analytic(heard[RATE:, 0])).min() / 0.5)

    assert dip("crossfade") > 30
    assert dip("splice") < 0.2


@pytest.mark.parametrize(("law", "middle"), [("power", 0), ("amplitude", -3.01)])
def test_the_fade_laws_on_noise(law, middle):
    patch, x = with_knob("10 ms", "50 ms", change="crossfade", fade="20 ms", fade_law=law), noise(8.1)
    heard = rtfd.render(patch, x, midi=[cc(0.1 + 0.04 * it, 1, 127 * (1 - it % 2)) for it in range(200)])[4800:, 0]
    levels = decibels(np.sqrt(np.mean(heard.reshape(200, 80, 24) ** 2, axis=(0, 2))) / rms(x))
    assert middle - 0.3 < levels.min() < middle + 0.3
    assert levels.max() < 0.3


def test_power_fades_do_not_make_a_loop_grow():
    patch = with_knob("480 samples", "960 samples", change="crossfade", fade_law="power", feedback="98%")
    heard = rtfd.render(
        patch, sine(100, 0.01, level=0.1), seconds=8, midi=[cc(it / 30, 1, it % 2 * 127) for it in range(240)]
    )
    assert np.abs(heard).max() < 0.15
    assert np.abs(heard[-RATE:]).max() < 0.001
