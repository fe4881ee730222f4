"""What a song's entry sets is saved in that entry, and nowhere else."""

import pytest

import rtfd
from tests.support.sessions import OfflineHost

SONG = "nodes:\n  a: {type: gain, level: -1 dB}\n  b: {type: gain, level: -2 dB}\n"
SET = """setlist:
  - {song: song.yaml, tempo: 72, set: {A.Level: -4 dB}}  # slow
  - song.yaml
  - song: song.yaml
    set:
      a.level: -5 dB
      tempo: 80
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "song.yaml").write_text(SONG)
    (tmp_path / "set.yaml").write_text(SET)
    return tmp_path / "set.yaml", tmp_path / "song.yaml"


@pytest.mark.parametrize(("index", "level", "tempo"), [(0, "-4 dB", "72"), (2, "-5 dB", "80")])
def test_each_turned_value_goes_where_it_is_written(files, index, level, tempo):
    show = OfflineHost(files[0])
    show.send([0xC0, index])
    for address, value in (("a.level", "-10 dB"), ("b.level", "-20 dB"), ("tempo", "90")):
        show.session.set(address, value)
    show.reloader.save()
    assert files[0].read_text() == SET.replace(level, "-10 dB").replace(tempo, "90 BPM")
    assert files[1].read_text() == SONG.replace("-2 dB", "-20 dB")
    assert [show.send([0xC0, it]) or show.level() for it in (1, index)] == [-21, -30]


def test_an_entrys_values_do_not_leak_even_when_the_set_cannot_be_reloaded(files, tmp_path):
    (other := tmp_path / "other.yaml").write_text("nodes: {}")
    files[0].write_text(SET + "  - other.yaml\n")
    show = OfflineHost(files[0])
    show.edit(other, "nodes", "ndoes")
    show.send([0xC0, 1])
    show.session.set("a.level", "-10 dB")
    show.reloader.save()
    assert [show.send([0xC0, it]) or show.level() for it in (0, 1)] == [-6, -12]


def test_the_song_is_saved_though_the_set_is_half_edited(files):
    show = OfflineHost(files[0])
    show.edit(files[0], "}}", "}")
    show.session.set("a.level", "-10 dB")
    show.session.set("b.level", "-20 dB")
    with pytest.raises(rtfd.PatchError, match=r"set\.yaml"):
        show.reloader.save()
    assert (files[1].read_text(), show.level()) == (SONG.replace("-2 dB", "-20 dB"), -30)


def test_an_edit_of_the_entry_wins_and_one_that_moves_it_is_followed(files, caplog):
    show = OfflineHost(files[0])
    show.session.set("a.level", "-10 dB")
    show.session.set("tempo", "90")
    edited = SET.replace("72", "60").replace("setlist:", "setlist:\n  - flanger")
    files[0].write_text(edited)
    show.reloader.save()
    assert files[0].read_text() == edited.replace("-4 dB", "-10 dB")
    assert "its own edit of tempo is kept" in caplog.text


def test_a_shipped_song_is_not_copied_for_a_value_of_its_entry(files, own_config_folder):
    files[0].write_text("setlist: {song: delay, set: {echo.mix: 10%}}")
    show = OfflineHost(files[0])
    show.session.set("echo.mix", "20%")
    assert show.reloader.save() == files[0]
    assert (files[0].read_text().count("20%"), list(own_config_folder.rglob("*.yaml"))) == (1, [])


@pytest.mark.parametrize("index", [0, 1])
@pytest.mark.parametrize(
    "entries",
    [
        "{song: song, set: &soft {a.level: -4 dB, b.level: -6 dB}}, {song: song, set: *soft}",
        "&soft {song: song, set: {a.level: -4 dB, b.level: -6 dB}}, *soft",
        "&soft {song: song, set: {a.level: -4 dB, b.level: -6 dB}}, {<<: *soft, tempo: 60}",
        "{song: song, set: {a.level: &it -4 dB, b.level: -6 dB}}, {song: song, set: {a.level: *it, b.level: -6 dB}}",
    ],
)
def test_an_entry_that_shares_its_values_by_an_anchor_is_saved_alone(files, entries, index):
    files[0].write_text(f"setlist: [{entries}]")
    show = OfflineHost(files[0])
    show.send([0xC0, index])
    show.session.set("a.level", "-20 dB")
    show.reloader.save()
    again = OfflineHost(files[0])
    assert [again.send([0xC0, it]) or again.level() for it in (index, 1 - index)] == [-26, -10]
