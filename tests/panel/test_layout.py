import json

import pytest

import rtfd
from rtfd.nodes import node_types
from rtfd.panel.layout import describe_node, describe_song
from rtfd.patch.patch import SetList
from tests.support.signals import node


def controls_of(kind, extra=""):
    patch = node(kind, extra)
    return {it["address"]: it for it in json.loads(json.dumps(describe_node(patch, patch.nodes["it"])))["controls"]}


@pytest.mark.parametrize("kind", node_types())
def test_a_node_is_described_with_a_control_for_every_parameter(kind):
    controls = controls_of(kind)
    assert list(controls) == [f"it.{name}" for name in node_types()[kind].parameters]
    for control in controls.values():
        assert control["label"] and control["help"] and control["allowed"]
        assert control["live"] or control["widget"] != "knob"


def test_a_control_suits_its_parameter():
    widgets = {address: it["widget"] for address, it in controls_of("delay").items()}
    wanted = {"time": "knob", "max_time": "entry", "reader": "reader", "change": "choice", "trails": "switch"}
    assert {f"it.{name}": it for name, it in wanted.items()}.items() <= widgets.items()
    assert controls_of("pan")["it.position"]["origin"] == 0.5
    assert controls_of("chorus")["it.voices"]["step"] == 1 / 7


def test_only_a_switch_that_has_a_pedal_is_played():
    controls = controls_of("flanger", "midi: [{cc: 80, to: it.invert, switch: toggle}]")
    assert [address for address, it in controls.items() if it.get("isPlayed")] == ["it.invert"]


def test_before_the_song_and_after_are_one_graph_in_which_the_song_keeps_its_names():
    before, song, after = (
        rtfd.loads(text)
        for text in (
            "{nodes: {boost: {type: gain}}, out: [input, boost]}",
            "nodes: {echo: {type: delay}}",
            "nodes: {echo: {type: echo}, trim: {type: gain}}",
        )
    )
    described = describe_song(SetList("set", "", None, (song,), before=before, after=after), 0, song)
    assert [(it["name"], it["part"], it["inputs"], bool(it["controls"])) for it in described["nodes"]] == [
        ("boost", "before", ["input"], True),
        ("echo", None, ["input", "boost"], True),
        ("echo (after)", "after", ["echo"], False),
        ("trim", "after", ["echo (after)"], True),
    ]
    assert described["outputs"] == ["trim"]
