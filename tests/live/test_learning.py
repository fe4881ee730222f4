"""Learning a control that is in use, a footswitch that latches, and learning across a change of song."""

import pytest

from rtfd.midi.learning import Learning, Move
from rtfd.patch.patch import Source
from tests.support.sessions import OfflineHost, set_list

CC = 0xB0
GAINS = "nodes:\n  a: {type: gain, level: -1 dB}\n  b: {type: gain, level: -2 dB}\n"
DOWN, UP = [CC, 80, 127], [CC, 80, 0]
OLD = "{cc: 80, to: b.bypass, switch: toggle}"
NEW = "{cc: 80, channel: 1, to: a.bypass, switch: toggle}"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mine.yaml"


def learn(show, address, *messages):
    show.reloader.learn(address)
    show.send(*messages)
    show.watch()
    return show


def host(path, rest=""):
    path.write_text(GAINS + rest)
    return OfflineHost(path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (f"midi:\n  - {OLD}\n", f"midi:\n  - {NEW}\n"),
        (f"midi: {OLD}\n", f"midi: [{NEW}]\n"),
        ("midi:\n- cc: 80\n  to: b.bypass\n  switch: toggle\n# end\n", f"midi:\n- {NEW}\n# end\n"),
        (f"midi: [{OLD}, {{cc: 9, channel: 4, to: a.bypass, switch: toggle}}]", f"midi: [{NEW}]"),
        ("midi: [{cc: 80, channel: 1, to: [b.bypass, a.bypass], switch: toggle}]", f"midi: [{NEW}]"),
        (
            f"midi: [&one {OLD}, {{<<: *one, cc: 81}}]",
            f"midi: [{{<<: &one {OLD}, cc: 81}}, {NEW}]",
        ),
    ],
)
def test_a_control_that_is_in_use_is_taken_over(path, caplog, old, new):
    show = learn(host(path, old), "a.bypass", DOWN, UP)
    show.send(DOWN)
    assert (show.level(), path.read_text()) == (-2, GAINS + new)
    assert "cc 80 on channel 1 was in use, and no longer moves b.bypass." in caplog.text


def test_it_is_taken_over_in_a_patch_that_has_no_file(caplog):
    show = learn(OfflineHost(GAINS + "midi: {cc: 80, to: b.level, range: [-9 dB, -8 dB]}"), "a.bypass", DOWN, UP)
    show.send(DOWN)
    assert show.level() == -2
    assert "no longer moves b.level (-9 dB to -8 dB)" in caplog.text


def test_a_14_bit_knob_is_taken_from_a_mapping_of_its_coarse_byte(path):
    learn(host(path, "midi: [{cc: 4, to: b.level}]"), "a.level", [CC, 4, 5], [CC, 36, 6])
    assert path.read_text() == GAINS + "midi: [{cc14: 4, channel: 1, to: a.level}]"


@pytest.mark.parametrize(
    "other",
    [
        "{cc: 80, press: long, to: b.bypass, switch: toggle}",
        "{cc: 80, press: double, to: a.bypass, switch: toggle}",
        "{cc: 80, channel: 2, to: b.bypass}",
        "{note: 80, to: b.bypass}",
    ],
)
def test_another_press_or_channel_is_no_conflict(path, caplog, other):
    learn(host(path, f"midi: [{other}]"), "a.bypass", DOWN, UP)
    assert path.read_text() == f"{GAINS}midi: [{other}, {NEW}]"
    assert "in use" not in caplog.text


def test_a_mapping_for_a_named_port_is_kept_and_announced(path, caplog):
    learn(host(path, "midi: [{cc: 80, port: keys, to: b.bypass}]"), "a.bypass", DOWN, UP)
    assert "port: keys" in path.read_text()
    assert "also moves b.bypass" in caplog.text


def test_one_song_does_not_take_a_control_from_the_whole_set(tmp_path, caplog):
    path = set_list(tmp_path, GAINS, GAINS, extra="midi: [{cc: 80, to: host.tap}]")
    learn(OfflineHost(path), "a.bypass", DOWN, UP)
    assert "host.tap" in path.read_text()
    assert "also moves host.tap in 'song0'." in caplog.text


def test_what_the_set_maps_already_is_not_mapped_twice(tmp_path):
    show = learn(OfflineHost(set_list(tmp_path, GAINS, GAINS, extra=f"midi: [{OLD}]")), "b.bypass", DOWN, UP)
    show.send(DOWN)
    assert (show.level(), (tmp_path / "song0.yaml").read_text()) == (-1, GAINS)


def test_the_set_takes_a_control_from_the_song_that_plays_and_names_the_others(tmp_path, caplog):
    song = f"{GAINS}midi: {OLD}\n"
    path = set_list(tmp_path, song, song, extra="midi: [{cc: 80, to: host.tap}]")
    learn(OfflineHost(path), "host.next", DOWN, UP)
    assert path.read_text().endswith("midi: [{cc: 80, channel: 1, to: host.next}]")
    assert [(tmp_path / f"song{it}.yaml").read_text() for it in (0, 1)] == [GAINS, song]
    assert "no longer moves host.tap." in caplog.text
    assert "also moves b.bypass in 'song1'." in caplog.text


def test_a_change_of_song_ends_the_learning_of_its_addresses_but_not_of_the_sets(tmp_path, caplog):
    show = OfflineHost(path := set_list(tmp_path, GAINS, GAINS))
    show.reloader.learn("a.bypass", "host.mute", "tempo")
    show.send([0xC0, 1])
    show.watch()
    show.send(DOWN, UP)
    show.watch()
    assert [(tmp_path / f"song{it}.yaml").read_text() for it in (0, 1)] == [GAINS, GAINS]
    assert ("host.mute" in path.read_text(), show.router.learning) == (True, None)
    assert "Stopped learning a.bypass, tempo, because the song has changed." in caplog.text


def test_a_control_that_moved_just_before_a_change_of_song_goes_to_the_song_that_asked(tmp_path):
    learn(OfflineHost(set_list(tmp_path, GAINS, GAINS)), "a.bypass", DOWN, UP, [0xC0, 1])
    assert [(tmp_path / f"song{it}.yaml").read_text() for it in (0, 1)] == [f"{GAINS}midi:\n  - {NEW}\n", GAINS]


def test_learning_goes_on_once_a_shipped_song_has_become_the_users_own(tmp_path, own_config_folder):
    (tmp_path / "set.yaml").write_text("setlist: [delay, flanger]")
    show = OfflineHost(tmp_path / "set.yaml")
    show.reloader.learn("echo.mix", "echo.feedback")
    for number in (20, 21):
        show.send([CC, number, 5])
        show.watch()
    (copy,) = own_config_folder.rglob("delay.yaml")
    assert ["cc: 20" in copy.read_text(), "cc: 21" in copy.read_text()] == [True, True]


def test_an_address_that_is_edited_away_while_it_waits_is_given_up(path, caplog):
    show = host(path)
    show.reloader.learn("a.bypass")
    show.edit(path, "  a:", "  c:")
    show.send(DOWN, UP)
    show.watch()
    assert "a.bypass was not learned" in caplog.text


@pytest.mark.parametrize("old", ["", "midi: [{cc: 9, to: a.bypass, switch: toggle}]"])
@pytest.mark.parametrize("presses", [[DOWN, UP, DOWN, UP], [UP, DOWN, UP, DOWN], [DOWN] * 4])
def test_a_latching_footswitch_acts_on_every_press(path, old, presses):
    show = learn(host(path, old), "a.bypass", presses[0])
    assert [show.send(it) or show.level() for it in presses[1:]] == [-2, -3, -2]


@pytest.mark.parametrize("old", ["", "midi: [{cc: 9, to: host.next}]"])
def test_a_latching_footswitch_fires_an_action_on_every_press(tmp_path, old):
    songs = [GAINS.replace("-2", f"-{it}") for it in (2, 3, 4)]
    show = learn(OfflineHost(set_list(tmp_path, *songs, extra=old)), "host.next", DOWN)
    assert [show.send(it) or show.level() for it in (UP, DOWN)] == [-4, -5]


def test_a_momentary_footswitch_that_replaces_a_latching_one_acts_once_a_press(path):
    show = learn(host(path, "midi: [{cc: 9, to: a.bypass, switch: trigger}]"), "a.bypass", DOWN, UP)
    assert [show.send(DOWN, UP) or show.level() for _ in range(2)] == [-2, -3]


def test_a_foot_has_time_to_come_off_whatever_else_moves():
    learning = Learning("a.bypass", awaits_release=True)
    learning.hear(Move("cc", 80, 1, 1.0, 127), 10.0)
    learning.hear(Move("nrpn", 11, 1, 0.5, 8000), 10.3)
    assert learning.source(10.5) is None
    learning.hear(Move("cc", 80, 1, 0.0, 0), 10.5)
    assert (learning.source(10.5), learning.is_button, learning.is_latching) == (Source("cc", 80, 1), True, False)
