"""Saving changes the user's text only where it must."""

import os

import pytest

import rtfd
from rtfd.params.parameter import Continuous
from rtfd.params.units import Timing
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
    save_values(path, {key: patch.parameter(key).parse(value, Timing()) for key, value in values.items()})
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


def test_a_value_that_an_anchor_would_spread_is_refused(tmp_path):
    text = "nodes:\n  a: &x {type: delay}\n  b: *x\n"
    with pytest.raises(rtfd.InputError, match="anchors"):
        saved(tmp_path, text, a_mix="5%")
    assert (tmp_path / "it.yaml").read_text() == text


def test_a_value_that_no_file_may_hold_is_refused_with_its_own_cause(tmp_path):
    with pytest.raises(rtfd.InputError, match=r"(?s)not saved.*minimum of lagrange5"):
        saved(tmp_path, FLOW, e_time="0 ms")
    assert (tmp_path / "it.yaml").read_text() == FLOW


def test_a_failed_write_leaves_the_file_and_no_litter(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(rtfd.InputError, match="No space"):
        saved(tmp_path, FLOW, e_mix="5%")
    assert [it.read_text() for it in tmp_path.iterdir()] == [FLOW]


@pytest.mark.parametrize(
    ("midi", "expected"),
    [
        ("", f"midi:\n  - {LEARNED}\n"),
        ("midi:  # none\n", f"midi:  # none\n  - {LEARNED}\n"),
        ("midi: []\n", f"midi: [{LEARNED}]\n"),
        ("midi: {cc: 1, to: e.time}\n", f"midi: [{{cc: 1, to: e.time}}, {LEARNED}]\n"),
        ("midi:\n  cc: 1\n  to: e.time\n", f"midi:\n  - cc: 1\n    to: e.time\n  - {LEARNED}\n"),
        ("midi:\n- cc: 1  # a\n  to: e.time\n# end\n", f"midi:\n- cc: 1  # a\n  to: e.time\n- {LEARNED}\n# end\n"),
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
        copy = rtfd.load(save_values(song.path, turned))
        assert not copy.path.is_relative_to(SHIPPED)
        for address, value in turned.items():
            assert copy.written_values()[address].number == pytest.approx(value.number, rel=1e-4)
