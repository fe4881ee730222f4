"""What a set list gives to each of its patches, and what `check` and `describe` say of it."""

import re
from unittest import mock

import numpy as np
import pytest

import rtfd
from rtfd.common import limits
from rtfd.live.show_files import ShowFiles
from rtfd.params.parameter import written_form
from rtfd.patch.change import read_settings, with_settings
from rtfd.patch.describe import describe_nodes
from rtfd.patch.patch import MidiOut
from rtfd.patch.warnings import warnings_of
from tests.support.in_process import call_rtfd

FILES = {
    "song": "nodes: {echo: {type: delay, time: 1/4, max_time: 1 s}}\n",
    "other": "nodes: {trim: {type: gain}}\n",
    "front": "nodes: {boost: {type: gain}}\n",
    "back": "nodes: {room: {type: delay}, short: {type: delay, max_time: 1 s}}\n",
    "inner": "setlist: [song]\n",
}
RIG = "before: front.yaml\nafter: back.yaml\n"


@pytest.fixture
def load(tmp_path):
    def load(text, **more):
        for name, body in (FILES | {it: FILES[it] + extra for it, extra in more.items()} | {"set": text}).items():
            (tmp_path / f"{name}.yaml").write_text(body)
        return rtfd.load(tmp_path / "set.yaml")

    return load


def words(values):
    return {address: written_form(value) for address, value in values.items()}


def test_presses_holds_and_follow_are_read():
    first, second = rtfd.loads(
        "nodes: {}\nmidi: [{cc: 1, to: host.bypass, Press: LONG, switch: hold}, {cc: 2, to: tempo, follow: yes}]"
    ).mappings
    assert (first.press, first.switch, first.follow, second.press, second.follow) == (
        "long",
        "hold",
        False,
        "short",
        True,
    )


def test_midi_out_holds_whole_messages_and_the_sets_follows_each_songs_own(load):
    amp = (
        "{on_load: [{program: 12}, {cc: 20, value: 127, channel: 16}, {note: C4, velocity: 5}], channel: 2, port: amp}"
    )
    show = load(
        RIG + "setlist: [song, other]\nmidi_out: [{clock: true}, {port: off, mirror: false}]",
        song=f"midi_out: [{amp}]",
        back="midi_out: {mirror: true, on_load: {note: 1}}",
    )
    assert [it.midi_out for it in show.patches] == [
        (MidiOut("amp", 2, on_load=(b"\xc1\x0c", b"\xbf\x14\x7f", b"\x91\x3c\x05")), MidiOut(clock=True)),
        (MidiOut(clock=True),),
        (),
        (MidiOut(mirror=True, on_load=(b"\x90\x01\x7f",)),),
    ]


def test_a_sets_mapping_goes_to_those_that_have_its_address(load):
    addresses = "echo.mix, boost.level, room.mix, tempo, tuning.a4, host.next"
    show = load(RIG + f"setlist: [song, other]\nmidi: [{{cc: 1, to: [{addresses}]}}]")
    shared = ["tempo", "tuning.a4", "host.next"]
    aims = [[it.address for it in patch.mappings] for patch in show.patches]
    assert aims == [["echo.mix", *shared], shared, ["boost.level"], ["room.mix"]]


def test_an_entry_changes_only_its_own_song(load):
    values = {"echo.mix": "10%", "tuning.a4": "415 Hz", "host.level": "-3 dB", "room.mix": "20%"}
    show = load(RIG + f"setlist: [{{song: song, tempo: 72, set: {values}}}, song]")
    entry, plain = show.songs
    assert words(entry.entry_values) == values | {"tempo": "72 BPM"}
    assert words(entry.host_values) == {"tuning.a4": "415 Hz"}
    assert (entry.tempo.number, str(entry.nodes["echo"].values["mix"])) == (72, "10%")
    assert (plain, show.after.nodes) == (rtfd.loads("name: song\n" + FILES["song"]), rtfd.loads(FILES["back"]).nodes)


def test_an_entrys_tempo_is_heard(load):
    show = load("setlist: [{song: song, tempo: 75, set: {echo.mix: 100%}}]")
    assert np.argmax(rtfd.render(show, np.eye(1, 48000)[0])[:, 0]) == 48000 * 60 // 75


def test_the_line_of_after_is_long_enough_for_what_an_entry_sets(load):
    show = load(RIG + "setlist: [{song: song, set: {room.time: 9 s}}, {song: song, set: {room.time: 3 s}}]")
    assert describe_nodes(show.after, 48000, 1)["room"].setup.capacities["time"] == 9 * 48000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("- {song: song, set: {echo.time: 3 s}}", "echo.time.*max_time"),
        ("- {song: song, tempo: 30}", "echo.time.*max_time"),
        ("- {song: song, set: {short.time: 3 s}}", "short.time.*max_time"),
        ("- {song: song, set: {room.max_time: 3 s}}", "fixed"),
        ("- {song: song, set: {echo.mix: 50}}", "echo.mix: 50 is out of range"),
        ("- {song: song, set: {rom.mix: 5%}}", "Did you mean 'room.mix'"),
        ("- {song: song, set: {host.next: on}}", "action"),
        ("- {song: song, tempo: 5}", "20 BPM to 999"),
        ("- {song: song, tempo: 70, set: {tempo: 80}}", "twice"),
        ("- {song: song, set: loud}", "must be a mapping"),
        ("- {song: song, temp: 70}", "Did you mean 'tempo'"),
        ("- {tempo: 70}", "needs 'song'"),
        ("before: inner", "a set list cannot be another's 'before'"),
        ("before: absent.yaml", "there is no file"),
        ("before: [front, back]", "one value"),
        ("midi: [{cc: 1, to: room.mx}]", "Did you mean 'room.mix'"),
    ],
)
def test_a_slip_is_one_message_on_the_sets_line(load, text, cause):
    with pytest.raises(rtfd.PatchError) as refusal:
        load(f"after: back\nsetlist:\n- other\n{text}")
    assert re.fullmatch(f".*set.yaml:4: .*{cause}.*", str(refusal.value))


def test_before_and_after_cannot_share_a_name(load):
    with pytest.raises(rtfd.PatchError, match=r"set\.yaml:2: .*both have a node named 'boost'"):
        load("before: front\nafter: front\nsetlist: [song]")


@pytest.mark.parametrize(
    ("limit", "most", "cause"), [("SET_NODES", 3, "3 nodes"), ("DELAY_BYTES", 900_000, "together")]
)
def test_before_and_after_count_toward_the_limits(load, limit, most, cause):
    with mock.patch.object(limits, limit, most):
        load("setlist: [song]")
        with pytest.raises(rtfd.PatchError, match=cause):
            load(RIG + "setlist: [song]")


def test_settings_reach_before_and_after(load):
    show = load(RIG + "setlist: [song, other]")
    settings = ["room.mix=5%", "boost.level=-2 dB", "tempo=90", "host.mute=on"]
    shared = {"tempo": "90 BPM", "host.mute": "true"}
    found = list(map(words, read_settings(show, settings)))
    assert found == [shared, shared, {"boost.level": "-2 dB"}, {"room.mix": "5%"}]
    assert str(with_settings(show, settings).after.nodes["room"].values["mix"]) == "5%"
    with pytest.raises(rtfd.InputError, match=r"Did you mean 'room\.mix'"):
        read_settings(show, ["room.mx=5%"])


def test_a_name_that_a_song_shares_means_the_songs_node_and_check_warns(load, tmp_path):
    show = load("after: other\nsetlist: [{song: other, set: {trim.level: -1 dB}}]\nmidi: {cc: 1, to: trim.level}")
    assert [len(it.mappings) for it in show.patches] == [1, 0]
    assert [str(it.nodes["trim"].values["level"]) for it in show.patches] == ["-1 dB", "0 dB"]
    assert list(map(len, read_settings(show, ["trim.level=-2 dB"]))) == [1, 0]
    assert "also has a node named 'trim'" in call_rtfd("check", tmp_path / "set.yaml").stderr


@pytest.mark.parametrize("address", ["host.input_level", "host.level", "host.mute", "host.bypass", "host.tuner"])
def test_check_warns_of_a_master_control_that_only_some_songs_can_turn(load, tmp_path, address):
    load("setlist: [song, other, song]", song=f"midi: {{cc: 11, to: {address}}}")
    (warning,) = call_rtfd("check", tmp_path / "set.yaml").stderr.splitlines()
    assert re.search(f"song.yaml: warning: .* {address}, .* in 'other'. Move", warning)


PEDAL = "midi: {cc: 11, to: host.level}"


@pytest.mark.parametrize(
    ("text", "files", "count"),
    [
        ("setlist: [song, other]\n" + PEDAL, {"song": PEDAL}, 0),
        ("setlist: [song, other]", {"song": PEDAL, "other": PEDAL}, 0),
        (RIG + "setlist: [song, other]", {"song": PEDAL, "back": PEDAL}, 0),
        ("setlist: [song, {song: other, set: {host.level: 0 dB}}]", {"song": PEDAL}, 0),
        ("setlist: [song, other]", {"song": "midi: {cc: 1, to: [host.next, tempo]}"}, 0),
        ("setlist: [song, other]", {"song": "midi: {cc: 1, to: host.level, switch: hold}"}, 0),
        ("setlist: [song, other]", {"song": "midi: {cc: 1, to: host.mute, switch: momentary}"}, 0),
        ("setlist: [song, other]", {"song": "midi: {cc: 1, to: host.level, switch: momentary}"}, 1),
        ("setlist: [song, other]", {"song": PEDAL, "other": "midi: {cc: 1, to: host.level, switch: hold}"}, 1),
    ],
)
def test_it_warns_only_of_what_cannot_be_turned_back(load, text, files, count):
    assert len(warnings_of(load(text, **files))) == count


def test_describe_shows_the_whole_rig(load, tmp_path):
    load(
        RIG + "setlist: [{song: song, tempo: 72}]\nmidi_out: {port: amp, clock: on, on_load: {cc: 20, value: 3}}",
        song="midi: [{cc: 1, to: host.mute, press: long, switch: hold}, {cc: 2, to: echo.mix, follow: on}]",
    )
    expected = [
        *("Before every song: patch front", "Patch song", "(hold, long press)", "(follow)"),
        *("amp", "clock; on load: cc 20 = 3 on channel 1", "tempo 72 BPM", "After every song: patch back"),
    ]
    assert re.search("(?s)" + ".*".join(map(re.escape, expected)), call_rtfd("describe", tmp_path / "set.yaml").stdout)


@pytest.mark.parametrize("name", ["front.yaml", "back.yaml", "it.scl"])
def test_the_files_of_before_and_after_are_watched(load, tmp_path, name):
    (tmp_path / "it.scl").write_text("Two\n2\n3/2\n2/1\n")
    files = ShowFiles(load(RIG + "setlist: [song]", back="tuning: {scale: it.scl}"))
    (tmp_path / name).write_text("changed")
    assert [files.has_changed(), files.has_changed()] == [False, True]
