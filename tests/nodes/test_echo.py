import numpy as np
import pytest
from scipy import signal

import rtfd
from tests.support.sessions import program, set_list
from tests.support.signals import (
    RATE,
    aliasing,
    analytic,
    cc,
    click,
    decibels,
    gain_at,
    impulse,
    node,
    noise,
    pitch_of,
    rms,
    sine,
    times,
)

FREEZE = "midi: [{cc: 81, to: it.freeze}]"


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("tempo", [47, 97.3, 120, 133, 211])
@pytest.mark.parametrize(("time", "beats"), [("1/4", 1), ("1/8 dotted", 0.75), ("1/8 triplet", 1 / 3)])
def test_ten_repeats_fall_on_the_beat(time, beats, tempo, rate):
    period = beats * 60 / tempo * rate
    patch = node("echo", f"tempo: {tempo}", time=time, feedback="80%", mix="100%")
    heard = rtfd.render(patch, impulse(int(10.5 * period)), rate=rate)[:, 0].astype(np.float64)
    for repeat in range(1, 11):
        frames = np.arange(-200, 200) + round(repeat * period)
        assert abs(frames[np.argmax(heard[frames])] - repeat * period) < 0.6
        assert np.average(frames, weights=heard[frames]) == pytest.approx(repeat * period, abs=0.001)
        assert heard[frames].sum() == pytest.approx(0.5 * 0.8 ** (repeat - 1), rel=1e-4)


@pytest.mark.parametrize(("mix", "dry", "wet"), [(0, 1, 0), (0.25, 1, 0.5), (0.5, 1, 1), (1, 0, 1)])
def test_the_dry_signal_stays_whole_up_to_half(mix, dry, wet):
    heard = rtfd.render(node("echo", time="10 ms", mix=mix, tone="20 kHz"), impulse(600, 1))[:, 0]
    assert (heard[0], heard[480]) == (dry, wet)


def test_ping_pong_goes_left_and_right_in_turn():
    patch = node("echo", time="10 ms", feedback="50%", mix="100%", tone="20 kHz", ping_pong=True)
    heard = rtfd.render(patch, impulse(2000, 1))[480::480]
    np.testing.assert_allclose(heard, [[1, 0], [0, 0.5], [0.25, 0], [0, 0.125]], atol=1e-6)


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize(("name", "hertz"), [("tone", 500), ("tone", 3000), ("tone", 8000), ("low_cut", 200)])
def test_each_filter_takes_3_db_at_its_cutoff(name, hertz, rate):
    patch = node("echo", time="10 ms", feedback=0, mix="100%", **{name: f"{hertz} Hz"})
    heard = rtfd.render(patch, sine(hertz, 0.5, rate), rate=rate)[rate // 10 :, 0]
    assert decibels(gain_at(heard, hertz, rate) / 0.5) == pytest.approx(-3.01, abs=0.05)


@pytest.mark.parametrize("reader", ["linear", "lagrange5", "thiran4", "minimax8"])
@pytest.mark.parametrize(
    "more", [{}, {"ping_pong": True, "wow": 1, "flutter": 1, "saturation": 1, "low_cut": "300 Hz"}]
)
def test_freeze_holds_its_level_for_a_minute_and_takes_in_nothing_more(reader, more):
    patch = node("echo", FREEZE, time="250.013 ms", mix="100%", tone="3 kHz", reader=reader, **more)
    heard = rtfd.render(patch, noise(5, level=0.3), seconds=66, midi=[cc(2, 81, 127), cc(64, 81, 0)])
    assert rms(heard[3 * RATE : 4 * RATE]) > 0.02
    assert abs(decibels(rms(heard[63 * RATE : 64 * RATE]) / rms(heard[3 * RATE : 4 * RATE]))) < 0.01
    assert rms(heard[-RATE // 4 :]) < 0.001


def test_a_frozen_loop_has_no_seam():
    heard = rtfd.render(node("echo", FREEZE, time="301.7 ms"), sine(220, 4, level=0.2), midi=[cc(2.5, 81, 127)])
    assert click(heard, skip=2.4) < -80


@pytest.mark.parametrize("start", [0.9, 1.3, 1.7])
def test_freezing_and_thawing_worn_tape_does_not_lurch_in_pitch(start):
    patch = node("echo", FREEZE, time="2 s", feedback=0, mix="100%", wow="100%")
    # Both ends of the freeze fall within a trip, while the tone that was recorded before it is playing.
    heard = rtfd.render(patch, sine(1000, 6), midi=[cc(2 + start, 81, 127), cc(2.8 + start, 81, 0)])[:, 0]
    assert np.abs(1200 * np.log2(pitch_of(heard[int(2.2 * RATE) : int((3.9 + start) * RATE)]) / 1000)).max() < 40


def test_glide_bends_the_pitch_and_crossfade_does_not():
    def lowest_pitch(change):
        mapping = "midi: [{cc: 1, to: it.time, range: [100 ms, 200 ms]}]"
        patch = node("echo", mapping, time="100 ms", feedback=0, mix="100%", change=change, fade="300 ms")
        return pitch_of(rtfd.render(patch, sine(1000, 4), midi=[cc(1, 1, 127)])[:, 0]).min()

    assert 500 < lowest_pitch("glide") < 800
    assert lowest_pitch("crossfade") > 999


@pytest.mark.parametrize("name", ["wow", "flutter"])
def test_wow_and_flutter_bend_by_a_few_cents_and_keep_the_level(name):
    heard = rtfd.render(node("echo", feedback=0, mix="100%", **{name: "100%"}), sine(1000, 12))[:, 0]
    assert 10 < 1200 * np.log2(pitch_of(heard).max() / 1000) < 25
    assert np.ptp(decibels(np.abs(analytic(heard)))) < 0.01


def test_saturation_squashes_loud_repeats_and_leaves_quiet_ones():
    patch = node("echo", time="10 ms", feedback=0, mix="100%", saturation="100%", tone="20 kHz")
    loud, quiet = (np.abs(rtfd.render(patch, sine(100, 0.1, level=it))).max() / it for it in (1, 0.01))
    assert (loud, quiet) == pytest.approx((17**-0.5, 1), rel=0.001)


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize(("hertz", "level"), [(4700, 0.5), (4700, 1), (1234, 1), (7001, 0.5)])
def test_saturation_does_not_alias(hertz, level, rate):
    patch = node("echo", time="10 ms", feedback=0, mix="100%", saturation="100%", tone="20 kHz")
    assert aliasing(patch, hertz, rate, level) < -75


def test_reverse_plays_each_piece_backward_and_so_does_every_repeat():
    note = noise(0.3, level=0.2)
    patch = node("echo", time="500 ms", reverse=True, feedback="50%", mix="100%", tone="20 kHz")
    heard = rtfd.render(patch, np.pad(note, (RATE // 10, 0)), tail=1.7)[:, 0]
    start = np.argmax(signal.correlate(heard, note[::-1], "valid"))
    assert start / RATE == pytest.approx(0.6, abs=0.01)
    for repeat in range(3):
        np.testing.assert_allclose(heard[start + repeat * RATE // 2 :][: len(note)], note[::-1] / 2**repeat, atol=1e-6)


@pytest.mark.parametrize("time", ["43 ms", "301.7 ms", "3 s"])
def test_reverse_has_no_seam_even_when_the_patch_left_no_room_for_it(time):
    stream = rtfd.Stream(node("echo", time=time, mix="100%", wow="100%"))
    stream.set("it.reverse", True)
    heard = stream.process(sine(223.6, 7, level=0.2) * np.minimum(times(7), 1))
    assert click(heard) < -80
    assert rms(heard[-RATE:]) > 0.05


def test_each_head_plays_every_repeat_early():
    heads = {"head2": "80%", "head3": "60%", "head4": "40%", "head4_at": "10%"}
    heard = rtfd.render(
        node("echo", time="100 ms", feedback="50%", mix="100%", tone="20 kHz", **heads), impulse(9700, 1)
    )
    exact = np.zeros(9700)
    for repeat in range(2):
        exact[np.array([480, 2400, 3600, 4800]) + 4800 * repeat] = np.array([0.4, 0.6, 0.8, 1]) / 2**repeat
    np.testing.assert_allclose(heard[:, 0], exact, atol=1e-6)


def test_ducking_lowers_the_repeats_only_while_the_input_plays():
    plain, ducked = (
        rtfd.render(node("echo", feedback="80%", mix="100%", duck=it), sine(220, 1, level=0.2), tail=2)
        for it in (0, "75%")
    )
    playing, after = np.s_[RATE // 2 : RATE], np.s_[-RATE // 2 :]
    assert rms(ducked[playing]) / rms(plain[playing]) == pytest.approx(0.25, abs=0.02)
    assert rms(ducked[after]) / rms(plain[after]) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("tone", ["3 kHz", "20 kHz"])
@pytest.mark.parametrize(("feedback", "runaway"), [("100%", "10%"), ("50%", "80%"), ("100%", "100%")])
def test_runaway_swells_to_a_bounded_audible_oscillation(feedback, runaway, tone):
    patch = node("echo", time="50 ms", feedback=feedback, runaway=runaway, tone=tone, mix="100%")
    heard = rtfd.render(patch, noise(0.05, level=0.01), tail=15)[:, 0]
    hertz, power = signal.periodogram(heard[-RATE:], RATE, detrend=False)
    assert 0.1 < rms(heard[-RATE:]) < 0.35
    assert np.abs(heard).max() < 0.8
    assert power[(hertz > 60) & (hertz < 19000)].sum() > 0.9 * power.sum()


def test_a_runaway_ends_with_the_render_and_with_its_song(tmp_path):
    text = "nodes: {it: {type: echo, time: 50 ms, feedback: 50%, runaway: 100%, trails: true}}"
    burst = np.pad(noise(0.1, level=0.1), (0, 2 * RATE))
    heard = rtfd.render(rtfd.loads(text), burst, tail=None)
    assert rms(heard[RATE : 2 * RATE]) > 0.05
    assert len(heard) < 4 * RATE
    heard = rtfd.render(rtfd.load(set_list(tmp_path, text, "nodes: {}")), burst, midi=[program(2, 1)], tail=2)
    assert rms(heard[RATE : 2 * RATE]) > 0.05
    assert rms(heard[-RATE // 2 :]) < 1e-4


def test_a_knob_on_the_feedback_ends_at_100_percent():
    stream = rtfd.Stream(node("echo", "midi: [{cc: 1, to: it.feedback}]"))
    stream.send_midi([0xB0, 1, 127])
    stream.process(np.zeros(128))
    assert str(stream.get("it.feedback")) == "100%"
