"""MIDI clock and tap tempo."""

import numpy as np
import pytest

import rtfd
from rtfd.midi.clock import Clock, take_tick
from rtfd.native.loader import callable_from_python
from tests.support.sessions import program, set_list
from tests.support.signals import RATE, cc, decibels, impulse, node, pitch_of, rms, sine
from tests.support.sweeps import STEADY, lfo, wave_in

QUARTER = "nodes: {it: {type: delay, time: 1/4}}\n"


def ticks(*parts, jitter=0.002, seed=0):
    """For (BPM, beats) parts."""
    exact = np.cumsum(np.concatenate([np.full(24 * beats, 2.5 / tempo) for tempo, beats in parts]))
    return exact + np.random.default_rng(seed).uniform(-jitter, jitter, len(exact))


def tick(clock, time, present, port=0):
    return callable_from_python(take_tick)(clock, time, present, port) and clock.tempo


def followed(times, resolution=0.0):
    """The tempo after each tick, of a song written at 100."""
    clock, tempos = Clock.new(), [100.0]
    clock.resolution = resolution
    for time in times:
        tempos.append(tick(clock, time, tempos[-1]) or tempos[-1])
    return np.array(tempos[1:])


def tempo_heard(patch, midi, at):
    output = rtfd.render(patch, np.r_[np.zeros(round(at * RATE)), impulse(2 * RATE)], midi=midi)
    return round(60 * RATE / output[round(at * RATE) :, 0].argmax(), 1)


def as_midi(times):
    return [(time, [0xF8]) for time in times]


@pytest.mark.parametrize("seed", range(8))
def test_a_jittery_clock_is_right_after_two_beats_and_then_never_moves(seed):
    assert set(followed(ticks((120, 20), seed=seed))[48:]) == {120}


@pytest.mark.parametrize("tempo", [30, 97.3, 120.4, 174])
def test_any_tempo_settles_within_a_tenth(tempo):
    assert np.abs(followed(ticks((tempo, 12)))[8 * 24 :] - tempo).max() <= 0.1001


@pytest.mark.parametrize("tempo", [60, 90, 118, 122, 140, 180])
@pytest.mark.parametrize("jitter", [0, 0.002])
def test_a_sudden_tempo_is_followed_within_two_beats(tempo, jitter):
    assert set(followed(ticks((120, 4), (tempo, 4), jitter=jitter))[6 * 24 :]) == {tempo}


@pytest.mark.parametrize(("frames", "is_known"), [(48, False), (128, False), (128, True), (256, True), (512, True)])
@pytest.mark.parametrize("tempo", [120, 125])
def test_times_rounded_to_a_usb_frame_or_a_jack_period_give_the_tempo(tempo, frames, is_known):
    step = frames / RATE
    assert set(followed(np.ceil((ticks((tempo, 12), jitter=0) + 0.0003) / step) * step, step * is_known)[96:]) == {
        tempo
    }


@pytest.mark.parametrize(("tempo", "block"), [(117, 128), (94, 256), (118, 512)])
def test_ticks_that_arrive_between_blocks_give_the_tempo(tempo, block):
    stream, heard = rtfd.Stream(rtfd.loads("tempo: 100\nnodes: {}")), []
    for gap in np.diff(np.ceil(ticks((tempo, 12), jitter=0) * RATE / block)):
        stream.process(np.zeros(int(gap) * block))
        stream.send_midi([0xF8])
        heard.append(stream.get("tempo"))
    assert set(heard[96:]) == {f"{tempo} BPM"}


def test_lost_late_and_restarted_ticks_do_not_move_the_tempo():
    times = ticks((120, 16))
    times[100:103] = times[103]
    times[200:] += 0.009
    times[300:] += 2
    assert set(followed(np.delete(times, 150))[48:]) == {120}


def test_a_gradual_change_is_followed():
    tempos = np.linspace(120, 90, 16 * 24)
    assert np.abs(followed(np.cumsum(2.5 / tempos)) - tempos)[24:].max() < 3


def test_a_second_clock_is_ignored_while_the_first_runs():
    clock = Clock.new()
    both = [(time, 2) for time in ticks((120, 4))] + [(time + 0.01, 3) for time in ticks((90, 8))]
    heard = [tick(clock, time, 100, port) for time, port in sorted(both)]
    assert [it for it in dict.fromkeys(heard) if it] == [120, 90]


def test_the_echo_does_not_warble():
    audio, patch = sine(997, 8), rtfd.loads(QUARTER + "tempo: 100")
    output = rtfd.render(patch, audio, midi=as_midi(ticks((120, 16))))[2 * RATE :, 0]
    assert decibels(rms(output - audio[3 * RATE // 2 : -RATE // 2])) < -120


def test_a_running_clock_rules_the_next_song_and_its_snapshots(tmp_path):
    second = QUARTER + "tempo: 60\nsnapshots: {a: {tempo: 70}}\nmidi: [{cc: 1, to: host.snapshot}]"
    show, clock = set_list(tmp_path, QUARTER, second), as_midi(ticks((150, 10)))
    assert tempo_heard(show, [*clock, program(2, 1), cc(2.5, 1, 127)], at=3) == 150
    assert tempo_heard(show, [*clock[:48], program(2, 1)], at=3) == 60


@pytest.mark.parametrize(
    ("taps", "tempo"),
    [
        ([0], 120),
        ([0, 0.4], 150),
        ([0, 0.61, 1.19, 1.8], 100),
        ([0, 0.02, 0.75], 80),  # a bounce
        ([0, 0.4, 0.8, 3], 150),  # one stray tap
        ([0, 0.4, 0.8, 3, 3.75], 80),
        ([0, 1, 2, 2.4], 150),
    ],
)
def test_taps_set_the_tempo(taps, tempo):
    midi = [message for time in taps for message in (cc(time, 80, 127), cc(time + 0.01, 80, 0))]
    assert tempo_heard(node("delay", "midi: [{cc: 80, to: host.tap}]", time="1/4"), midi, at=4.2) == tempo


@pytest.mark.parametrize("jitter", [0, 0.001])
@pytest.mark.parametrize("kind", ["delay", "echo"])
def test_a_drifting_clock_bends_an_echo_by_under_five_cents_and_is_still_followed(kind, jitter):
    times = [0.0]
    while times[-1] < 45:
        times.append(times[-1] + 2.5 / (120 + np.sin(2 * np.pi * times[-1] / 20)))
    clock = as_midi(np.abs(times + np.random.default_rng(0).uniform(-jitter, jitter, len(times))))
    patch = node(kind, time="1/8 dotted", mix="100%", feedback="0%")
    output = rtfd.render(patch, sine(1000, 45, level=0.1), midi=clock)[:, 0]
    assert np.abs(1200 * np.log2(pitch_of(output) / 1000)).max() < 5
    assert tempo_heard(node("delay", time="1/4"), clock, at=26) == pytest.approx(121, abs=0.5)


def test_taps_place_the_bar():
    midi = [message for it in range(4) for message in (cc(0.13 + 0.4 * it, 80, 127), cc(0.2 + 0.4 * it, 80, 0))]
    patch = lfo("midi: [{cc: 80, to: host.tap}]", rate="1 bars", sync=True)
    wave = wave_in(rtfd.render(patch, np.full(6 * RATE, STEADY), midi=midi))
    rises = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0)) / RATE
    np.testing.assert_allclose(rises[rises > 2.5], [0.13 + 3.2, 0.13 + 4.8], atol=0.001)
