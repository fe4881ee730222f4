"""Editing a show from the panel's side: drafts, undo, saving, other editors, and what is heard meanwhile."""

import codecs
import random
import threading
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

import rtfd
from rtfd.live.editor import Editor, NameTakenError
from rtfd.live.recovery import Recovery
from rtfd.live.state import State
from rtfd.live.unsaved import turned_in
from rtfd.patch.edits import EDITS, Editing
from rtfd.patch.library import SHIPPED, user_folder
from rtfd.patch.uploads import store
from tests.support.edits import STYLES, random_edit
from tests.support.sessions import OfflineHost, set_list
from tests.support.signals import RATE, click, noise, sine

GAINS = "# Mine\nnodes:\n  a: {type: gain, level: -1 dB}  # first\n  b: {type: gain, level: -2 dB}\n"


class Edited(OfflineHost):
    def __init__(self, patch, settings=()):
        super().__init__(patch, settings)
        self.editor = Editor(self.session, self.reloader, self.builder, threading.RLock())

    def do(self, edit, **arguments):
        return self.editor.edit(partial(EDITS[edit], **arguments))

    def turn(self, address, value):
        self.session.set(address, value)
        change = self.session.parse(address, value)
        self.editor.note_turn(change, change.value, self.session.index)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "mine.yaml").write_text(GAINS)
    return tmp_path / "mine.yaml"


def test_an_edit_is_heard_undone_and_written_only_by_a_save(path):
    host = Edited(path)
    host.do("remove_node", node="b")
    assert host.level() == -1
    host.turn("a.level", "-7 dB")
    host.turn("a.level", "-8 dB")
    levels = [(step(), host.level())[1] for step in (*[host.editor.undo] * 2, *[host.editor.redo] * 2)]
    assert levels == [-1, -3, -1, -8]
    assert path.read_text() == GAINS
    host.editor.save()
    assert path.read_text() == "# Mine\nnodes:\n  a: {type: gain, level: -8 dB}  # first\n"
    assert not host.editor.unsaved and not Recovery().copies


@pytest.mark.parametrize("name", [*STYLES, "demo-set", "space-echo"])
def test_undoing_random_edits_gives_the_first_bytes_even_after_a_save(tmp_path, name):
    path, chance = tmp_path / "it.yaml", random.Random(name)
    text = STYLES.get(name) or (SHIPPED / f"{name}.yaml").read_text()
    path.write_bytes(first := codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode())
    host = Edited(path)
    for _ in range(12):
        do, arguments = random_edit(chance, Editing(host.session.show, read=host.editor.drafts.text))
        with suppress(rtfd.InputError):
            host.do(do, **arguments)
        assert np.isfinite(host.play(noise(0.02))).all()
    assert path.read_bytes() == first and len(host.editor.drafts.done) > 3
    host.editor.save()
    assert rtfd.load(path) == host.session.show
    assert path.read_bytes().startswith(codecs.BOM_UTF8)
    assert "\n" not in text or path.read_bytes().count(b"\n") == path.read_bytes().count(b"\r\n")
    while host.editor.drafts.done:
        host.editor.undo()
    host.editor.save()
    assert path.read_bytes() == first


@pytest.mark.parametrize(
    ("edit", "arguments", "words"),
    [
        ("set_inputs", {"node": "a", "inputs": ["b"]}, "^That was not done: these nodes form a cycle"),
        ("rename_node", {"node": "a", "name": "B"}, "already"),
        ("rename_node", {"node": "a", "name": "../x"}, "cannot be a node's name"),
        ("add_node", {"type": "gian"}, "Did you mean 'gain'"),
        ("add_mapping", {"fields": {"cc": 1, "to": "a.level}\nout: input #"}}, "not a parameter"),
        ("set_tuning", {"scale": "../../x.scl"}, "Upload it first"),
    ],
)
def test_an_edit_that_would_not_load_changes_nothing(path, edit, arguments, words):
    host = Edited(path)
    with pytest.raises(rtfd.InputError, match=words):
        host.do(edit, **arguments)
    assert (host.level(), host.editor.drafts.by_path, host.editor.drafts.done) == (-3, {}, ())


def test_a_text_editor_and_the_panel_keep_each_others_changes(path):
    host = Edited(path)
    host.do("set_value", address="a.level", value="-10 dB")
    host.edit(path, "-2 dB", "-20 dB")
    assert host.level() == -30
    host.editor.undo()
    assert host.level() == -21
    host.editor.redo()
    path.write_text(path.read_text().replace("# first", "# the first"))  # just before the save
    host.editor.save()
    assert path.read_text() == GAINS.replace("-1 ", "-10 ").replace("-2 ", "-20 ").replace("# f", "# the f")


@pytest.mark.parametrize(("old", "new", "level"), [("-1 dB", "-4 dB", -6), ("  a: {", "  c: {", -3)])
def test_a_clash_is_told_and_the_panels_version_can_be_recovered(path, caplog, old, new, level):
    host = Edited(path)
    host.do("set_value", address="a.level", value="-10 dB") if level == -6 else host.do("modulate", address="a.level")
    host.edit(path, old, new)
    assert host.level() == level and "Another program changed mine.yaml" in caplog.text
    (copy,) = host.editor.recovery.copies
    if level == -6:
        host.editor.recover(copy)
        assert host.level() == -12


def test_a_broken_file_keeps_the_draft_and_is_not_saved_over(path):
    host = Edited(path)
    host.do("set_value", address="a.level", value="-10 dB")
    host.edit(path, "-2 dB}", "-2 dB")
    with pytest.raises(rtfd.InputError, match="Mend that file"):
        host.editor.save()
    host.edit(path, "-2 dB", "-3 dB}")
    assert host.level() == -13


def test_a_mapping_or_a_song_that_another_page_has_changed_is_not_hit_by_mistake(tmp_path):
    host = Edited(set_list(tmp_path, GAINS, GAINS))
    host.do("move_song", index=0, title="song0", to=1)
    with pytest.raises(rtfd.InputError, match="changed elsewhere"):
        host.do("remove_song", index=0, title="song0")
    with pytest.raises(rtfd.InputError, match="changed elsewhere"):
        host.do("remove_mapping", mapping="song:00000000")


@pytest.mark.parametrize("leave", [lambda it: it.open("leslie"), Editor.close, Editor.watch])
def test_work_outlasts_another_patch_an_exit_and_a_crash(path, caplog, leave):
    host = Edited(path)
    host.do("remove_node", node="b")
    leave(host.editor)
    assert leave is Editor.watch or "were not saved. A copy is kept in" in caplog.text
    again = Edited("delay")
    again.editor.recover(*again.editor.recovery.copies)
    again.play(np.zeros(3 * RATE))
    assert again.session.show.name == "mine" and list(again.session.show.nodes) == ["a"]
    assert path.read_text() == GAINS


def test_a_set_is_built_from_nothing_and_sounds_the_same_from_its_files(path):
    host = Edited(path)
    host.editor.new("First song")
    host.do("add_node", type="gain")
    host.turn("gain.level", "-6 dB")
    host.do("add_snapshot", name="Soft")
    host.do("make_set", name="Friday")
    host.do("add_song", name="Second")
    host.turn("gain.level", "-5 dB")
    host.session.select(1)
    host.do("add_node", type="gain", name="trim")
    host.reloader.learn("trim.level", is_edit=True)
    host.send([0xB0, 21, 64])
    host.watch()
    assert not user_folder().exists()
    host.editor.save()
    assert sorted(it.name for it in user_folder().iterdir()) == ["first-song.yaml", "friday.yaml", "second.yaml"]
    assert (user_folder() / "friday.yaml").read_text() == "name: Friday\nsetlist:\n  - first-song\n  - second\n"
    again = Edited("friday")
    assert again.level() == -5
    again.session.recall("Soft")
    assert again.level() == -6
    again.session.select(1)
    again.send([0xB0, 21, 0])
    assert again.level() == -60


def test_each_snapshot_keeps_what_was_heard(path):
    path.write_text("nodes:\n  a: {type: gain}\n")
    host = Edited(path)
    host.do("add_snapshot", name="loud")
    host.turn("a.level", "-9 dB")
    host.do("add_snapshot", name="soft")
    assert [(host.session.recall(it), host.level())[1] for it in ("loud", "soft")] == [0, -9]


def test_a_shipped_song_of_a_shipped_set_is_saved_as_the_users_copy():
    host, before = Edited("demo-set"), (SHIPPED / "demo-rhythm.yaml").read_bytes()
    host.do("add_node", type="pan")
    assert host.editor.save() == user_folder() / "demo-rhythm.yaml"
    assert "pan" in rtfd.load("demo-set").songs[0].nodes and not host.editor.unsaved
    host.editor.undo()
    host.editor.save()
    assert (user_folder() / "demo-rhythm.yaml").read_bytes() == before == (SHIPPED / "demo-rhythm.yaml").read_bytes()


@pytest.mark.parametrize(("name", "file"), [("../x", "x.yaml"), ("CON", "con-1.yaml"), ("<b>", "b.yaml")])
def test_a_name_stays_text_and_its_file_stays_in_the_folder(path, name, file):
    path.with_name("it.scl").write_text("Two\n2\n3/2\n2/1\n")
    path.write_text(text := "tuning: {scale: it.scl}\n" + GAINS)
    host = Edited(path)
    host.do("remove_node", node="b")
    host.editor.save_as(name)
    assert [it.name for it in user_folder().parent.rglob("*.yaml")] == [file]
    saved = rtfd.load(user_folder() / file)
    assert (saved.name, list(saved.nodes), saved.tuning) == (name, ["a"], rtfd.load(path).tuning)
    assert path.read_text() == text and not host.editor.drafts.by_path


def test_a_song_that_is_saved_under_a_new_name_stays_in_its_set_and_no_file_is_lost(tmp_path, path):
    user_folder().mkdir(parents=True)
    (user_folder() / "link.yaml").symlink_to(path)
    host = Edited(show := set_list(tmp_path, GAINS, GAINS))
    song = host.session.song
    with pytest.raises(NameTakenError):
        host.editor.save_as("Leslie")
    with pytest.raises(rtfd.InputError, match="link"):
        host.editor.save_as("link", replace=True)
    host.editor.save_as("Other")
    assert show.read_text() == "setlist: [other, song1.yaml]\n" and path.read_text() == GAINS
    assert host.session.song is song


def test_an_upload_is_read_before_it_is_kept_and_replaces_nothing(path):
    scale = b"Two\n2\n3/2\n2/1\n"
    names = [store("scale", "../CON.scl", it) for it in (scale, scale, scale.replace(b"3/2", b"5/4"))]
    assert names == ["con-1.scl", "con-1.scl", "con-1-2.scl"]
    for kind, name in (("scale", "bad.scl"), ("response", "bad.wav"), ("scale", "effect.py")):
        with pytest.raises(rtfd.InputError, match=name):
            store(kind, name, b"import os")
    assert sorted(it.name for it in user_folder().parent.rglob("*.*")) == ["con-1-2.scl", "con-1.scl"]
    host = Edited(path)
    host.do("set_tuning", scale="con-1.scl")
    table = host.session.song.patch.tuning.table
    assert table[61] / table[60] == pytest.approx(1.5)


def test_the_state_says_what_a_save_keeps_and_what_it_does_not(path):
    path.write_text(text := GAINS + "  e: {type: echo}\n")
    host = Edited(path, ["b.level=-9 dB"])
    for address, value in (("host.level", "-3 dB"), ("e.freeze", "on"), ("a.level", "-4 dB")):
        host.session.set(address, value)
    not_kept = {"host.level": "master", "e.freeze": "hold", "b.level": "setting"}
    assert turned_in(State.of(host.session, host.router)) == (["a.level"], not_kept)
    host.editor.save()
    assert turned_in(State.of(host.session, host.router)) == ([], not_kept)
    assert path.read_text() == text.replace("-1 dB", "-4 dB")


@pytest.mark.parametrize("is_edit", [False, True])
@pytest.mark.parametrize(
    ("old", "address", "value", "new"),
    [
        ("", "tuning.root", "D", "tuning: {temperament: equal, root: D}\n"),
        ("tuning: {edo: 19}\n", "tuning.temperament", "just", "tuning: {temperament: just}\n"),
        ("tuning: {temperament: just}\n", "tuning.edo", "31", "tuning: {edo: 31}\n"),
        ("tuning: {edo: 19}\n", "tuning.temperament", "equal", ""),
    ],
)
def test_a_scale_that_was_turned_is_saved(path, is_edit, old, address, value, new):
    path.write_text(f"{old}nodes: {{}}\n")
    host = Edited(path)
    (host.turn if is_edit else host.session.set)(address, value)
    host.editor.save()
    assert path.read_text() == f"{new}nodes: {{}}\n"


def test_the_state_has_the_keys_and_the_pitches_that_sound():
    host = Edited("just-drone")
    host.send([0x90, 60, 100], [0x80, 60, 0], [0x91, 64, 100])
    host.level()
    state = State.of(host.session, host.router)
    assert (state.keys, state.instances["drone"].node.readings(RATE)) == ([64], {"latched": [60]})
    assert state.tuning.table[64] / state.tuning.table[60] == pytest.approx(5 / 4)


def test_a_fixed_value_goes_back_to_auto(path):
    path.write_text("nodes:\n  d: {type: delay, max_time: 3 s}\n")
    host = Edited(path)
    host.session.set("d.max_time", "4 s")
    host.do("set_value", address="d.max_time", value="auto")
    assert host.session.value("d.max_time") is None
    assert host.editor.drafts.text(path) == "nodes:\n  d: {type: delay}\n"


CHAIN = "nodes:\n  a: {type: gain}\n  echo: {type: delay, time: 130 ms, feedback: 70%, mix: 50%}\n  b: {type: filter}\n"
LIVE_EDITS = [
    ("add_node", {"type": "gain", "before": "echo"}),
    ("add_node", {"type": "chorus", "before": "echo"}),
    ("add_node", {"type": "drive", "beside": "echo"}),
    ("add_node", {"type": "reverb"}),
    ("remove_node", {"node": "a"}),
    ("remove_node", {"node": "echo"}),
    ("rename_node", {"node": "echo", "name": "repeats"}),
    ("move_node", {"node": "a", "after": "echo"}),
    ("close_loop", {"source": "b", "target": "a"}),
    ("modulate", {"address": "echo.time"}),
    ("add_mapping", {"fields": {"cc": 1, "to": "echo.time", "range": ["1 ms", "9 s"]}}),
    ("add_snapshot", {"name": "x"}),
    ("make_set", {"name": "x"}),
    ("open", {}),
]


def across(path, edit, arguments, audio):
    path.write_text(CHAIN)
    host = Edited(path)
    before = host.play(audio[: RATE // 2 + 77])
    host.editor.new("x") if edit == "open" else host.do(edit, **arguments)
    return np.concatenate([before, host.play(audio[len(before) :])])


@pytest.mark.parametrize(("edit", "arguments"), LIVE_EDITS)
def test_no_edit_clicks(path, edit, arguments):
    assert click(across(path, edit, arguments, sine(220, 1.2, level=0.1) * np.hanning(1.2 * RATE))) < -80


@pytest.mark.parametrize(("edit", "arguments"), LIVE_EDITS)
def test_no_edit_cuts_a_tail(path, edit, arguments):
    burst = np.pad(sine(220, 0.1, level=0.1) * np.hanning(RATE // 10), (RATE // 4, RATE))
    late = np.abs(across(path, edit, arguments, burst)[RATE:]).max()
    assert late > 0.5 * np.abs(rtfd.render(rtfd.loads(CHAIN), burst)[RATE : len(burst)]).max()


def test_a_new_name_changes_no_sample_and_no_knob(path):
    path.write_text(CHAIN)
    audio, heard = noise(1), []
    for renames in (False, True):
        host = Edited(path, ["echo.mix=30%"])
        host.session.set("echo.feedback", "20%")
        before = host.play(audio[: RATE // 2])
        if renames:
            host.do("rename_node", node="echo", name="repeats")
        heard.append(np.concatenate([before, host.play(audio[RATE // 2 :])]))
    np.testing.assert_array_equal(*heard)


def test_a_new_node_that_has_a_memory_leaves_no_dip(path):
    host = Edited(path)
    host.level()
    host.do("add_node", type="eq")
    np.testing.assert_allclose(host.play(np.full(RATE // 5, 0.5)), 0.5 * 10 ** (-3 / 20), rtol=1e-3)


@pytest.mark.parametrize("feedback", ["50%", "100%"])
def test_a_removed_echo_is_let_go_even_if_it_would_never_end(path, feedback):
    path.write_text(CHAIN.replace("70%", feedback))
    host = Edited(path)
    host.play(sine(220, 0.3, level=0.1) * np.hanning(0.3 * RATE))
    host.do("remove_node", node="echo")
    heard = host.play(np.zeros(7 * RATE))
    assert not host.session.song.graph.departing and np.abs(heard[-RATE // 4 :]).max() < 1e-6
    assert not host.session.is_busy


@pytest.mark.parametrize(
    "work",
    [
        lambda editor: editor.edit(partial(EDITS["remove_node"], node="b"), song=0),
        lambda editor: editor.save_as("copy", song=0),
    ],
)
def test_an_edit_never_lands_in_a_song_that_began_while_it_waited(path, monkeypatch, work):
    (path.parent / "next.yaml").write_text(GAINS)
    (path.parent / "set.yaml").write_text("setlist: [mine.yaml, next.yaml]")
    host = Edited(path.parent / "set.yaml")
    monkeypatch.setattr(host.reloader, "catch_up", lambda: host.session.select(1))
    with pytest.raises(rtfd.InputError, match="song changed"):
        work(host.editor)
    assert not host.editor.unsaved and not (user_folder() / "copy.yaml").exists()
