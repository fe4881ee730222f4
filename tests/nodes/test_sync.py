"""`sync`, against a transport that the tests place themselves."""

import numpy as np
import pytest

import rtfd
from rtfd.offline.render import Renderer
from tests.support.sessions import program, set_list
from tests.support.signals import RATE, cc, click, node, pitch_of, sine, times
from tests.support.sweeps import STEADY, lfo, wave_in


def place(beat, tempo=120, is_start=False):
    def change(renderer):
        engine = renderer.client.engine
        transport = engine.transport
        transport.frame, transport.beat, transport.speed = engine.frame, beat, tempo / 60 / RATE
        transport.revision += 1
        if is_start:
            transport.started_at = engine.frame

    return change


def turn(name, value, per_beat=0.0):
    def change(renderer):
        renderer.session.set(f"it.{name}", value)
        if name == "rate":
            renderer.session.song.graph.instances["it"].controls["rate"].per_beat = per_beat

    return change


def play(patch, audio, changes, block=128, midi=None):
    """Each change is made at its moment, in seconds."""
    renderer, inputs = Renderer(patch, RATE, 1, block, midi), np.asarray(audio, np.float32)[:, None]
    output, start = np.empty((len(inputs), renderer.channels), np.float32), 0
    for moment, change in sorted(changes.items()):
        stop = round(moment * RATE)
        renderer.process(inputs[start:stop], output[start:stop])
        change(renderer)
        start = stop
    renderer.process(inputs[start:], output[start:])
    return output


def wave(patch, seconds, changes, **options):
    return wave_in(play(patch, np.full(round(seconds * RATE), STEADY), changes, **options))


def assert_sine(heard, cycles, since=0.0, within=1e-5):
    """`cycles` gives the phase for a time in seconds."""
    start, t = round(since * RATE), times(len(heard) / RATE)
    np.testing.assert_allclose(heard[start:], np.sin(2 * np.pi * cycles(t))[start:], rtol=0, atol=within)


def ticks(start, stop, tempo=120, jitter=0.001):
    """A clock whose bar begins at 0 s, and which is believed at every tick."""
    moments = np.round(np.arange(start, stop, 2.5 / tempo) * RATE) / RATE
    errors = np.random.default_rng(0).uniform(-jitter, jitter, len(moments))
    return {it: place((it + error) * tempo / 60, tempo) for it, error in zip(moments, errors, strict=True)}


@pytest.mark.parametrize(("rate", "per_beat"), [("1/4", 1), ("1/8 dotted", 4 / 3), ("2 bars", 1 / 8)])
def test_it_starts_at_the_bars_position_with_no_glide(rate, per_beat):
    heard = wave(lfo(rate=rate, sync=True, phase="90 deg"), 1, {0: place(37.3, 97)})
    assert_sine(heard, lambda t: (37.3 + t * 97 / 60) * per_beat + 0.25)


def test_without_sync_the_bar_does_not_matter():
    assert_sine(wave(lfo(rate="1/4"), 1, {0: place(0.3), 0.4: place(0, 90, is_start=True)}), lambda t: 2 * t)


@pytest.mark.parametrize(("rate", "per_beat"), [("1/32", 8), ("1/4", 1), ("16 bars", 1 / 64)])
@pytest.mark.parametrize("beat", [0, 0.603, 1.1, 32.6, -7.25, 100000.1])
def test_it_is_on_the_line_a_second_after_a_jump(rate, per_beat, beat):
    heard = wave(lfo(rate=rate, sync=True), 2, {0.3: place(beat, 150)})
    assert_sine(heard, lambda t: (beat + (t - 0.3) * 2.5) * per_beat, since=1.3)


def test_a_clocks_corrections_do_not_put_off_the_end_of_a_glide():
    heard = wave(lfo(rate="4 bars", sync=True), 3, {0: place(7.7)} | ticks(0.5, 3, jitter=0.0003))
    assert_sine(heard, lambda t: t / 8, since=1.5, within=2 * np.pi / 8 * 0.0005)


def test_a_new_tempo_is_followed_at_once():
    heard = wave(lfo(rate="1/4", sync=True), 1, {0.5: place(1, 126)})
    assert_sine(heard, lambda t: 1 + (t - 0.5) * 2.1, since=0.6)


def test_a_rate_in_hertz_restarts_at_start_and_minds_nothing_else():
    changes = {0.4: place(0, is_start=True), 1.6: place(9.3, 171)}
    assert_sine(wave(lfo(rate="3.1 Hz", sync=True), 2.5, changes), lambda t: 3.1 * (t - 0.4), since=1.4)


def test_turning_a_rate_in_hertz_changes_only_its_speed():
    synced, free = (wave(lfo(rate="3 Hz", sync=it), 2, {0.77: turn("rate", "5 Hz")}) for it in (True, False))
    np.testing.assert_allclose(synced, free, atol=1e-5)


@pytest.mark.parametrize(("rate", "cycles"), [("1/4", lambda t: 2 * (t - 0.2)), ("3 Hz", lambda t: 3 * (t - 0.2))])
def test_switched_on_it_finds_the_bar_and_switched_off_it_runs_on(rate, cycles):
    changes = {0.2: place(0, is_start=True), 0.5: turn("sync", True), 1.7: turn("sync", False)}
    assert_sine(wave(lfo(rate=rate), 3, changes | {2: place(0.4, is_start=True)}), cycles, since=1.5)


def test_a_new_note_value_finds_its_own_place():
    heard = wave(lfo(rate="1/4", sync=True), 2, {0.61: turn("rate", "1/8 triplet", 3)})
    assert_sine(heard, lambda t: 6 * t, since=1.61)


def test_modulation_moves_a_rate_in_hertz_and_not_a_note_value():
    def heard(rate, sync):
        text = f"""
            nodes:
              other: {{type: lfo, rate: 0.7 Hz}}
              it: {{type: lfo, rate: {rate}, sync: {sync}}}
              heard: {{type: gain, level: -6 dB}}
            modulate: [{{from: other, to: it.rate, depth: 1 Hz}}, {{from: it, to: heard.level, depth: 6 dB}}]
        """
        return wave(rtfd.loads(text), 1, {})

    assert_sine(heard("1/4", True), lambda t: 2 * t)
    assert_sine(heard("2 Hz", True), lambda t: 2 * t + (1 - np.cos(1.4 * np.pi * t)) / (1.4 * np.pi), within=1e-3)


def test_a_random_wave_fades_to_the_one_that_belongs_to_the_place():
    patch, jumps = lfo(rate="1/4", sync=True, shape="random"), {0.2: place(500.3), 0.31: place(77), 0.5: place(1)}
    jumped, left_alone = wave(patch, 2.5, jumps), wave(lfo(rate="2 Hz", shape="random"), 2.5, {})
    np.testing.assert_allclose(jumped[round(1.5 * RATE) :], left_alone[round(1.5 * RATE) :], atol=1e-5)
    assert np.abs(np.diff(jumped)).max() * RATE < 2 * np.pi * 4  # the steepest that it could be at twice the rate


def test_a_random_wave_has_no_step_where_its_phase_passes_zero():
    heard = wave(lfo(rate="1 Hz", shape="random", phase="-90 deg"), 1, {})
    assert np.abs(np.diff(heard)).max() * RATE < 2 * np.pi


def test_after_a_panic_it_is_in_phase_at_once():
    changes = {0.2: place(0.9), 0.21: lambda renderer: renderer.session.set("host.panic")}
    assert_sine(wave(lfo(rate="1/4", sync=True), 1, changes), lambda t: 0.9 + 2 * (t - 0.2), since=0.45)


def test_a_song_that_is_entered_is_in_phase_at_once(tmp_path):
    second = """
        nodes: {it: {type: lfo, rate: 1/4, sync: on}, heard: {type: gain, level: -6 dB}}
        modulate: [{from: it, to: heard.level, depth: 6 dB}]
    """
    show = rtfd.load(set_list(tmp_path, "nodes: {}", second))
    assert_sine(wave(show, 1, {}, midi=[program(0.27, 1)]), lambda t: 2 * t, since=0.4)


SWEEPS = {
    "vibrato": ({}, [0]),
    "flanger": ({"mix": "100%", "stereo_phase": "90 deg"}, [0, 0.25]),
    "chorus": ({"mix": "100%", "spacing": "120 deg"}, [0, 1 / 3]),
}


def swept(kind, **values):
    return node(kind, **{"delay": "5 ms", "depth": "2 ms", "rate": "1/2", "sync": True} | SWEEPS[kind][0] | values)


@pytest.mark.parametrize("kind", SWEEPS)
def test_an_effects_sweep_follows_the_bar(kind):
    heard, t = play(swept(kind), sine(500, 2), {0.3: place(0, 90, is_start=True)}), times(2)[:, None]
    delays = 0.005 + 0.002 * np.sin(2 * np.pi * (0.75 * (t - 0.3) + SWEEPS[kind][1]))
    late = round(1.3 * RATE)
    np.testing.assert_allclose(heard[late:], 0.5 * np.sin(2 * np.pi * 500 * (t - delays))[late:], atol=1e-5)


def test_the_shimmer_follows_it_too():
    heard = play(swept("chorus", shimmer="100%", shimmer_rate="1/8"), sine(500, 1), {0: place(0.3)})
    expected = play(swept("chorus", rate="1/8"), sine(500, 1), {0: place(0.3)})
    np.testing.assert_allclose(heard, expected, atol=1e-6)


COMMOTION = ticks(0.1, 0.5) | {
    0.6: place(0, is_start=True),
    0.7003: place(811.4, 131),
    0.91: turn("rate", "1/4", 1),
    1.13: turn("sync", False),
    1.3007: place(1, 60, is_start=True),
    1.52: turn("sync", True),
    1.75: turn("rate", "1.5 Hz"),
    1.9: place(0, is_start=True),
    2.21: turn("rate", "1/2", 0.5),
    2.5: place(2),
}


@pytest.mark.parametrize("shape", ["sine", "random"])
@pytest.mark.parametrize("kind", SWEEPS)
def test_no_change_clicks_or_depends_on_the_block_size(kind, shape):
    small, large = (play(swept(kind, shape=shape), sine(223.6, 4), COMMOTION, block) for block in (17, 4096))
    assert click(small, skip=0.1) < -100
    np.testing.assert_allclose(small, large, rtol=0, atol=1e-6)


@pytest.mark.parametrize("beat", np.arange(8) / 4 + 0.01)
def test_a_jump_adds_little_to_the_swing_of_the_pitch(beat):
    """A sweep of 2 ms swings the frequency by 2π × 2 ms for each hertz. Its own rate is 1 Hz."""
    pitch = pitch_of(play(swept("vibrato"), sine(1000, 3), {1: place(beat)})[:, 0]) / 1000
    assert np.abs(pitch - 1).max() < 2 * np.pi * 0.002 * (1 + 1.05)
    assert np.abs(pitch[480:] - pitch[:-480]).max() < 0.004  # 7 cents in 10 ms


def test_a_slower_note_value_does_not_swing_the_pitch_further_than_the_old_one():
    heard = play(swept("vibrato", rate="1/16"), sine(1000, 3), {1: turn("rate", "1/1", 0.25)})
    assert np.abs(pitch_of(heard[:, 0])[round(0.8 * RATE) :] / 1000 - 1).max() < 2 * np.pi * 0.002 * (0.5 + 1.05)


def test_a_footswitch_turns_it_on():
    patch = lfo("midi: [{cc: 20, to: it.sync}]", rate="1/4")
    assert_sine(wave(patch, 2, {0.1: place(0.5)}, midi=[cc(0.5, 20, 127)]), lambda t: 0.3 + 2 * t, since=1.5)


@pytest.mark.slow
def test_after_an_hour_it_is_on_the_line_whatever_the_block_size():
    inputs, ends = np.full((10 * RATE, 1), STEADY, np.float32), []
    for block in (100, 4096):
        renderer, output = Renderer(lfo(rate="1/16", sync=True), RATE, 1, block, None), np.empty_like(inputs)
        for piece in range(360):
            if piece < 180:
                place(piece * 10 * 133 / 60 + 0.001 * (piece % 2 == 0), 133)(renderer)
            renderer.process(inputs, output)
        assert_sine(wave_in(output), lambda t: (3590 + t) * 4 * 133 / 60)
        ends.append(output)
    np.testing.assert_allclose(*ends, rtol=0, atol=1e-6)
