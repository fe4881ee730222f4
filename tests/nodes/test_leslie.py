import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.support.signals import RATE, analytic, cc, decibels, node, noise, pitch_of, rms, sine, strongest_rate

HORN, DRUM = 3000, 150  # a tone that only that rotor carries


def cabinet(speed, **values):
    return node("leslie", "midi: [{cc: 1, to: it.speed}]", speed=speed, **values)


def turning(heard):
    """Turns a second from each nearest pass to the next, with the time of the latter."""
    passes = signal.find_peaks(np.abs(signal.hilbert(heard)), prominence=0.15, distance=RATE / 20)[0] / RATE
    return passes[2:-1], 1 / np.diff(passes)[1:-1]


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize(
    ("speed", "hertz", "rpm"), [("slow", HORN, 48), ("fast", HORN, 400), ("slow", DRUM, 40), ("fast", DRUM, 342)]
)
def test_each_rotor_turns_at_its_speed(speed, hertz, rpm, rate):
    for side in rtfd.render(cabinet(speed), sine(hertz, 12, rate), rate=rate).T:
        for curve in (np.abs(analytic(side)), pitch_of(side, rate)):
            assert 60 * strongest_rate(curve, rate) == pytest.approx(rpm, rel=0.002)


@pytest.mark.parametrize(("balance", "hertz", "radius", "rpm"), [(1, HORN, 0.192, 300), (-1, 1500, 0.22, 200)])
def test_the_doppler_shift_is_the_rims_speed(balance, hertz, radius, rpm):
    patch = cabinet("fast", balance=balance, reflections=0, distance="5 m", horn_fast="300 rpm", drum_fast="200 rpm")
    pitch = pitch_of(rtfd.render(patch, sine(hertz, 4))[:, 0])
    assert np.ptp(pitch) / 2 / hertz == pytest.approx(2 * np.pi * rpm / 60 * radius / 343, rel=0.05)


def test_the_horn_reaches_speed_within_a_second_and_the_drum_takes_several():
    patch, to_fast = cabinet("slow", reflections=0), [cc(3, 1, 127)]
    times, speeds = turning(rtfd.render(patch, sine(HORN, 6), midi=to_fast)[:, 0])
    assert 3.5 < times[np.argmax(speeds > 0.99 * 400 / 60)] < 4
    times, speeds = turning(rtfd.render(patch, sine(DRUM, 16), midi=to_fast)[:, 0])
    assert 3 + 4 < times[np.argmax(speeds > 0.9 * 342 / 60)] < 3 + 10


def test_the_rotors_turn_in_opposite_directions():
    def right_side_lags(hertz):
        heard = rtfd.render(cabinet("fast", reflections=0), sine(hertz, 3))
        left, right = (analytic(np.abs(analytic(side)) - np.abs(analytic(side)).mean()) for side in heard.T)
        return np.degrees(np.angle(np.vdot(right, left)))

    assert (right_side_lags(HORN), right_side_lags(DRUM)) == pytest.approx((100, -100), abs=3)


def test_level_and_brightness_swing():
    low, high = (
        np.ptp(decibels(np.abs(analytic(rtfd.render(cabinet("slow", reflections=0), sine(it, 4))[:, 0]))))
        for it in (1500, 8000)
    )
    assert 3 < low < high - 2 < 15


@pytest.mark.parametrize("hertz", [HORN, DRUM])
def test_stop_comes_to_rest(hertz):
    heard = rtfd.render(cabinet("fast"), sine(hertz, 9), midi=[cc(1, 1, 64)])
    np.testing.assert_allclose(heard[-RATE:], heard[-2 * RATE : -RATE], atol=1e-6)
    assert rms(heard[-RATE:]) > 0.1


@pytest.mark.parametrize("hertz", [100, 400, 800, 1500, 3000, 7000])
def test_the_sides_differ_and_their_sum_does_not_cancel(hertz):
    left, right = rtfd.render(cabinet("fast"), sine(hertz, 3)).T
    assert rms(left - right) > 0.2 * rms(left)
    assert decibels(rms((left + right) / 2) / rms(left)) > -4.5


def test_it_keeps_the_power_wherever_the_microphones_are():
    dry = signal.sosfilt(signal.butter(2, 4000, fs=RATE, output="sos"), noise(3))
    for distance in ("30 cm", "80 cm", "5 m"):
        assert abs(decibels(rms(rtfd.render(cabinet("fast", distance=distance), dry)) / rms(dry))) < 1


@pytest.mark.parametrize(
    ("hertz", "low", "high"),
    [(25, -13, -10), (200, -0.5, 0.5), (2000, 2.5, 3.5), (6000, -3.5, -1.5), (12000, -34, -24)],
)
def test_the_cabinets_tone(hertz, low, high):
    flat, coloured = (rtfd.render(cabinet("stop", cabinet=it), sine(hertz, 1))[-9600:] for it in (False, True))
    assert low < decibels(rms(coloured) / rms(flat)) < high


@pytest.mark.parametrize("speed", ["slow", "fast"])
@pytest.mark.parametrize("moment", [0.31, 0.77, 1.2])
def test_the_horn_brakes_facing_front(speed, moment):
    """It is then as far from each microphone, and as loud as a horn that never turned."""
    values, tone = {"balance": "100%", "brake_front": True}, sine(8000, 6, level=0.1)
    heard = rtfd.render(cabinet(speed, **values), tone, midi=[cc(moment, 1, 64)])[-RATE:]
    np.testing.assert_allclose(heard[:600], heard[-600:], atol=1e-6)
    assert rms(heard[:, 0] - heard[:, 1]) < 0.3 * rms(heard)
    assert abs(decibels(rms(heard) / rms(rtfd.render(cabinet("stop", **values), tone)[-RATE:]))) < 0.05
