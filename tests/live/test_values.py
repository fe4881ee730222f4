"""What the file says, what the command line set and what has been turned are kept apart."""

from unittest import mock

import numpy as np
import pytest

import rtfd
from rtfd.graph.graph import Graph
from rtfd.live.builder import Builder
from rtfd.params.parameter import written_form
from tests.support.sessions import OfflineHost, set_list
from tests.support.signals import RATE, impulse

SONG = """nodes:
  echo: {type: delay, time: 300 ms, mix: 100%}
  trim: {type: gain, level: 0 dB}
  pluck: {type: string, in: []}
  body: {type: sympathetic, in: []}
out: trim
"""
REBUILDING = [("echo.time", "3 s"), ("echo.max_time", "9 s"), ("pluck.voices", "3"), ("body.notes", "[38, 45]")]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "song.yaml").write_text(SONG)
    return tmp_path / "song.yaml"


@pytest.fixture
def two_songs(tmp_path):
    return OfflineHost(set_list(tmp_path, SONG, "nodes: {}"))


def echo_seconds(show):
    show.play(np.zeros(RATE))
    return np.argmax(np.abs(show.play(impulse(6 * RATE))[:, 0])) / RATE


def value(show, address):
    return written_form(show.session.value(address))


def test_a_save_keeps_an_edit_that_has_not_been_noticed_yet(path):
    show = OfflineHost(path)
    show.session.set("trim.level", "-6 dB")
    path.write_text(SONG.replace("300", "450"))
    show.reloader.save()
    assert path.read_text() == SONG.replace("300", "450").replace("0 dB", "-6 dB")
    assert echo_seconds(show) == 0.45


def test_saves_keep_an_edit_that_a_typo_in_another_song_holds_up(two_songs, tmp_path):
    show, path = two_songs, tmp_path / "song0.yaml"
    show.edit(tmp_path / "song1.yaml", "nodes", "ndoes")
    show.edit(path, "300", "450")
    for level in ("-6 dB", "-9 dB", "0 dB"):
        show.session.set("trim.level", level)
        show.reloader.save()
        assert path.read_text() == SONG.replace("300", "450").replace("0 dB", level)
    show.edit(tmp_path / "song1.yaml", "ndoes", "nodes")
    assert echo_seconds(show) == 0.45


def test_an_edit_wins_over_a_knob_and_the_save_says_so(path, caplog):
    show = OfflineHost(path)
    show.session.set("echo.time", "350 ms")
    path.write_text(SONG.replace("300", "450"))
    show.reloader.save()
    assert path.read_text() == SONG.replace("300", "450")
    assert "its own edit of echo.time is kept" in caplog.text


def test_a_setting_is_not_saved_until_it_is_turned(path):
    show = OfflineHost(path, ["trim.level=-20 dB", "echo.time=1 s"])
    show.session.set("trim.level", "0 dB")
    show.reloader.save()
    assert path.read_text() == SONG
    assert (value(show, "trim.level"), value(show, "echo.time"), show.session.song.turned) == ("0 dB", "1 s", {})


def test_a_setting_outlasts_a_new_order_and_an_edit_to_another_song(tmp_path):
    show = OfflineHost(path := set_list(tmp_path, SONG, SONG.replace("300", "400")), ["echo.time=1 s"])
    show.edit(path, "song0.yaml, song1.yaml", "song1.yaml, song0.yaml")
    show.edit(tmp_path / "song1.yaml", "400", "500")
    assert echo_seconds(show) == 1
    show.session.set("host.previous")
    assert echo_seconds(show) == 0.5


@pytest.mark.parametrize(("address", "turned"), REBUILDING)
def test_a_value_that_rebuilds_outlasts_an_edit_and_a_learn_and_is_saved(path, address, turned):
    show = OfflineHost(path)
    show.session.set(address, turned)
    show.edit(path, "0 dB", "-1 dB")
    show.reloader.learn("trim.bypass")
    show.send([0xB0, 80, 127])
    show.watch()
    assert "trim.bypass" in path.read_text()
    assert (value(show, address), echo_seconds(show)) == (turned, 3 if address == "echo.time" else 0.3)
    show.reloader.save()
    assert value(OfflineHost(path), address) == turned


@pytest.mark.parametrize(("address", "turned"), REBUILDING)
def test_a_value_that_rebuilds_ends_with_its_song(two_songs, address, turned):
    written = value(two_songs, address)
    for step in ((address, turned), ("host.next",), ("host.previous",)):
        two_songs.session.set(*step)
    assert value(two_songs, address) == written


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_song_comes_back_with_the_line_that_its_file_needs(two_songs, tmp_path, is_edited):
    two_songs.session.set("echo.time", "50 ms")
    two_songs.session.set("echo.max_time", "60 ms")
    if is_edited:
        two_songs.edit(tmp_path / "song0.yaml", "300", "450")
    two_songs.session.set("host.next")
    two_songs.session.set("host.previous")
    assert echo_seconds(two_songs) == (0.45 if is_edited else 0.3)


def test_a_rebuilt_echo_rings_out_after_its_song_is_left(two_songs):
    two_songs.session.set("echo.time", "3 s")
    two_songs.session.set("echo.max_time", "4 s")
    two_songs.play(np.zeros(RATE))
    two_songs.play(impulse(RATE, 0.5))
    two_songs.session.set("host.next")
    assert two_songs.play(np.zeros(3 * RATE))[2 * RATE, 0] == pytest.approx(0.5)


def test_a_ceiling_below_the_present_time_is_refused(path):
    show = OfflineHost(path)
    show.session.set("echo.time", "1 s")
    with pytest.raises(rtfd.InputError, match="1 s is longer than max_time"):
        show.session.set("echo.max_time", "500 ms")
    assert (value(show, "echo.max_time"), echo_seconds(show)) == ("auto", 1)


def test_a_turned_value_that_an_edit_rules_out_goes_back_with_a_word(path, caplog):
    show = OfflineHost(path)
    show.session.set("echo.max_time", "400 ms")
    show.session.set("pluck.voices", "3")
    show.edit(path, "300", "450")
    assert (value(show, "pluck.voices"), echo_seconds(show)) == ("3", 0.45)
    assert "echo.max_time cannot stay at 400 ms" in caplog.text


def during_next_build(monkeypatch, job):
    build = Graph.build

    def interrupted(*arguments, **options):
        monkeypatch.setattr(Graph, "build", build)
        job()
        return build(*arguments, **options)

    monkeypatch.setattr(Graph, "build", interrupted)


def test_a_knob_that_moves_while_a_save_is_reloaded_stays(path, monkeypatch):
    show = OfflineHost(path)
    show.session.set("echo.time", "1 s")
    during_next_build(monkeypatch, lambda: show.session.set("echo.time", "1.5 s"))
    show.reloader.save()
    assert (path.read_text(), echo_seconds(show)) == (SONG.replace("300 ms", "1 s"), 1.5)


@pytest.mark.parametrize("is_reload", [False, True])
def test_a_change_of_song_during_a_build_leaves_nothing_turned(two_songs, tmp_path, monkeypatch, is_reload):
    session = two_songs.session
    session.set("echo.time", "50 ms")
    session.set("echo.max_time", "60 ms")
    during_next_build(monkeypatch, lambda: (session.set("host.next"), session.set("host.previous")))
    two_songs.edit(tmp_path / "song0.yaml", "0 dB", "-1 dB") if is_reload else session.set("echo.max_time", "70 ms")
    assert (value(two_songs, "echo.max_time"), echo_seconds(two_songs)) == ("auto", 0.3)
    assert value(two_songs, "trim.level") == ("-1 dB" if is_reload else "0 dB")


def test_a_nodes_action_fires_on_a_press_and_is_never_kept(tmp_path, write_effect):
    write_effect("""
        class Halver(Effect):
            go = action("Halve the level")
            gain = 1.0

            def sample(self, x):
                self.gain *= 0.5 if self.go else 1.0
                return self.gain * x
    """)
    text = "nodes: {trim: {type: halver}}\n"
    show = OfflineHost(set_list(tmp_path, text, "nodes: {}", extra="midi: {cc: 80, to: trim.go}\n"))
    show.session.set("Trim.go")
    assert show.level() == -6.02
    show.session.set("trim.go", False)
    assert show.level() == -6.02
    show.send([0xB0, 80, 127], [0xB0, 80, 0])
    assert (show.level(), show.reloader.save().read_text()) == (-12.04, text)
    assert (show.session.is_action("trim.go"), show.session.is_action("trim.bypass")) == (True, False)


def test_the_panel_gets_a_turn_between_the_songs_of_an_edited_set(tmp_path, monkeypatch):
    show, become, taken = OfflineHost(path := set_list(tmp_path, *[SONG] * 5)), Graph.become, []
    lock = mock.MagicMock()
    monkeypatch.setattr(Graph, "become", lambda *it: (taken.append(lock.__enter__.call_count), become(*it)))
    path.write_text(path.read_text() + "midi: {cc: 7, to: host.level}")
    Builder(show.session, lock).reload(rtfd.load(path))
    assert len(set(taken)) == len(taken) == 5
