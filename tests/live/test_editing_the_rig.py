"""Saving and learning what outlasts a song: `before`, `after` and the master controls."""

import pytest

from tests.support.sessions import OfflineHost

FILES = {
    "song": "nodes: {a: {type: gain, level: -1 dB}}\n",
    "front": "nodes: {boost: {type: gain, level: -2 dB}}\n",
    "back": "nodes: {trim: {type: gain, level: -3 dB}, last: {type: gain, level: -4 dB}}\n",
    "set": "before: front\nafter: back\nsetlist: [{song: song, set: {trim.level: -5 dB, host.level: -6 dB}}, song]\n",
}


@pytest.fixture
def show(tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.yaml").write_text(text)
    return OfflineHost(tmp_path / "set.yaml")


def changed(folder):
    return {name: now for name, text in FILES.items() if (now := (folder / f"{name}.yaml").read_text()) != text}


def test_before_and_after_are_saved_in_their_own_files_without_what_the_entry_sets(show, tmp_path):
    show.session.set("boost.level", "-20 dB")
    show.session.set("last.level", "-40 dB")
    show.reloader.save()
    assert changed(tmp_path) == {
        "front": FILES["front"].replace("-2", "-20"),
        "back": FILES["back"].replace("-4", "-40"),
    }


def test_what_the_entry_sets_outside_its_song_is_saved_in_the_entry(show, tmp_path):
    show.session.set("trim.level", "-3 dB")  # which is what its own file says
    show.session.set("host.level", "-9 dB")
    show.reloader.save()
    assert changed(tmp_path) == {"set": FILES["set"].replace("-5", "-3").replace("-6", "-9")}


def test_an_address_of_after_is_learned_into_the_set_even_across_a_change_of_song(show, tmp_path):
    show.reloader.learn("last.level")
    show.send([0xC0, 1])
    show.watch()
    show.send([0xB0, 20, 5])
    show.watch()
    assert changed(tmp_path) == {"set": FILES["set"] + "midi:\n  - {cc: 20, channel: 1, to: last.level}\n"}
