"""Reloading, learning and saving while a show plays."""

import gc
import logging
import weakref

import numpy as np
import pytest
from scipy import signal

import rtfd
from rtfd.nodes import node_types
from rtfd.patch.library import SHIPPED
from tests.support.jack import wait_until
from tests.support.sessions import OfflineHost, set_list
from tests.support.signals import RATE, click, noise, sine

CC = 0xB0
PATCH = """# Mine
nodes:
  wave: {type: lfo, rate: 3 Hz}
  echo: {type: delay, time: 130 ms, feedback: 50%, mix: 40%}  # short
  trim: {type: gain, level: -6 dB}
modulate: [{from: wave, to: echo.time, depth: 1 ms}]
"""
GAINS = """nodes:
  a: {type: gain, level: -1 dB}
  b: {type: gain, level: -2 dB}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "mine.yaml").write_text(PATCH)
    return tmp_path / "mine.yaml"


@pytest.fixture
def gains(path):
    path.write_text(GAINS)
    return path


def across_edit(path, old, new, audio):
    show = OfflineHost(path)
    before = show.play(audio[: RATE + 77])
    show.edit(path, old, new)
    return np.concatenate([before, show.play(audio[RATE + 77 :])])


@pytest.mark.parametrize(
    ("old", "new"), [("# Mine", "name: New"), ("modulate", "midi: [{cc: 1, to: echo.mix}]\nmodulate"), ("ms,", "ms")]
)
def test_an_edit_that_is_silent_or_bad_changes_no_sample(path, old, new):
    audio = noise(2)
    expected = rtfd.render(path, audio)
    np.testing.assert_array_equal(across_edit(path, old, new, audio), expected)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("-6 dB", "-12 dB"),
        ("trim:", "renamed:"),
        ("  trim: {type: gain, level: -6 dB}\n", ""),
        ("modulate", "  more: {type: gain, level: -3 dB}\nmodulate"),
    ],
)
def test_the_echo_and_the_lfo_keep_their_state_through_an_edit_after_them(path, old, new):
    audio = noise(2)
    output = across_edit(path, old, new, audio)
    np.testing.assert_allclose(output[RATE + 4800 :], rtfd.render(path, audio)[RATE + 4800 :], atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("130 ms", "400 ms"),
        ("130 ms", "130 ms, max_time: 3 s"),
        ("130 ms", "130 ms, reader: sinc32"),
        ("type: delay", "type: echo"),
        ("depth: 1 ms", "depth: 3 ms"),
        ("modulate", "# modulate"),
        ("-6 dB}", "-6 dB, in: input}"),
        (PATCH, "nodes:\n  trim: {type: gain}\n  echo: {type: delay, time: 130 ms}"),
    ],
)
def test_no_edit_clicks(path, old, new):
    assert click(across_edit(path, old, new, sine(220, 2.5) * np.hanning(2.5 * RATE))) < -80


@pytest.mark.parametrize("kind", node_types())
def test_no_node_clicks_as_it_is_put_in(gains, kind):
    audio = sine(220, 2.1, level=0.1) * np.hanning(2.1 * RATE)
    assert click(across_edit(gains, "  b:", f"  new: {{type: {kind}}}\n  b:", audio)) < -80


def test_putting_in_a_neutral_node_leaves_no_dip(path):
    audio = noise(1.5)
    output = across_edit(path, "  echo", "  new: {type: gain}\n  echo", audio)
    np.testing.assert_allclose(output, rtfd.render(path, audio), atol=1e-6)


def test_a_held_note_rings_through_a_reload_and_still_ends(path):
    path.write_text("nodes:\n  s: {type: string, decay: 20 s}\n")
    midi = [(0, [0x90, 48, 100]), (1, [0x80, 48, 0])]
    expected, show = rtfd.render(path, seconds=1.5, midi=midi), OfflineHost(path)
    show.send(midi[0][1])
    show.play(np.zeros(RATE // 2))
    show.edit(path, "20 s}\n", "20 s}\n  trim: {type: gain}\n")
    show.play(np.zeros(RATE // 2))
    show.send(midi[1][1])
    np.testing.assert_allclose(show.play(np.zeros(RATE // 2)), expected[RATE:], atol=1e-6)


def test_an_edit_to_the_scale_is_heard(path):
    path.write_text("tuning: {scale: it.scl}\nnodes: {d: {type: drone, brightness: 0%}}\n")
    (scale := path.with_name("it.scl")).write_text("Two\n2\n3/2\n2/1\n")
    show, heard = OfflineHost(path), []
    show.send([0x90, 60, 100], [0x90, 61, 100])
    for old, new in (("Two", "Fifth"), ("3/2", "5/4")):
        show.edit(scale, old, new)
        spectrum = np.abs(np.fft.rfft(show.play(np.zeros(RATE))[:, 0] * np.hanning(RATE)))
        low, high = signal.find_peaks(spectrum, height=spectrum.max() / 2)[0]
        heard.append(high / low)
    assert heard == pytest.approx([1.5, 1.25], abs=0.02)


def test_knobs_and_settings_stay_until_their_own_value_is_edited(gains):
    show = OfflineHost(gains, ["b.level=-20 dB"])
    show.session.set("a.level", "-10 dB")
    show.edit(gains, "nodes:", "name: x\nnodes:")
    assert show.level() == -30
    show.edit(gains, "-1 dB", "-3 dB")
    assert show.level() == -23
    show.edit(gains, "-2 dB", "-4 dB")
    assert show.level() == -7


def test_knobs_stay_even_if_one_is_where_no_file_may_put_it(path):
    show = OfflineHost(path)
    show.session.set("echo.time", "0 ms")
    show.session.set("trim.level", "-20 dB")
    show.edit(path, "# Mine", "name: New")
    assert str(show.session.value("trim.level")) == "-20 dB"


def test_reloads_leave_nothing_for_the_garbage_collector(path):
    show = OfflineHost(path)
    line = weakref.ref(show.session.song.graph.instances["echo"].node.lines[0].samples)
    gc.disable()
    try:
        show.edit(path, "130 ms", "130 ms, max_time: 9 s")
        show.play(np.zeros(3 * RATE))  # It may hold an echo for 2 s.
        assert line() is None
    finally:
        gc.enable()


def test_a_set_can_be_reordered_and_cut_while_it_plays(tmp_path):
    path = set_list(tmp_path, GAINS, GAINS.replace("-2", "-4"), GAINS.replace("-2", "-6"))
    show = OfflineHost(path)
    show.session.set("a.level", "-10 dB")
    show.edit(path, "song0.yaml, song1.yaml", "song1.yaml, song0.yaml")
    show.edit(tmp_path / "song2.yaml", "-6", "-8")
    assert (show.level(), show.session.index) == (-12, 1)
    show.edit(path, "song0.yaml, ", "")
    assert (show.level(), show.session.index) == (-9, 1)


def test_a_song_that_is_listed_before_it_is_written_is_found(tmp_path, caplog):
    show = OfflineHost(path := set_list(tmp_path, GAINS))
    show.edit(path, "song0.yaml", "song0.yaml, new.yaml")
    (tmp_path / "new.yaml").write_text("nodes: {}")
    wait_until(lambda: show.watch() or len(show.session.show.songs) == 2)
    assert (caplog.text.count("was not loaded"), show.reloader.error) == (1, None)


@pytest.mark.parametrize(
    ("address", "messages", "line"),
    [
        ("a.level", [[CC + 2, 21, 5], [CC + 2, 21, 6]], "cc: 21, channel: 3, to: a.level"),
        ("a.level", [[CC, 4, 5], [CC, 36, 6]], "cc14: 4, channel: 1, to: a.level"),
        ("a.level", [[CC, 99, 2], [CC, 98, 1], [CC, 6, 9]], "nrpn: 257, channel: 1, to: a.level"),
        ("a.level", [[CC, 0, 1], [CC, 32, 0], [0xC0, 1], [0xF8], [0xE0, 0, 3]], "bend: true, channel: 1, to: a.level"),
        ("a.bypass", [[CC, 80, 127], [CC, 80, 0]], "cc: 80, channel: 1, to: a.bypass, switch: toggle"),
        ("host.mute", [[0x80, 1, 0], [0x99, 36, 90]], "note: 36, channel: 10, to: host.mute, switch: toggle"),
        ("host.tap", [[CC, 80, 127], [CC, 80, 0]], "cc: 80, channel: 1, to: host.tap"),
    ],
)
def test_learning_saves_the_control_that_moved(gains, address, messages, line):
    show = OfflineHost(gains)
    show.reloader.learn(address)
    show.send(*messages)
    show.watch()
    assert gains.read_text() == f"{GAINS}midi:\n  - {{{line}}}\n"
    assert show.level() == -3


def test_several_are_learned_in_turn_and_work_at_once(gains):
    show = OfflineHost(gains)
    show.reloader.learn("a.bypass", "b.bypass")
    for number in (80, 80, 81):
        show.send([CC, number, 127], [CC, number, 0])
        show.watch()
    show.send([CC, 81, 127])
    assert show.level() == -1


def test_a_master_control_is_learned_into_the_set_and_a_knob_into_its_song(tmp_path):
    show = OfflineHost(path := set_list(tmp_path, GAINS, GAINS))
    for address, number in (("host.next", 80), ("a.level", 7)):
        show.reloader.learn(address)
        show.send([CC, number, 127])
        show.watch()
    assert "host.next" in path.read_text()
    assert ["a.level" in (tmp_path / it).read_text() for it in ("song0.yaml", "song1.yaml")] == [True, False]


def test_a_shipped_song_of_a_set_is_saved_as_the_users_own(tmp_path, own_config_folder):
    (tmp_path / "set.yaml").write_text("setlist: [delay, flanger]")
    show, shipped = OfflineHost(tmp_path / "set.yaml"), (SHIPPED / "delay.yaml").read_bytes()
    for mix in ("61%", "62%"):
        show.session.set("echo.mix", mix)
        assert show.reloader.save().is_relative_to(own_config_folder)
    assert (SHIPPED / "delay.yaml").read_bytes() == shipped
    assert str(OfflineHost(tmp_path / "set.yaml").session.value("echo.mix")) == "62%"


@pytest.mark.parametrize("is_set", [False, True])
def test_learning_works_in_a_show_that_was_given_as_text(gains, caplog, is_set):
    caplog.set_level(logging.INFO)
    show = OfflineHost(f"setlist: [{gains}]\n" if is_set else GAINS)
    show.reloader.learn("a.bypass")
    show.send([CC, 80, 127], [CC, 80, 0])
    show.watch()
    show.send([CC, 80, 127])
    assert show.level() == -2
    assert ("Saved in" if is_set else "no file") in caplog.text


def test_learning_leaves_a_half_edited_file_alone_and_works_all_the_same(gains, caplog):
    show = OfflineHost(gains)
    show.edit(gains, "-2 dB}", "-2 dB")
    show.reloader.learn("a.bypass")
    show.send([CC, 80, 127], [CC, 80, 0])
    show.watch()
    show.send([CC, 80, 127])
    assert (show.level(), gains.read_text()) == (-2, GAINS.replace("-2 dB}", "-2 dB"))
    assert "could not be saved" in caplog.text


def test_saving_keeps_the_knobs_but_not_a_freeze(path):
    path.write_text("nodes:\n  e: {type: echo}\n")
    show = OfflineHost(path)
    for address, value in (("e.freeze", True), ("e.time", "1/8 dotted"), ("host.level", "-9 dB")):
        show.session.set(address, value)
    show.reloader.save()
    assert path.read_text() == "nodes:\n  e: {type: echo, time: 1/8 dotted}\n"
    assert show.session.value("e.freeze")
