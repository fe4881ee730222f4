import json

import jsonschema
import pytest
import yaml

from rtfd.nodes import node_types
from rtfd.params.parameter import Action
from rtfd.patch.library import named_patches
from tests.support.in_process import call_rtfd


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(call_rtfd("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def test_every_shipped_patch_validates(validator):
    assert "flanger" in named_patches()
    for path in named_patches().values():
        validator.validate(yaml.safe_load(path.read_bytes()))


@pytest.mark.parametrize(
    "text",
    [
        "{nodes: {}, midi: [{cc: 1, to: host.mute, press: long, switch: hold}, {cc: 2, to: tempo, follow: true}]}",
        "{nodes: {}, midi_out: [{port: a, mirror: true}, {channel: 2, on_load: [{cc: 1, value: 0}, {note: C4}]}]}",
        "{before: a, after: b, setlist: [c, {song: d, tempo: 72, set: {host.level: -3 dB}}], midi_out: {clock: on}}",
    ],
)
def test_controls_and_entries_validate(validator, text):
    validator.validate(yaml.safe_load(text))


def test_every_node_validates_with_the_defaults_that_an_editor_would_insert(validator):
    forms = validator.schema["properties"]["nodes"]["additionalProperties"]["allOf"]
    assert len(forms) == len(node_types())
    for name, form in zip(node_types(), forms, strict=True):
        defaults = {key: it["default"] for key, it in form["then"]["properties"].items() if "default" in it}
        declared = node_types()[name].parameters
        assert defaults.keys() == {key for key, it in declared.items() if not isinstance(it, Action)}
        validator.validate({"nodes": {"it": {"type": name} | defaults}})


@pytest.mark.parametrize(
    "text",
    [
        "nodes: {a: {type: dealy}}",
        "nodes: {a: {type: delay, tme: 1 s}}",
        "nodes: {a: {type: delay, time: 0.5}}",
        "nodes: {a: {type: delay, change: never}}",
        "{nodes: {}, midi: [{cc: 128, to: tempo}]}",
        "{nodes: {}, setlist: [flanger]}",
        "name: neither",
        "{nodes: {}, midi: [{cc: 1, to: tempo, press: hard}]}",
        "{nodes: {}, midi_out: [{port: amp}]}",
        "{nodes: {}, midi_out: [{on_load: [{cc: 1}]}]}",
        "setlist: [{tempo: 72}]",
    ],
)
def test_an_editor_marks_slips(validator, text):
    assert not validator.is_valid(yaml.safe_load(text))
