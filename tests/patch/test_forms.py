"""An ordinary file gives what a clean one does."""

import json

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import rtfd
from rtfd.params.parameter import written_form
from rtfd.params.units import Quantity, Timing
from rtfd.patch.library import named_patches
from tests.support.signals import impulse

CLEAN = """\
rtfd: 1
name: "Écho"
tempo: 90
nodes:
  sweep: {type: lfo, rate: 0.5 Hz}
  trim:
    type: gain
    level: -6 dB   # a comment

  écho: {type: delay, time: 0.5 ms, feedback: 0.001, mix: 50%, bypass: false}
out: écho
modulate:
  - {from: sweep, to: écho.mix, depth: 10%}
midi:
  - {cc: 11, to: écho.time, range: [0.5 ms, 2.5 ms]}
snapshots:
  solo: {écho.bypass: true}
"""
SCALE = "! fifths\nTwo steps\n2\n3/2\n2/1\n"


def test_the_clean_patch_says_what_is_written():
    patch = rtfd.loads(CLEAN)
    values = patch.written_values()
    assert (patch.name, patch.outputs, patch.nodes["écho"].inputs) == ("Écho", ("écho",), ("trim",))
    assert (values["trim.level"], values["écho.time"]) == (Quantity(-6, "dB"), Quantity(0.5, "ms"))
    assert patch.mappings[0].ends == (Quantity(0.5, "ms"), Quantity(2.5, "ms"))
    assert patch.snapshots == {"solo": {"écho.bypass": True}}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    path = tmp_path / "Mon écho.YML"
    path.write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert rtfd.load(path) == rtfd.loads(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("nodes:", "NODES :"),
        ("type: gain", "Type: GAIN"),
        ("to: écho.mix", "to: ÉCHO.Mix"),
        ("out: écho", "out: e\u0301cho"),
        ("out: écho", "out: [écho]"),
        ("0.001", "1e-3"),
        ("0.5 ", "0,5 "),
        ("0.5 ", ".5"),
        ("2.5 ms", "2,5 ms"),
        (" ", "\u00a0"),
        ("-6", "\u22126"),
        ("false", "Off"),
        ("true", "on"),
        ('"Écho"', "“Écho”"),
        ("-6 dB", "‘-6 dB’"),
        ("tempo", "\ufefftem\u200bpo"),
        ("\n\n", "\n\t\n\t# a tab\n"),
        (": {type", ":\t{type"),
        ("cc: 11", "cc: 011, channel: omni"),
        ("rtfd: 1\n", "%YAML 1.1\n---\ntuning: null\ndescription: null\n"),
        ("rtfd: 1\n", "```yaml\n"),
        ("    type: gain\n", "    <<: {type: gain, level: 3 dB}\n"),
        ("true}\n", "true}\n```\n\x1a"),
    ],
)
def test_ways_of_typing(clean, typed):
    assert clean in CLEAN
    assert rtfd.loads(CLEAN.replace(clean, typed)) == rtfd.loads(CLEAN)


@pytest.mark.parametrize("name", ["no", "on", "null", "010", "1e3", "y", "tempo", "my echo"])
def test_names_that_yaml_would_take_for_something_else(name):
    patch = rtfd.loads(f"nodes:\n  {name}: {{type: gain, level: 50%}}\n  next: {{type: gain}}\nout: {name}")
    assert rtfd.render(patch, np.ones(4))[:, 0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "written",
    [
        "Old songs/tunés 1.scl",
        "Old songs\\tunés 1.scl",
        "'Old songs\\tunés 1.scl'",
        '"Old songs\\tunés 1.scl"',
        '"Old songs\\\\tun\\u00e9s 1.scl"',
        '".\\Old songs\\tunés 1.scl"',
        "old SONGS/tune\u0301s 1.SCL",
    ],
)
def test_paths_are_from_the_patch_and_may_be_written_on_any_system(tmp_path, written):
    (tmp_path / "Old songs").mkdir()
    (tmp_path / "Old songs" / "tunés 1.scl").write_text(SCALE)
    (tmp_path / "a.yaml").write_text(f"nodes: {{}}\ntuning:\n  scale: {written}", "utf-8")
    table = rtfd.load(tmp_path / "a.yaml").tuning.frequencies()
    assert table[61] / table[60] == pytest.approx(1.5)


def test_a_set_list_takes_paths_and_names(tmp_path):
    (tmp_path / "songs").mkdir()
    (tmp_path / "songs" / "opener.yml").write_text(CLEAN)
    lines = ['"songs\\opener.yml"', "songs/opener", "Flanger"]
    (tmp_path / "set.yaml").write_text("setlist:\n" + "".join(f"  - {it}\n" for it in lines), "utf-16")
    assert rtfd.load(tmp_path / "set.yaml").songs == (rtfd.loads(CLEAN), rtfd.loads(CLEAN), rtfd.load("flanger"))


def test_the_users_own_patch_comes_before_the_shipped_one(own_config_folder):
    (own_config_folder / "rtfd/patches").mkdir(parents=True)
    (own_config_folder / "rtfd/patches/Flanger.yml").write_text(CLEAN)
    assert rtfd.load("flanger").name == "Écho"


@pytest.mark.parametrize(
    ("wiring", "echoes"),
    [
        ("b: {<<: *a}}", {20: 0.5}),
        ("b: {<<: *a, in: input, time: 30 samples}}\nout: [a, b, input]", {0: 0.5, 10: 0.5, 30: 0.5}),
        ("b: {<<: *a, in: [input, a]}}", {10: 0.5, 20: 0.5}),
        ("b: {<<: *a, in: c}, c: {type: gain, level: 50%, in: a}}\nout: b", {20: 0.25}),
        ("l: {type: lfo}, b: {<<: *a, bypass: on}}", {10: 0.5}),
    ],
)
def test_wiring(wiring, echoes):
    output = rtfd.render(rtfd.loads("nodes: {a: &a {type: delay, time: 10 samples}, " + wiring), impulse(50))[:, 0]
    assert {int(at): round(float(output[at]), 6) for at in np.flatnonzero(np.abs(output) > 1e-6)} == echoes


@given(
    st.data(),
    st.sampled_from(sorted(named_patches())),
    st.sampled_from([json.dumps, yaml.safe_dump, lambda it: yaml.safe_dump(it, default_flow_style=True, width=30)]),
    st.text(st.characters(categories=["Lu", "Ll", "Nd"], max_codepoint=0x24F) | st.sampled_from(" :#'\"-")),
)
def test_a_patch_survives_being_written_and_read(data, name, dump, title):
    patch, nodes, expected = rtfd.load(name).songs[0], {}, {}
    for spec in patch.nodes.values():
        nodes[spec.name] = {"type": spec.kind.type_name} | ({"in": list(spec.inputs)} if spec.kind.listens else {})
        for key, value in spec.values.items():
            parameter = spec.kind.parameters[key]
            if key in ("mix", "level", "bypass"):  # No other parameter constrains these.
                value = parameter.between(parameter.travel, data.draw(st.floats(0, 1)), Timing())
            nodes[spec.name][key], expected[f"{spec.name}.{key}"] = written_form(value), value
    again = rtfd.loads(dump({"name": f"a{title}z", "nodes": nodes, "out": list(patch.outputs)}))
    assert expected.items() <= again.written_values().items()
    assert (again.name, again.outputs) == (f"a{title}z", patch.outputs)
    assert {it.name: it.inputs for it in again.nodes.values()} == {it.name: it.inputs for it in patch.nodes.values()}
