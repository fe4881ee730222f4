"""Coming back to the same place, on a real JACK server."""

import json
import signal
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import rtfd
from rtfd.live import resume
from rtfd.live.bookmark import bookmark_path
from rtfd.live.session import LiveSession, Options
from rtfd.patch.library import SHIPPED, user_folder
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap
from tests.support.program import Running
from tests.support.sessions import set_list
from tests.support.signals import RATE, impulse

SNAPSHOTS = "snapshots: {long: {echo.time: 90 ms}, soft: {host.level: -20 dB}}"
SONGS = [f"nodes: {{echo: {{type: delay, time: {time} ms}}}}\n{SNAPSHOTS}" for time in (10, 20, 30)]
PEDALS = """midi:
  - {cc: 7, to: host.level, range: [-20 dB, 0 dB]}
  - {cc: 80, to: host.snapshot}
"""


@pytest.fixture
def show(tmp_path, jack_server):
    return set_list(tmp_path, *SONGS, extra=PEDALS)


@contextmanager
def resumed(show, **options):
    live = LiveSession(rtfd.load(show), Options(midi_ports=None, resume=True, **options))
    try:
        live.start()
        yield live
    finally:
        live.close()


def leave(show, index=0, snapshot=None, **values):
    with resumed(show) as live:
        live.select(index)
        if snapshot:
            live.recall(snapshot)
        for name, value in values.items():
            live.set(f"host.{name}", value)


def place(show, *addresses, **options):
    with resumed(show, **options) as live:
        return live.state.index, live.state.snapshot, *(str(live.get(it)) for it in addresses)


def test_a_killed_run_comes_back_though_it_had_no_flag(start_jack, tmp_path):
    server = start_jack(synchronous=False)  # A synchronous one waits minutes for the clients that died.
    show = set_list(tmp_path, *SONGS, extra=PEDALS)
    pedal, file = MidiSender(server), bookmark_path(rtfd.load(show))
    with Running("run", show) as host:
        pedal.send([0xC0, 2], [0xB0, 80, 127], [0xB0, 7, 0])
        wait_until(lambda: file.exists() and "-20 dB" in file.read_text())
        host.stop(signal.SIGKILL)
    server.synchronous = True
    server.restart(signal.SIGTERM)
    with Running("run", show, "--resume") as host:
        assert "Resumed 'song2', song 3 of 3, snapshot 'long', host.level -20 dB." in host.said
        host.wait_for("LEVEL -20 dB | 3/3 song2 [long]")
        heard = Tap(server).connect().play(impulse(RATE // 4))[:, 0]
    np.testing.assert_allclose(heard, np.roll(impulse(RATE // 4, 0.05), 90 * 48), atol=1e-5)


@pytest.mark.parametrize(("values", "peak"), [({"level": "-40 dB"}, 0.005), ({"mute": True}, 0)])
def test_not_a_sample_is_louder_than_it_was_left(jack_server, tmp_path, values, peak):
    (tmp_path / "copy.yaml").write_text("nodes: {}")
    soundfile.write(tmp_path / "in.wav", np.full(RATE, 0.5), RATE, "FLOAT")
    leave(tmp_path / "copy.yaml", **values)
    with resumed(tmp_path / "copy.yaml", input=tmp_path / "in.wav", record=tmp_path / "out.wav") as live:
        wait_until(lambda: live.stats.frames > RATE // 4)
    assert np.abs(soundfile.read(tmp_path / "out.wav")[0]).max() == pytest.approx(peak, rel=1e-3)


def test_the_players_mute_is_kept_and_that_of_the_fade_out_is_not(show):
    leave(show, 1, input_level="-6 dB", bypass=True, tuner=True)
    masters = ("host.mute", "host.input_level", "host.bypass", "host.tuner")
    assert place(show, *masters) == (1, None, "False", "-6 dB", "True", "False")
    leave(show, 1, mute=True)
    assert place(show, "host.mute") == (1, None, "True")


@pytest.mark.parametrize(
    ("before", "index", "after", "wanted"),
    [("012", 2, "201", 0), ("012", 0, "120", 2), ("0121", 3, "20121", 4), ("0121", 1, "2101", 1), ("0121", 3, "01", 1)],
)
def test_the_song_is_found_in_a_set_that_has_been_edited(show, before, index, after, wanted):
    show.write_text(f"setlist: [{', '.join(f'song{it}' for it in before)}]")
    leave(show, index, "long")
    show.write_text(f"setlist: [{', '.join(f'song{it}' for it in after)}]")
    assert place(show, "echo.time") == (wanted, "long", "90 ms")


def test_the_level_stays_down_when_its_snapshot_or_song_has_gone(show, caplog):
    leave(show, 1, "soft")
    show.with_name("song1.yaml").write_text("nodes: {}")
    assert place(show, "host.level") == (1, None, "-20 dB")
    show.write_text("setlist: [song0, song2]")
    assert place(show, "host.level") == (0, None, "-20 dB")
    assert "no longer has the snapshot 'soft'" in caplog.text
    assert "'song1' is no longer in the set" in caplog.text


def test_a_level_turned_after_a_snapshot_wins_over_it_and_a_setting_over_both(show):
    leave(show, 1, "soft", level="-30 dB", mute=True)
    assert place(show, "host.level") == (1, "soft", "-30 dB")
    settings = ["Host.Level=-3 dB", "host.mute=off"]
    assert place(show, "host.level", "host.mute", settings=settings) == (1, "soft", "-3 dB", "False")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda it: "", "is damaged"),
        (lambda it: "\0" * 300, "is damaged"),
        (lambda it: "[]", "is damaged"),
        (lambda it: json.dumps(it | {"repeat": "x"}), "is damaged"),
        (lambda it: json.dumps(it | {"beneath": {"host.level": "99 dB"}}), "is damaged"),
        (lambda it: json.dumps(it | {"masters": {"host.panic": "true"}}), "is damaged"),
        (lambda it: json.dumps(it | {"version": 2, "more": 1}), "later version"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_and_the_show_starts(show, caplog, spoil, words):
    leave(show, 2)
    file = bookmark_path(rtfd.load(show))
    file.write_text(spoil(json.loads(file.read_text())))
    assert place(show) == (0, None)
    assert str(file) in caplog.text and words in caplog.text


def test_a_folder_that_cannot_be_written_is_told_only_to_one_who_asked(show, own_state_folder):
    own_state_folder.write_text("in the way")
    for flags, times in (([], 0), (["--resume"], 1)):
        with Running("run", show, *flags) as host:
            host.wait_for("xruns")
        assert host.said.count("cannot be written") == times


def test_a_host_writes_nothing_unless_asked(show, own_state_folder):
    with rtfd.Host(show) as host:
        host.set("host.next")
    assert not own_state_folder.exists()
    with rtfd.Host(show, resume=True) as host:
        host.set("host.next")
    with rtfd.Host(show, resume=True) as host:
        assert host.get("echo.time") == "20 ms"


def test_each_show_has_its_own_file_which_a_saved_copy_of_a_shipped_one_shares(tmp_path):
    for folder in (user_folder(), tmp_path / "a", tmp_path / "b"):
        folder.mkdir(parents=True)
        (folder / "delay.yaml").write_text("nodes: {}")
    folders = (SHIPPED, user_folder(), tmp_path / "a", tmp_path / "b", tmp_path / "a" / ".." / "b")
    paths = [bookmark_path(rtfd.load(it / "delay.yaml")) for it in folders]
    assert [paths.index(it) for it in paths] == [0, 0, 2, 3, 3]


def test_a_moving_pedal_is_written_seldom_and_a_rest_or_a_switch_at_once(show, monkeypatch):
    with resumed(show) as live:
        state = live.state
    clock, writes, resumer = [0.0], [], resume.Resumer(state.show, False, [])
    monkeypatch.setattr(resume, "write_bookmark", lambda _, it: writes.append(it.masters))

    def look(level, mute=False):
        clock[0] += 0.1
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", lambda: clock[0])
            resumer.follow(replace(state, values=state.values | {"host.level": f"{level} dB", "host.mute": mute}))

    for _ in range(100):
        look(0)
    assert writes == []
    for step in range(600):
        look(-step / 10)
    assert 20 <= len(writes) <= 31
    look(-70)
    look(-70)
    assert writes[-1]["host.level"] == "-70 dB"
    writes.clear()
    for step in range(600):  # It stops and goes.
        look(-(step // 2) / 10)
    assert len(writes) <= 36
    look(-1, mute=True)
    assert writes[-1]["host.mute"] == "true"


@pytest.mark.parametrize("snapshot", [None, "soft"])
def test_neither_the_first_song_nor_the_level_before_the_snapshot_is_heard(jack_server, tmp_path, snapshot):
    show = set_list(
        tmp_path, "nodes: {}", "{nodes: {it: {type: gain, level: -20 dB}}, snapshots: {soft: {host.level: 10%}}}"
    )
    soundfile.write(tmp_path / "in.wav", np.full(RATE, 0.5), RATE, "FLOAT")
    leave(show, 1, snapshot)
    with resumed(show, input=tmp_path / "in.wav", record=tmp_path / "out.wav") as live:
        wait_until(lambda: live.stats.frames > RATE // 4)
    peak = np.abs(soundfile.read(tmp_path / "out.wav")[0]).max()
    assert peak == pytest.approx(0.005 if snapshot else 0.05, rel=1e-3)


def test_an_entrys_level_is_undone_to_the_players_own_after_resuming(show):
    show.write_text("setlist: [song0, {song: song1, set: {host.level: -3 dB}}, song2]")
    with resumed(show) as live:
        live.set("host.level", "-12 dB")
        wait_until(lambda: (file := bookmark_path(live.state.show)).exists() and "-12 dB" in file.read_text())
        live.select(1)
    with resumed(show) as live:
        levels = []
        for index in (1, 2, 1):
            live.select(index)
            levels.append(str(live.get("host.level")))
    assert levels == ["-3 dB", "-12 dB", "-3 dB"]
