"""Saving changes the user's text only where it must."""

import os
import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import rtfd
from rtfd.params.parameter import Continuous
from rtfd.params.units import Timing
from rtfd.params.words import parse_key
from rtfd.patch import save
from rtfd.patch.library import SHIPPED
from rtfd.patch.patch import Mapping, Source
from rtfd.patch.save import save_mapping, save_values

FLOW = "# Ünï\nnodes:  # first\n  e: {type: delay, mix: 10%}  # last\n"
BLOCK = "nodes:\n    E:\n        type: delay\n        Mix: '10%'  # wet\n\n    # next\n    g: {type: gain}"
LEARNED = "{cc: 7, channel: 2, to: e.mix}"


def saved(tmp_path, text, encoding="utf-8", **values):
    path = tmp_path / "it.yaml"
    path.write_bytes(text.encode(encoding))
    patch = rtfd.load(path)
    values = {key.replace("_", ".", 1): value for key, value in values.items()}
    save_values(path, {key: patch.parameter(key).parse(value, Timing()) for key, value in values.items()}, patch)
    return path.read_bytes().decode(encoding)


@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        (FLOW, {"e_mix": "10%"}, FLOW),
        (FLOW, {"e_mix": "33.333333%"}, FLOW.replace("10%", "33.333%")),
        (FLOW, {"e_bypass": "on", "e_time": "1/8 t"}, FLOW.replace("%", "%, bypass: true, time: 1/8 triplet")),
        (FLOW, {"tempo": 90, "tuning_a4": 442}, FLOW + "tempo: 90 BPM\ntuning: {a4: 442 Hz}\n"),
        (BLOCK, {"e_mix": "20%"}, BLOCK.replace("'10%'", "20%")),
        (BLOCK, {"e_time": "1 s"}, BLOCK.replace("wet\n", "wet\n        time: 1 s\n")),
        (BLOCK, {"g_level": "-6 dB"}, BLOCK.replace("gain", "gain, level: -6 dB")),
        ("nodes: {é: {type: delay, mix: 0,5}}", {"é_mix": "0.25"}, "nodes: {é: {type: delay, mix: 0.25}}"),
        ('{"nodes": {"e": {"type": "delay"}}}', {"e_mix": 0}, '{"nodes": {"e": {"type": "delay", mix: 0}}}'),
        (
            "nodes:\n  a: &x {type: delay}\n  b: *x\n",
            {"b_mix": "5%"},
            "nodes:\n  a: &x {type: delay}\n  b: {<<: *x, mix: 5%}\n",
        ),
    ],
)
def test_values_are_written_in_place(tmp_path, text, values, expected):
    assert saved(tmp_path, text, **values) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_encoding_and_the_line_ends_are_kept(tmp_path, encoding):
    text = FLOW.replace("\n", "\r\n")
    assert saved(tmp_path, text, encoding, e_mix="5%", tempo=90) == text.replace("10%", "5%") + "tempo: 90 BPM\r\n"


NOTES = """nodes:
  s:
    type: sympathetic
    notes:  # open strings
      - E2  # low
      # the rest
      - Bb2
      - 50  # top
    voices: 2
"""
READER = """nodes:
  e:
    type: delay
    reader:  # flat
      type: thiran  # allpass
      order: 5  # odd
      prototype: 9
    mix: 5%
"""
IN_BRACKETS = "nodes:\n  s:\n    type: sympathetic\n    notes: [E2,  # low\n      A2]  # high\n"


@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        (NOTES, {"s_notes": "40 46 52"}, NOTES.replace("50", "E3")),
        (
            NOTES,
            {"s_notes": "30 40 46 50 54"},
            NOTES.replace("- E2", "- F#1\n      - E2").replace("top", "top\n      - F#3"),
        ),
        (NOTES, {"s_notes": "50"}, NOTES.replace("- E2  ", "").replace("      - Bb2\n", "")),
        (
            NOTES,
            {"s_notes": "[]"},
            NOTES.replace("notes:", "notes: []").replace("- E2  ", "").replace("- Bb2\n      - 50  ", ""),
        ),
        (IN_BRACKETS, {"s_notes": "40 45 50"}, IN_BRACKETS.replace("A2", "A2, D3")),
        (IN_BRACKETS, {"s_notes": "45"}, IN_BRACKETS.replace("E2,  ", " ")),
        ("nodes: {s: {type: sympathetic}}", {"s_notes": "40"}, "nodes: {s: {type: sympathetic, notes: [E2]}}"),
        (
            "nodes: {s: {type: sympathetic, notes: [1, 2]}}",
            {"s_notes": "3 1"},
            "nodes: {s: {type: sympathetic, notes: [3, 1]}}",
        ),
        (
            READER,
            {"e_reader": "lagrange3"},
            READER.replace("thiran", "lagrange").replace("5 ", "3 ").replace("      prototype: 9\n", ""),
        ),
        (
            READER,
            {"e_reader": "sinc32"},
            READER.replace("thiran", "sinc").replace("order: 5  ", "").replace("prototype: 9", "taps: 32"),
        ),
    ],
)
def test_lists_and_readers_keep_their_comments_and_their_spelling(tmp_path, text, values, expected):
    assert saved(tmp_path, text, **values) == expected


@given(
    st.sampled_from([NOTES, IN_BRACKETS, NOTES.replace("      ", "    "), NOTES.replace("notes:", "notes: &n")]),
    st.lists(st.sampled_from([0, 40, 45, 46, 50, 54]), max_size=5),
)
def test_any_notes_can_be_saved_with_no_comment_lost(tmp_path_factory, text, notes):
    result = saved(tmp_path_factory.mktemp("notes"), text, s_notes=notes)
    assert [parse_key(it) for it in yaml.safe_load(result)["nodes"]["s"]["notes"]] == notes
    assert re.findall("# .*", result) == re.findall("# .*", text)


@pytest.mark.parametrize(
    ("nodes", "values", "expected"),
    [
        ("a: {type: delay, mix: &m 9%}", {"a_mix": "5%"}, "a: {type: delay, mix: &m 5%}"),
        (
            "a: {type: delay, mix: &m 9%}\n  b: {type: delay, mix: *m}\nsnapshots: {s: {a.mix: *m}}",
            {"a_mix": "5%"},
            "a: {type: delay, mix: 5%}\n  b: {type: delay, mix: &m 9%}\nsnapshots: {s: {a.mix: *m}}",
        ),
        (
            "a: {type: delay, mix: &m 9%}\n  b: {type: delay, mix: *m}",
            {"b_mix": "5%"},
            "a: {type: delay, mix: &m 9%}\n  b: {type: delay, mix: 5%}",
        ),
        (
            "a: &x {type: gain}\n  b: &y {<<: *x}\n  c: *y",
            {"a_level": "-5 dB"},
            "a: &x {type: gain, level: -5 dB}\n  b: &y {<<: *x, level: 0 dB}\n  c: *y",
        ),
        (
            "a: &x\n    type: delay\n    time: 1 s\n  b: *x",
            {"a_time": "2 s"},
            "a: &x\n    type: delay\n    time: 2 s\n  b: {<<: *x, time: 1 s}",
        ),
        (
            "a:\n    type: sympathetic\n    notes: &n\n    - E2  # low\n  b: {type: sympathetic, notes: *n}",
            {"a_notes": "D2"},
            "a:\n    type: sympathetic\n    notes:\n    - D2  # low\n  b: {type: sympathetic, notes: &n [E2]}",
        ),
    ],
)
def test_a_value_that_has_an_anchor_is_saved_and_no_other_changes(tmp_path, nodes, values, expected):
    assert saved(tmp_path, f"nodes:\n  {nodes}\n", **values) == f"nodes:\n  {expected}\n"


def test_what_anchors_do_not_allow_is_refused_with_the_short_name_of_its_file(tmp_path, monkeypatch):
    text = "nodes: {a: {type: gain}}\nmidi: &all\n  cc: 1\n  to: a.level\n"
    (tmp_path / "it.yaml").write_text(text)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(rtfd.InputError, match=r"^it\.yaml: was not saved.*anchors"):
        save_mapping(tmp_path / "it.yaml", Mapping(Source("cc", 7, 2), "a.bypass", (None, None)))
    assert (tmp_path / "it.yaml").read_text() == text


def test_an_edit_that_comes_while_a_save_is_being_checked_is_kept(tmp_path, monkeypatch):
    check = save.from_text

    def edit_and_check(text, path, **options):
        path.write_bytes(FLOW.replace("first", "edited").encode())
        return check(text, path)

    monkeypatch.setattr(save, "from_text", edit_and_check)
    assert saved(tmp_path, FLOW, e_mix="5%") == FLOW.replace("first", "edited").replace("10%", "5%")


def test_a_value_that_no_file_may_hold_is_refused_with_its_own_cause(tmp_path):
    with pytest.raises(rtfd.InputError, match=r"(?s)not saved.*minimum of lagrange5"):
        saved(tmp_path, FLOW, e_time="0 ms")
    assert (tmp_path / "it.yaml").read_text("utf-8") == FLOW


def test_a_failed_write_leaves_the_file_and_no_litter(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(rtfd.InputError, match="No space"):
        saved(tmp_path, FLOW, e_mix="5%")
    assert [it.read_text("utf-8") for it in tmp_path.iterdir()] == [FLOW]


@pytest.mark.parametrize(
    ("midi", "expected"),
    [
        ("", f"midi:\n  - {LEARNED}\n"),
        ("midi:  # none\n", f"midi:  # none\n  - {LEARNED}\n"),
        ("midi: []\n", f"midi: [{LEARNED}]\n"),
        ("midi: {cc: 1, to: e.time}\n", f"midi: [{{cc: 1, to: e.time}}, {LEARNED}]\n"),
        ("midi:\n  cc: 1\n  to: e.time\n", f"midi:\n  - cc: 1\n    to: e.time\n  - {LEARNED}\n"),
        ("midi:\n- cc: 1  # a\n  to: e.time\n# end\n", f"midi:\n- cc: 1  # a\n  to: e.time\n- {LEARNED}\n# end\n"),
        (
            "midi: [{cc: &n 1, to: e.mix}, {cc: *n, to: e.time}]",
            "midi: [{cc: 7, to: e.mix, channel: 2}, {cc: &n 1, to: e.time}]",
        ),
        ("midi:\n- note: 1  # a\n  to: e.mix\n", "midi:\n- cc: 7  # a\n  to: e.mix\n  channel: 2\n"),
        (
            "midi: [{bend: true, channel: 9, to: E.mix, range: [9%, 1%]}]",
            "midi: [{cc: 7, channel: 2, to: E.mix, range: [9%, 1%]}]",
        ),
    ],
)
def test_a_mapping_joins_the_others_or_takes_over_its_forerunner(tmp_path, midi, expected):
    (tmp_path / "it.yaml").write_text(FLOW + midi)
    assert save_mapping(tmp_path / "it.yaml", Mapping(Source("cc", 7, 2), "e.mix", (None, None))).read_text() == (
        FLOW + expected
    )


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_patch_can_be_saved_with_its_knobs_turned(path):
    for song in rtfd.load(path).songs[:1]:
        turned = {
            it.address: parameter.between(it.ends, 0.6, song.timing, it.curve)
            for it in song.mappings
            if isinstance(parameter := song.parameter(it.address), Continuous) and it.address in song.written_values()
        }
        copy = rtfd.load(save_values(song.path, turned, song)[0])
        assert not copy.path.is_relative_to(SHIPPED)
        for address, value in turned.items():
            assert copy.written_values()[address].number == pytest.approx(value.number, rel=1e-4)
