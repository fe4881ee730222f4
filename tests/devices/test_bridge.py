"""An input and an output with clocks of their own, simulated around the compiled callbacks."""

import numpy as np
import pytest

from tests.support.signals import RATE, click, decibels, gain_at, pitch_of, rms, sine
from tests.support.two_clocks import Card, TwoClocks, impurity

LOCKED = 0.4  # seconds


def drifting(source, sink, sound, ppm=200, jitter=0.5, **options):
    return TwoClocks(
        Card(*source, ppm=ppm, wander=50, jitter=jitter),
        Card(*sink, ppm=-ppm, wander=30, wander_seconds=47, jitter=jitter),
        sound,
        **options,
    )


def levels(heard):
    """The peak of each 5 ms."""
    return np.abs(heard[: len(heard) // 240 * 240]).reshape(-1, 240).max(axis=1)


@pytest.mark.parametrize(
    ("source", "sink", "ppm", "jitter"),
    [
        ((48000, 128), (48000, 128), 200, 0.5),
        ((48000, 128), (48000, 128), -200, 1.0),
        ((44100, 128), (48000, 128), -200, 0.5),
        ((48000, 256), (44100, 256), 200, 0.5),
        ((96000, 128), (48000, 128), -200, 0.5),
        ((48000, 64), (48000, 512), -200, 0.5),
        ((48000, 1024), (96000, 300), 200, 0.5),
    ],
)
def test_a_tone_crosses_pure_and_in_tune_with_no_dropout(source, sink, ppm, jitter):
    clocks, rate = drifting(source, sink, sine(1000, 1, source[0]), ppm, jitter), sink[0]
    heard = clocks.play(16)[round(LOCKED * rate) :, 0]
    assert clocks.bridge.dropouts == 0
    assert impurity(heard[: 3 * rate], 1000, rate) < -90
    assert impurity(heard[-4 * rate :], 1000, rate) < -110
    assert rms(heard) == pytest.approx(0.5 / np.sqrt(2), rel=1e-3)
    true_pitch = 1000 * (1 + 1e-6 * ppm) / (1 - 1e-6 * ppm)
    assert np.abs(1200 * np.log2(pitch_of(heard[: 2 * rate], rate) / true_pitch)).max() < 2  # no chirp as it locks
    assert clocks.bridge.latency <= 3 * max(source[1] / source[0], sink[1] / rate)


@pytest.mark.parametrize("source_rate", [44100, 48000, 96000])
def test_the_latency_that_it_states_is_the_true_one(source_rate):
    source, sink = Card(source_rate, ppm=150, jitter=0.1), Card(ppm=-100, jitter=0.1)
    clocks = TwoClocks(source, sink, np.hanning(41).tolist() + [0] * (source_rate - 41))
    peak = np.argmax(clocks.play(20.5)[-RATE:, 0]) + (int(20.5 * RATE * (1 - 1e-4) / 128) * 128 - RATE)
    # A duplex stream would play each frame under the number that it was captured with.
    added = sink.time_of(peak) - source.time_of(20 * source_rate + 20)
    assert clocks.bridge.latency == pytest.approx(added, abs=1e-4)


@pytest.mark.parametrize(
    ("source", "sink", "hertz"),
    [(96000, 48000, 24100), (96000, 48000, 40000), (48000, 44100, 22100), (192000, 44100, 30000)],
)
def test_what_the_lower_rate_cannot_hold_is_removed(source, sink, hertz):
    heard = TwoClocks(Card(source), Card(sink), sine(hertz, 1, source)).play(0.8)[sink // 2 :, 0]
    assert decibels(rms(heard) / 0.354) < -110


@pytest.mark.parametrize(("source", "sink"), [(44100, 48000), (48000, 48000), (48000, 44100), (96000, 48000)])
def test_the_top_of_the_band_is_kept(source, sink):
    heard = TwoClocks(Card(source, jitter=0), Card(sink, jitter=0), sine(18000, 1, source)).play(0.8)[sink // 2 :, 0]
    assert decibels(gain_at(heard, 18000, sink) / 0.5) == pytest.approx(0, abs=0.01)


def test_each_chosen_channel_crosses_in_its_own_place():
    clocks = TwoClocks(Card(), Card(), np.full((RATE, 4), [0.1, 0.2, 0.3, 0.4]), picks=[3, 1])
    assert clocks.play(0.5)[-1] == pytest.approx([0.4, 0.2], abs=1e-5)


def test_drivers_that_call_back_in_bursts_get_room_for_them():
    clocks = TwoClocks(Card(44100, ppm=200, packet=441), Card(ppm=-200, packet=480), sine(1000, 1, 44100))
    assert impurity(clocks.play(12)[-4 * RATE :, 0], 1000, RATE) < -110
    assert clocks.bridge.dropouts == 0
    assert clocks.bridge.latency < 0.02


@pytest.mark.parametrize(
    ("trouble", "back_by"),
    [
        ({"stalls": [(1, 1.02)]}, 1.04),
        ({"stalls": [(1, 1.8)]}, 2.0),
        ({"pauses": [(1, 1.01)]}, 1.2),
        ({"pauses": [(1, 1.3)]}, 1.5),
        ({"pauses": [(1, 4)]}, 4.2),
    ],
)
def test_an_input_that_stops_fades_out_and_comes_back(trouble, back_by):
    clocks = TwoClocks(Card(ppm=100, **trouble), Card(), sine(220, 1))
    heard = clocks.play(back_by + 0.5)[:, 0]
    assert click(heard) < -55
    assert np.abs(heard).max() < 0.501
    assert levels(heard[RATE:]).min() < 0.1
    assert levels(heard[round(back_by * RATE) :]).min() > 0.49
    assert clocks.bridge.userdata.xruns == 1
    assert clocks.bridge.latency < 3 * 128 / RATE


@pytest.mark.parametrize("gap", [0.03, 0.3, 5.0])
def test_an_output_that_stops_comes_back_to_the_present(gap):
    clocks = TwoClocks(Card(), Card(pauses=[(1, 1 + gap)]), np.arange(8 * RATE) / RATE / 8)
    now = 1.5 + gap
    assert now - 8 * clocks.play(now)[-1, 0] == pytest.approx(clocks.bridge.latency, abs=0.003)


def test_input_that_has_piled_up_is_skipped_under_a_fade():
    heard = TwoClocks(Card(), Card(pauses=[(1, 1.03)]), sine(220, 1)).play(2)[:, 0]
    assert click(heard) < -55
    assert np.count_nonzero(levels(heard[RATE // 2 :]) < 0.49) in (1, 2, 3)


def test_a_driver_that_is_often_late_gets_more_room_until_it_is_calm_again():
    clocks = TwoClocks(
        Card(period=256, stalls=[(it, it + 0.02) for it in range(1, 10)]), Card(period=256), sine(220, 1)
    )
    clocks.play(5.5)
    assert levels(clocks.play(5)[:, 0]).min() > 0.49
    assert clocks.bridge.latency > 0.02
    assert levels(clocks.play(65)[:, 0]).min() > 0.49
    assert clocks.bridge.latency < 3 * 256 / RATE
