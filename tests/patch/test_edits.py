"""Edits as functions from text to text: what a person would have written, and random ones on every shipped patch."""

import random
import re

import pytest
import yaml

import rtfd
from rtfd.patch.edits import EDITS, Editing
from rtfd.patch.library import SHIPPED, safe_stem
from rtfd.patch.load import from_text
from rtfd.patch.merge import merge
from tests.support.edits import STYLES, random_edit

CHAIN = """# Mine
nodes:
  # dirt first
  a: {type: drive}  # hot
  b: {type: echo}
  c: {type: reverb}
"""
A, B, C = "  # dirt first\n  a: {type: drive}  # hot\n", "  b: {type: echo}\n", "  c: {type: reverb}\n"


def edited(folder, text, do, **arguments):
    (folder / "it.yaml").write_text(text)
    editing = Editing(rtfd.load(folder / "it.yaml"))
    EDITS[do](editing, **arguments)
    return editing.text(editing.show)


@pytest.mark.parametrize(
    ("do", "arguments", "expected"),
    [
        ("add_node", {"type": "gain", "after": "a"}, A + "  gain: {type: gain}\n" + B + C),
        ("add_node", {"type": "pan", "name": "Far Left"}, A + B + C + '  "far left": {type: pan}\n'),
        (
            "add_node",
            {"type": "chorus", "beside": "b"},
            A + B + "  chorus: {type: chorus, in: a}\n  c: {type: reverb, in: [b, chorus]}\n",
        ),
        ("remove_node", {"node": "b"}, A + C),
        ("move_node", {"node": "a", "after": "b"}, B + A + C),
        ("move_node", {"node": "c", "beside": "b"}, A + B + "  c: {type: reverb, in: a}\nout: [b, c]\n"),
        ("set_inputs", {"node": "output", "inputs": ["input", "c"]}, A + B + C + "out: [input, c]\n"),
        (
            "close_loop",
            {"source": "c", "target": "b"},
            A + "  b: {type: echo, in: [a, back]}\n" + C + "  line: {type: delay, time: 300 ms}\n"
            "  back: {type: gain, level: -9 dB}\nout: c\n",
        ),
        (
            "modulate",
            {"address": "b.mix", "depth": "20%"},
            A + "  lfo: {type: lfo}\n" + B + C + "modulate:\n  - {from: lfo, to: b.mix, depth: 20%}\n",
        ),
        (
            "add_mapping",
            {"fields": {"to": "b.mix", "cc": 11, "range": ["0%", "50%"]}},
            A + B + C + "midi:\n  - {cc: 11, to: b.mix, range: [0%, 50%]}\n",
        ),
    ],
)
def test_an_edit_reads_as_if_a_person_had_made_it(tmp_path, do, arguments, expected):
    assert edited(tmp_path, CHAIN, do, **arguments) == "# Mine\nnodes:\n" + expected


def test_a_parallel_path_is_joined_and_undone_by_hand(tmp_path):
    split = edited(tmp_path, CHAIN, "add_node", type="chorus", beside="b")
    assert edited(tmp_path, split, "remove_node", node="chorus") == CHAIN
    assert edited(tmp_path, split, "join_paths", nodes=["b", "chorus"]).endswith(
        "sum: {type: gain, in: [b, chorus]}\n" + C
    )


@pytest.mark.parametrize(("source", "target"), [("c", "a"), ("b", "b"), ("b", "a")])
def test_an_opened_loop_takes_its_nodes_with_it(tmp_path, source, target):
    closed = edited(tmp_path, CHAIN, "close_loop", source=source, target=target)
    assert edited(tmp_path, closed, "open_loop", source="back", target=target) == CHAIN + "out: c\n"
    with pytest.raises(rtfd.InputError, match="does not feed back"):
        edited(tmp_path, CHAIN, "open_loop", source="a", target="b")


def test_a_set_is_given_one_before(tmp_path):
    text = edited(tmp_path, "setlist: [echo]  # one\n", "add_part", part="before")
    assert text == "before: it-before\nsetlist: [echo]  # one\n"
    for part in ("after", "song"):
        with pytest.raises(rtfd.InputError, match="cannot be given"):
            edited(tmp_path, "{after: limiter, setlist: [echo]}", "add_part", part=part)


def test_a_new_name_reaches_every_reference_and_nothing_else(tmp_path):
    text = STYLES["block"]
    expected = re.sub(r"(?<!type: )(?<!# the )\becho\b", "repeats", text)
    assert edited(tmp_path, text, "rename_node", node="echo", name="Repeats") == expected


def test_a_set_follows_a_node_of_one_of_its_songs(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.yaml").write_text(f"nodes: {{e: {{type: echo}}, {name}: {{type: gain}}}}\n")
    text = "setlist:\n  - {song: a, set: {e.mix: 5%}}\n  - {song: b, set: {e.mix: 6%}}\nmidi:\n  - {cc: 1, to: e.mix}\n"
    text += "  - {cc: 2, to: a.level}\n"
    renamed = text.replace("e.mix: 5%", "x.mix: 5%").replace("to: e.mix", "to: [e.mix, x.mix]")
    assert edited(tmp_path, text, "rename_node", node="e", name="x") == renamed
    assert edited(tmp_path, text, "rename_node", node="a", name="x") == text.replace("a.level", "x.level")
    assert edited(tmp_path, text, "remove_node", node="e") == text.replace(", set: {e.mix: 5%}", "")
    assert edited(tmp_path, text, "remove_song", index=0, title="a") == "".join(
        line for line in text.splitlines(True) if "song: a" not in line and "a.level" not in line
    )


def test_a_tuning_replaces_the_scale_and_keeps_the_pitch(tmp_path):
    text = "tuning:\n  a4: 442 Hz  # the organ\n  edo: 19\nnodes: {}\n"
    changed = edited(tmp_path, text, "set_tuning", temperament="just", root="F#")
    assert changed == text.replace("edo: 19", "temperament: just\n  root: F#")
    assert edited(tmp_path, "nodes: {}\n", "set_tuning", edo=31) == "tuning: {edo: 31}\nnodes: {}\n"


@pytest.mark.parametrize("name", [*STYLES, *sorted(it.stem for it in SHIPPED.glob("*.yaml"))])
def test_random_edits_load_and_leave_the_rest_alone(tmp_path, name):
    path, chance, done = tmp_path / "it.yaml", random.Random(name), 0
    text = STYLES.get(name) or (SHIPPED / f"{name}.yaml").read_text()
    texts, steps = {path: text}, 60 if name in STYLES else 6
    show = from_text(text, path)
    for _ in range(steps):
        editing = Editing(show, read=lambda it, texts=texts: texts.get(it) or it.read_text())
        do, arguments = random_edit(chance, editing)
        try:
            EDITS[do](editing, **arguments)
        except rtfd.PatchError as error:
            pytest.fail(f"{do} {arguments} broke the text on its way: {error}\n{texts}")
        except rtfd.InputError:
            continue
        new = texts | editing.texts
        try:
            after = from_text(new[path], path, unsaved=new)
        except rtfd.PatchError as error:
            assert re.search("cycle|cannot be modulated|max_time|reader|least", str(error)), (do, arguments, texts, new)
            continue
        for file, changed in editing.texts.items():
            check_the_rest(do, arguments, texts.get(file) or (file.exists() and file.read_text()), changed)
        if not do.endswith("_song"):
            check_the_sound(do, arguments, show.songs[0], after.songs[0])
        texts, show, done = new, after, done + 1
    assert done >= steps // 3


def check_the_rest(do, arguments, old, new):
    """Judged by another parser's reading, a section that means the same has the same lines."""
    if not old:
        return
    if not do.startswith(("remove", "unmod")):
        assert sorted(re.findall(r"(?<!\S)#.*", old)) == sorted(re.findall(r"(?<!\S)#.*", new)), (
            do,
            arguments,
            old,
            new,
        )
    if "*" in old or old.startswith("{"):  # An anchor may have to move to its alias.
        return
    before, after = yaml.load(old, yaml.CBaseLoader), yaml.load(new, yaml.CBaseLoader)
    tree, lines = yaml.compose(old, yaml.CBaseLoader), old.split("\n")
    for key, value in tree.value:
        entries = value.value if key.value in ("nodes", "snapshots") and not value.flow_style else [(key, value)]
        was, now = (before, after) if entries[0][0] is key else (before[key.value], after.get(key.value) or {})
        for name, item in entries:
            if name.value in now and repr(was[name.value]) == repr(now[name.value]):
                rows = lines[name.start_mark.line : max(item.end_mark.line, name.start_mark.line + 1)]
                kept = [it for it in rows if not it.lstrip().startswith("#")]
                assert set(kept) <= set(new.split("\n")), (do, arguments, old, new)


def check_the_sound(do, arguments, old, new):
    touched = arguments.get("address", "").partition(".")[0]
    for name in old.nodes.keys() & new.nodes.keys() - {touched}:
        assert old.nodes[name].values == new.nodes[name].values, (do, arguments)
        if not do.endswith(("node", "inputs", "paths", "loop")):
            assert old.nodes[name].inputs == new.nodes[name].inputs, (do, arguments)
    if "mapping" not in do and not do.startswith(("remove", "unmod")):
        assert len(old.mappings) <= len(new.mappings), (do, arguments)
    if do == "rename_node":
        assert [len(it) for it in old.snapshots.values()] == [len(it) for it in new.snapshots.values()]
    if do == "move_node" and arguments.get("after") and new.nodes[arguments["node"]].kind.type_name in ("echo", "gain"):
        spec = new.nodes[arguments["node"]]
        assert (*spec.inputs, *spec.returns) == (arguments["after"],)


@pytest.mark.parametrize(
    ("title", "stem"),
    [("../x", "x"), ("CON", "con-1"), ("<b>", "b"), ("..", "untitled"), ("a\\b:c", "a-b-c"), ("Été 2", "été-2")],
)
def test_a_file_gets_a_safe_name(title, stem):
    assert safe_stem(title) == stem


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("a: {x: 5, y: 2}\nb: 3\n", "a: {x: 1, y: 2}\nb: 4\n", ("a: {x: 5, y: 2}\nb: 4\n", True)),
        ("a: {x: 5, y: 2}\nb: 3\n", "a: {x: 1, y: 6}\nb: 3\n", ("a: {x: 5, y: 6}\nb: 3\n", True)),
        ("a: {x: 5, y: 2}\nb: 3\n", "a: {x: 6, y: 2}\nb: 4\n", ("a: {x: 5, y: 2}\nb: 4\n", False)),
        ("a: {x: 1, y: 2}\nb: 3\nc: 1\n", "a: {x: 1, y: 2}\nb: 3\nd: 1", ("a: {x: 1, y: 2}\nb: 3\nc: 1\nd: 1\n", True)),
        ("b: 3\nc: 1\n", "a: {x: 1, y: 2}\nb: 3\nc: 1\n", ("b: 3\nc: 1\n", True)),
        ("b: 3\n", "a: {x: 7, y: 2}\nb: 3\n", ("b: 3\n", False)),
    ],
)
def test_two_edits_of_one_text_are_joined(first, second, expected):
    assert merge("a: {x: 1, y: 2}\nb: 3\n", first, second) == expected
