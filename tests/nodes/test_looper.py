"""The looper's sound, its one footswitch, and what a loop lives through."""

import logging

import numpy as np
import pytest
import soundfile

import rtfd
from tests.support.sessions import OfflineHost, program, set_list
from tests.support.signals import RATE, cc, click, decibels, gain_at, node, noise, pitch_of, rms, sine, times

ACTIONS = {"press": 20, "stop": 21, "undo": 22, "clear": 23, "save": 24}
SWITCHES = "midi:\n" + "".join(f"  - {{cc: {number}, to: it.{name}}}\n" for name, number in ACTIONS.items())
SWITCHES += "  - {cc: 25, to: it.reverse}\n  - {cc: 26, to: it.speed}\n  - {cc: 27, to: host.panic}\n"
SWITCHES += "  - {cc: 28, to: tempo, range: [96, 150]}\n  - {cc: 29, to: it.level}\n  - {cc: 30, to: it.feedback}\n"
TEXT = "nodes:\n  first: {type: gain}\n  it: {type: looper, max_time: 4 s}\n" + SWITCHES
EDGE = RATE // 80  # frames that hold a seam or a fade
PRESS = [0xB0, 20, 127]


def at(seconds):
    return round(seconds * RATE)


def do(action, *moments):
    return [cc(it, ACTIONS[action], 127) for it in moments]


def foot(*moments, held=0.05):
    return [message for it in moments for message in (cc(it, 80, 127), cc(it + held, 80, 0))]


def loop_of(audio, midi, seconds=0.0, patch=None, block=128, **values):
    """What the looper adds to its input."""
    dry = np.pad(np.float32(audio), (0, max(at(seconds) - len(audio), 0)))
    patch = patch or node("looper", SWITCHES, **{"max_time": "5 s"} | values)
    return rtfd.render(patch, dry, midi=sorted(midi, key=lambda it: it[0]), block=block)[:, 0] - dry


def tone(hertz, seconds, level=0.25):
    return sine(hertz, seconds, level=level) * np.sin(np.minimum(times(seconds) / 0.1, 1) * np.pi / 2) ** 4


def during(audio, start, end):
    """With soft edges."""
    t = np.arange(len(audio)) / RATE
    return audio * np.sin(np.clip(np.minimum(t - start, end - t) / 0.03, 0, 1) * np.pi / 2) ** 4


def test_the_length_is_the_time_between_the_presses_after_a_thousand_rounds():
    start, length, audio = 1001, 4799, noise(0.15)
    heard = loop_of(audio, do("press", start / RATE, (start + length) / RATE), 101)[start + length :]
    rounds = heard[: 1001 * length].reshape(1001, length)
    np.testing.assert_array_equal(rounds[1000, :-EDGE], audio[start : start + length - EDGE])
    assert (rounds[1:] == rounds[1]).all()


@pytest.mark.parametrize("sync", [False, True])
def test_neither_the_seam_nor_any_action_clicks(sync):
    midi = [*do("press", 0.2113, 0.9371, 1.5037, 2.4011, 3.3001, 3.6, 4.4441, 6.9, 7.41, 7.413, 7.416, 7.8)]
    midi += [*do("undo", 2.7, 2.9, 2.902, 5.9), *do("stop", 3.1), *do("clear", 6.4)]
    midi += [cc(3.9, 25, 127), cc(4.1, 26, 127), cc(4.7, 25, 0), cc(5.0, 26, 0), cc(5.3, 30, 60), cc(5.5, 26, 80)]
    midi += [cc(5.7, 29, 90), cc(6.1, 25, 127), cc(3.7, 28, 127), cc(5.1, 28, 0), cc(8.3, 27, 127)]
    heard = loop_of(tone(223.607, 8.6, 0.2), midi, sync=sync, bar=1)[: at(8.29)]  # Five layers stay under full scale.
    assert min(rms(heard[at(it) : at(it + 0.1)]) for it in (1.2, 2.5, 4.0, 4.8, 5.4, 6.2, 8.1)) > 0.01
    assert click(heard, peak=0.2) < -80


@pytest.mark.parametrize("seed", [0, 4, 12, 32, 37, 61, 88])
def test_no_order_of_actions_clicks_however_quick(seed):
    rng, midi, moment = np.random.default_rng(seed), [], 0.2
    while moment < 7:
        number = int(rng.choice([20] * 8 + [21, 22, 22, 23, 25, 25, 26, 28, 30]))
        value = 127 if number < 25 else rng.integers(60, 128) if number == 26 else rng.choice([0, 127])
        midi.append(cc(moment, number, int(value)))
        moment += rng.choice([rng.uniform(0, 0.02), *rng.uniform(0.1, 0.7, 2)])
    heard = loop_of(tone(223.607, 7, level=0.1), midi, sync=seed % 2 == 1, bar=1, max_time="2 s")
    assert click(heard) < -80


def test_the_block_size_does_not_matter():
    midi = [*do("press", 0.1, 0.7, 1.3, 2.1), cc(1.1, 28, 127), cc(1.5, 26, 50), cc(1.8, 25, 127), *do("undo", 2.6)]
    small, large = (loop_of(noise(3, level=0.2), midi, block=it, sync=True, bar=1) for it in (17, 4096))
    assert rms(small) > 0.05
    np.testing.assert_allclose(small, large, atol=1e-6)


def test_an_overdub_adds_in_place_and_undo_and_redo_are_exact():
    audio = during(noise(6, level=0.2), 0.1, 0.4) + during(noise(6, level=0.2, seed=1), 1.1, 1.9)
    midi = [*do("press", 0, 0.5, 1.05, 1.95), *do("undo", 2.7, 3.7)]
    rounds = loop_of(audio, midi).reshape(12, -1)
    np.testing.assert_allclose(rounds[4], audio.reshape(12, -1)[:4].sum(axis=0), atol=1e-7)
    np.testing.assert_array_equal(rounds[6], rounds[1])
    np.testing.assert_array_equal(rounds[8], rounds[4])


def test_feedback_fades_the_loop_only_under_an_overdub():
    rounds = loop_of(during(noise(1), 0.1, 0.4), do("press", 0, 0.5, 1.5, 2.5), 4, feedback="50%").reshape(8, -1)
    assert [rms(it) / rms(rounds[1]) for it in rounds[2:]] == pytest.approx([1, 1, 0.5, 0.25, 0.25, 0.25], rel=1e-4)


@pytest.mark.parametrize("audio", [tone(200, 11.5, level=0.5), noise(11.5, level=0.7)], ids=["in phase", "noise"])
def test_twenty_overdubs_do_not_pass_full_scale(audio):
    midi = do("press", 0.25, 0.5, *(0.75 + 0.5 * it + end for it in range(20) for end in (0, 0.25)))
    output = rtfd.render(node("looper", SWITCHES), audio, midi=midi, tail=1.5)
    assert np.abs(output).max() <= 1
    assert np.abs(output[-RATE // 2 :]).max() > 0.6


def test_a_loud_loop_makes_room_for_the_input_without_a_click():
    midi = sorted([*do("press", 0.25, 0.7513, 1.1, 1.9, 2.9), *do("undo", 2.2, 2.5), *do("stop", 2.7)])
    output = rtfd.render(node("looper", SWITCHES), tone(223.607, 3.5, level=0.6), midi=midi)
    assert 0.8 < np.abs(output).max() <= 1
    assert click(output) < -80


def test_a_full_loop_is_turned_down_and_not_distorted():
    heard = loop_of(tone(200, 6.5, level=0.5), do("press", 0.25, 0.5, 0.75, 6), 8)[at(7) :]
    assert decibels(gain_at(heard, 600) / gain_at(heard, 200)) < -50
    assert click(heard, skip=0.1) < -80


@pytest.mark.parametrize("speed", [0.25, 0.5, 0.77, 1.5, 2])
def test_speed_is_that_of_a_tape(speed):
    heard = loop_of(sine(1000, 1), do("press", 0.2, 0.7), 3, speed=speed)[at(1) :]
    exact = 0.5 * np.sin(2 * np.pi * 1000 * speed * (times(2) + 0.3))
    assert decibels(rms(heard - exact) / rms(exact)) < -80


@pytest.mark.parametrize(("speed", "hertz"), [(2, 17000), (2, 15000), (2, 12100), (1.5, 16100), (1.1, 22000)])
def test_a_fast_loop_does_not_alias(speed, hertz):
    tone = sine(hertz, 1)
    assert decibels(rms(loop_of(tone, do("press", 0.2, 0.7), 2, speed=speed)[at(1) :]) / rms(tone)) < -80


def test_reverse_plays_the_frames_backwards():
    audio = during(noise(0.5), 0.1, 0.4)
    np.testing.assert_allclose(loop_of(audio, do("press", 0, 0.5), 1, reverse=True)[at(0.5) :], audio[::-1], atol=1e-7)


@pytest.mark.parametrize("values", [{"speed": 0.25}, {"speed": 0.77}, {"speed": 2}, {"reverse": True}])
def test_an_overdub_comes_back_as_it_was_played_at_any_speed(values):
    length = 0.385 / values.get("speed", 1)
    audio = during(sine(1000, 0.7), 0.5, 0.65)
    heard = loop_of(audio, do("press", 0, 0.385, 0.45, 0.68), 2.5, **values)
    assert np.abs(heard[at(length) :][: len(audio)] - audio)[at(0.5) : at(0.68)].max() < 1e-4


def test_a_recording_that_reaches_max_time_plays():
    audio = noise(1.5)
    heard = loop_of(audio, do("press", 0.25), 3.25, max_time="1 s")
    np.testing.assert_array_equal(heard[at(2.25) : -EDGE], audio[at(0.25) : at(1.25) - EDGE])


@pytest.mark.parametrize("presses", [(1.3, 3.1), (2.06, 4.07), (1.99, 4.01)])
def test_with_sync_it_starts_and_ends_on_the_bar(presses):
    audio = noise(4.2)
    heard = loop_of(audio, do("press", *presses), 8, sync=True)
    assert not heard[: at(4)].any()
    np.testing.assert_array_equal(heard[at(6) : -EDGE], audio[at(2) : at(4) - EDGE])


def beats(hertz, seconds, period):
    """A steady tone that swells once in each period."""
    return sine(hertz, seconds, level=0.2) * (1.5 - np.cos(2 * np.pi * times(seconds) / period)) / 2.5


def lateness(heard, start, period):
    """Of those swells, in seconds, over four of them."""
    power = heard[at(start) : at(start + 4 * period)] ** 2
    return -np.angle(-power @ np.exp(-2j * np.pi * times(4 * period) / period)) * period / (2 * np.pi)


@pytest.mark.parametrize(("value", "tempo"), [(0, 96), (127, 150)])
def test_it_keeps_its_pitch_and_the_beat_at_another_tempo(value, tempo):
    heard = loop_of(beats(220, 4.1, 0.5), [*do("press", 1.5, 3.5), cc(6, 28, value)], 20, sync=True)
    cents = 1200 * np.log2(pitch_of(heard[at(7) :]) / 220)
    assert abs(cents.mean()) < 2
    assert abs(lateness(heard, 6 + 16 * 60 / tempo, 60 / tempo)) < 0.01
    assert click(heard[at(5) :], skip=0.1) < -80


@pytest.mark.parametrize(("value", "period"), [(0, 0.625), (127, 0.4)])
def test_an_overdub_at_another_tempo_keeps_its_pitch_and_the_beat(value, period):
    audio = np.concatenate([np.zeros(at(2)), beats(330, 5 * period, period)])
    midi = [*do("press", 0, 1.5, 2.2, 2.2 + 4 * period), cc(2, 28, value)]
    heard = loop_of(audio, midi, 2 + 12 * period, sync=True)
    assert abs(1200 * np.log2(np.median(pitch_of(heard[at(2 + 6 * period) :])) / 330)) < 2
    assert abs(lateness(heard, 2 + 8 * period, period)) < 0.015


def test_it_follows_a_jittering_clock_and_goes_to_its_top_at_start():
    jitter = np.random.default_rng(0).uniform(0, 0.001, 2000)
    ticks = [(it / 48 + jitter[it], [0xF8]) for it in range(48 * 9)]
    ticks += [(9.15 + it / 44 + jitter[it], [0xF8]) for it in range(44 * 20)]
    midi = [(0, [0xFA]), (8.99, [0xFC]), (9.149, [0xFA]), *ticks, *do("press", 1.5, 3.5)]
    heard = loop_of(beats(220, 4.1, 2), midi, 29, sync=True)
    assert abs(lateness(heard, 9.15 + 4 * 96 / 44, 96 / 44)) < 0.015


LAYERS = {300: (0.6, 0.9), 500: (1.6, 1.9), 700: (2.6, 2.9)}
THREE_LAYERS = foot(0.5, 1, 1.5, 2, 2.5, 3)


@pytest.mark.parametrize(
    ("gestures", "layers"),
    [
        ([], [300, 500, 700]),
        (foot(4, held=0.8), [300, 500]),
        (foot(4, 5, held=0.8), [300, 500, 700]),
        (foot(4, 4.2), []),
        (foot(4, 4.2, 5), [300, 500, 700]),
        (foot(4, 4.2, 5) + foot(6, held=0.8), [300, 500]),
        (foot(4, 4.2) + foot(5, held=0.8), []),
        (foot(4, 4.2) + foot(5, held=0.8) + foot(6, 6.5), [900]),
        (foot(4) + foot(4.2, held=0.8) + foot(6, 6.5), [900]),
        (foot(4, 5), [300, 500, 700, 900]),
        (foot(4) + foot(5, held=0.8), [300, 500, 700]),
        (foot(4, 5, 5.2, 6), [300, 500, 700, 900]),
        (foot(4, 4.2) + foot(5, 6, held=0.65) + foot(7), [900]),
    ],
)
def test_one_footswitch_works_it(gestures, layers):
    """The player never stops: 900 Hz sounds under every gesture."""
    audio = sum(during(sine(hertz, 9, level=0.1), *span) for hertz, span in (LAYERS | {900: (3.5, 7.2)}).items())
    heard = loop_of(audio, THREE_LAYERS + gestures, patch="looper")[at(7.5) :]
    assert [hertz for hertz in (*LAYERS, 900) if gain_at(heard, hertz) > 1e-4] == layers


def test_an_undo_switch_of_its_own_takes_away_only_the_overdub_that_is_under_way():
    audio = sum(during(sine(hertz, 5, level=0.1), *span) for hertz, span in LAYERS.items())
    heard = loop_of(audio, [*do("press", 0.5, 1, 1.5, 2, 2.5), *do("undo", 3.1)])[at(3.5) :]
    assert [hertz for hertz in LAYERS if gain_at(heard, hertz) > 1e-4] == [300, 500]


def test_a_panic_stops_it_and_all_notes_off_does_not():
    audio = during(noise(0.5), 0.1, 0.4)
    rounds = loop_of(audio, [*do("press", 0, 0.5, 2.5), cc(0.7, 123, 0), cc(1.5, 27, 127)], 3).reshape(6, -1)
    assert not rounds[3:5].any()
    np.testing.assert_allclose(rounds[[2, 5]], [audio, audio], atol=1e-7)


def test_it_plays_on_in_time_through_another_nodes_nan():
    blows_up = "".join(f"  g{it}: {{type: gain, level: 60 dB}}\n" for it in range(14))
    blows_up += "".join(f"  h{it}: {{type: gain, level: -60 dB}}\n" for it in range(14))
    nodes = f"nodes:\n{blows_up}  long: {{type: delay, time: 20 s, mix: 0%}}\n  it: {{type: looper}}\n"
    audio = np.pad(during(noise(0.5, level=1e-5), 0.1, 0.4), (0, at(2.5)))
    audio[at(1.2)] = 0.5
    midi = do("press", 0, 0.5, 1.1, 1.3)
    rounds = rtfd.render(rtfd.loads(nodes + SWITCHES), audio, midi=midi)[:, 0].reshape(6, -1)
    assert not rounds[2, at(0.205) : at(0.21)].any()
    np.testing.assert_allclose(rounds[5], audio[: at(0.5)], atol=1e-10)


def test_a_song_that_is_left_stops_its_loop_and_keeps_it(tmp_path):
    show, audio = rtfd.load(set_list(tmp_path, TEXT, "nodes: {}")), during(noise(0.5), 0.1, 0.4)
    midi = [*do("press", 0, 0.5), program(1, 1), program(2.5, 0), *do("press", 3), *do("stop", 3.5)]
    rounds = loop_of(audio, [*midi, *do("press", 4), program(4, 1)], 5, patch=show).reshape(10, -1)
    assert np.abs(rounds[[2, 3, 4, 5, 7, 8, 9]]).max() < 1e-7
    np.testing.assert_allclose(rounds[6], audio, atol=1e-6)


def test_a_render_ends_though_the_loop_is_playing(caplog):
    assert len(rtfd.render(node("looper", SWITCHES), noise(1), midi=do("press", 0, 0.5), tail=None)) < at(1.02)
    assert not caplog.text


@pytest.mark.parametrize("moment", [0.5, 1.5, 3.5], ids=["recording", "playing", "overdubbing"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("max_time: 4 s", "max_time: 4 s, bar: 3"),
        ("max_time: 4 s", "max_time: 9 s"),
        ("first: {type: gain}", "first: {type: echo, mix: 0%}"),
        ("  first: {type: gain}\n", ""),
    ],
)
def test_a_loop_and_its_undo_live_through_an_edit(tmp_path, moment, old, new):
    (path := tmp_path / "song.yaml").write_text(TEXT)
    audio = during(tone(223.607, 9), 0.1, 0.9) + during(tone(173.205, 9), 3.1, 3.9)
    midi = [*do("press", 0, 1, 3, 4), *do("undo", 6.5)]
    expected, host, heard = rtfd.render(path, audio, midi=midi), OfflineHost(path), []
    for step, piece in enumerate(audio.reshape(18, -1)):
        host.send(*(message for seconds, message in midi if seconds == step / 2))
        if moment == step / 2:
            host.edit(path, old, new)
        heard.append(host.play(piece))
    assert host.reloader.error is None
    heard = np.concatenate(heard)
    if "echo" in new and moment != 1.5:  # The new node fades in from silence, and that is recorded.
        heard.reshape(9, RATE, 1)[:, at(0.5) : at(0.6)] = expected.reshape(9, RATE, 1)[:, at(0.5) : at(0.6)]
    else:
        assert click(heard) < -80
    assert np.abs(heard - expected)[at(5) :].max() < 1e-6


@pytest.mark.parametrize("edits", [1, 2])
def test_what_is_recorded_while_its_successor_is_being_built_is_kept(edits):
    audio, host = noise(1), OfflineHost(TEXT)
    host.send(PRESS)
    host.play(audio[: at(0.3)])
    for seconds, piece in (("6 s", audio[at(0.3) : at(0.6)]), ("7 s", audio[:0]))[:edits]:
        change = host.session.parse("it.max_time", seconds)
        revision = host.session.prepare(change)
        host.play(piece)
        host.session.commit(change, revision)
    host.play(audio[at(0.6) :])
    host.send(PRESS)
    np.testing.assert_allclose(host.play(np.zeros(2 * RATE))[RATE:-EDGE, 0], audio[:-EDGE], atol=1e-6)


def test_a_shorter_max_time_does_not_cut_the_loop():
    stream, audio = rtfd.Stream(rtfd.loads(TEXT)), noise(2)
    stream.set("it.press")
    stream.process(audio)
    stream.set("it.press")
    stream.process(np.zeros(2 * RATE))
    stream.set("it.max_time", "1 s")
    np.testing.assert_array_equal(stream.process(np.zeros(4 * RATE))[2 * RATE : -EDGE, 0], audio[:-EDGE])


@pytest.fixture
def folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "rtfd")
    return tmp_path


def test_save_writes_the_loop_of_that_moment_and_never_over_another(folder, caplog):
    (folder / "it.wav").write_text("mine")
    audio = noise(4, channels=2, level=0.2)
    midi = [*do("save", 0.3, 1.001, 1.7, 2), *do("press", 0.5, 1, 1.5, 2, 2.1, 3), *do("clear", 2.05)]
    rtfd.render(node("looper", SWITCHES), audio, midi=sorted(midi, key=lambda it: it[0]))
    first, under_way, both = (soundfile.read(folder / f"it-{it}.wav", dtype="float32")[0] for it in (2, 3, 4))
    assert (folder / "it.wav").read_text() == "mine"
    assert len(first) == at(0.5)
    np.testing.assert_array_equal(first[:-EDGE], audio[at(0.5) : RATE - EDGE])
    np.testing.assert_array_equal(under_way, first)
    np.testing.assert_allclose((both - first)[EDGE:], audio[at(1.5) + EDGE : at(2)], atol=1e-7)
    assert "it.save: there is no loop to save" in caplog.text
    assert f"Saved the loop to {folder / 'it-4.wav'}: 0.50 s." in caplog.text


def test_a_stream_saves_at_a_long_press(folder):
    stream = rtfd.Stream(node("looper", "midi: [{cc: 80, press: long, to: it.save}]"))
    for _ in range(2):
        stream.set("it.press")
        stream.process(noise(0.1))
    stream.send_midi([0xB0, 80, 127])
    for block in np.zeros((250, 128), np.float32):
        stream.process(block)
    assert soundfile.info(folder / "it.wav").frames == at(0.1)


def test_a_save_that_fails_says_so_and_the_loop_plays_on(folder, caplog):
    folder.rmdir()
    assert rms(loop_of(noise(0.5), [*do("press", 0, 0.5), *do("save", 0.6)], 2)[RATE:]) > 0.2
    assert "it.save: it.wav: cannot be recorded to" in caplog.text
