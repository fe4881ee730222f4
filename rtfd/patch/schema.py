"""A JSON Schema of patches and set lists, for editors. `rtfd check` is the judge of values."""

from typing import Any

from rtfd.effect.node import Node
from rtfd.nodes import node_types
from rtfd.params.curves import CURVES
from rtfd.params.key_table import KeyTable, Series
from rtfd.params.parameter import (
    Action,
    AudioFile,
    Choice,
    Continuous,
    MidiChannel,
    Notes,
    Parameter,
    Switch,
    written_form,
)
from rtfd.params.positions import Positions
from rtfd.params.readers import USUAL
from rtfd.params.toneholes import Fingerings, Holes
from rtfd.params.words import EVERY
from rtfd.patch.midi_out import MPE_SPANS
from rtfd.patch.patch import ENCODERS, FORMAT_VERSION, GLOBALS, PRESSES, SOURCES, SWITCHES, SYNTH_TUNINGS
from rtfd.tuning.tuning import TEMPERAMENTS

Schema = dict[str, Any]

_TEXT: Schema = {"type": "string"}
_NAME: Schema = {"type": ["string", "number", "boolean"]}  # An editor's YAML reads a node named `no` as false.
_SWITCH: Schema = {"enum": [True, False, "on", "off", "yes", "no", 0, 1]}
_KEY: Schema = {"type": ["integer", "string"], "minimum": 0, "maximum": 127}


def schema() -> Schema:
    title = {
        "rtfd": {"enum": [FORMAT_VERSION], "description": "The format's version"},
        "name": _NAME,
        "description": _TEXT,
    }
    channel = {"anyOf": [_whole(1, 16), {"enum": ["any", "all", "omni"]}]}
    node = {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"enum": list(node_types())}},
        "allOf": [
            {"if": {"properties": {"type": {"const": name}}, "required": ["type"]}, "then": _node(kind)}
            for name, kind in node_types().items()
        ],
    }
    mapping = {kind: _whole(0, top) if top else {"enum": [True, None]} for kind, top in SOURCES.items()} | {
        "note": _one_or_more(_KEY),
        "channel": channel,
        "port": _TEXT,
        "to": _one_or_more(_TEXT),
        "range": {"type": "array", "minItems": 2, "maxItems": 2},
        "curve": {"enum": list(CURVES)},
        "switch": {"enum": list(SWITCHES)},
        "press": {"enum": list(PRESSES)},
        "pickup": _SWITCH,
        "follow": _SWITCH,
        "encoder": {"enum": list(ENCODERS)},
        "steps": _whole(1, 16384),
        "snapshot": _NAME,
    }
    tuning = {"a4": _parameter(GLOBALS["tuning.a4"]), "edo": {"type": "integer", "minimum": 1}, "scale": _TEXT}
    tuning |= {"keymap": _TEXT, "temperament": _TEXT | {"examples": list(TEMPERAMENTS)}, "root": _TEXT}
    modulation = _record({"from": _NAME, "to": _TEXT, "depth": {"type": ["string", "number"]}}, "from", "to", "depth")
    entry = _record({"song": _TEXT, "tempo": _parameter(GLOBALS["tempo"]), "set": {"type": ["object", "null"]}}, "song")
    one_source = {"oneOf": [{"required": [kind]} for kind in SOURCES]}
    return (
        {"$schema": "http://json-schema.org/draft-07/schema#", "title": "rtfd patch or set list"}
        | _record(
            title
            | {
                "tempo": _parameter(GLOBALS["tempo"]),
                "tuning": _record(tuning),
                "nodes": {"type": "object", "additionalProperties": node},
                "out": _one_or_more(_NAME),
                "modulate": _one_or_more(modulation),
                "midi": _one_or_more(_record(mapping, "to") | one_source),
                "midi_out": _one_or_more(_midi_out()),
                "snapshots": {"type": "object", "additionalProperties": {"type": ["object", "null"]}},
                "setlist": _one_or_more({"anyOf": [_TEXT, entry]}),
                "before": _TEXT,
                "after": _TEXT,
                "channel": channel,
            }
        )
        | {"oneOf": [{"required": ["nodes"]}, {"required": ["setlist"]}]}
    )


def _midi_out() -> Schema:
    byte, channel = _whole(0, 127), {"channel": _whole(1, 16)}
    messages = [
        _record({"program": byte} | channel, "program"),
        _record({"cc": byte, "value": byte} | channel, "cc", "value"),
        _record({"note": _KEY, "velocity": byte} | channel, "note"),
    ]
    sends = {"mirror": _SWITCH, "clock": _SWITCH, "on_load": _one_or_more({"anyOf": messages})}
    sends |= {"tuning": {"enum": list(SYNTH_TUNINGS)}}
    zone = {key: _whole(*span) for key, span in MPE_SPANS.items()}
    return _record({"port": _TEXT} | channel | sends | zone) | {"anyOf": [{"required": [key]} for key in sends]}


def _node(kind: type[Node]) -> Schema:
    wiring = {"type": {"description": kind.summary()}} | ({"in": _one_or_more(_NAME)} if kind.listens else {})
    wiring |= {"sidechain": _one_or_more(_NAME)} if kind.has_sidechain else {}
    return _record(
        wiring | {name: _parameter(it) for name, it in kind.parameters.items() if not isinstance(it, Action)}
    )


def _parameter(parameter: Parameter) -> Schema:
    default = parameter.default if isinstance(parameter, Switch) else written_form(parameter.default)
    common = {"description": f"{parameter.help} ({parameter.allowed})", "default": default}
    if isinstance(parameter, Switch):
        return common | _SWITCH
    if isinstance(parameter, MidiChannel):
        return common | {"anyOf": [_whole(1, 16), {"enum": [*EVERY, *parameter.choices[1:]]}]}
    if isinstance(parameter, Choice):
        return common | {"enum": list(parameter.choices)}
    if isinstance(parameter, Notes):
        return common | {"type": ["array", "string", "integer"]}
    if isinstance(parameter, Positions):
        return common | {"type": ["array", "string"]}
    if isinstance(parameter, KeyTable):
        row = _record({name: _parameter(it) for name, it in parameter.columns.items()})
        return common | {"type": ["object", "string"], "additionalProperties": row}
    if isinstance(parameter, Series):
        return common | {"type": "array", "items": {"type": ["number", "string"]}, "maxItems": parameter.most}
    if isinstance(parameter, Holes):
        hole = _record({"at": _TEXT, "radius": _TEXT, "height": _TEXT}, "at")
        return common | {"anyOf": [_one_or_more(hole), _TEXT]}
    if isinstance(parameter, Fingerings):
        return common | {"type": ["object", "string"], "additionalProperties": {"type": ["string", "integer"]}}
    if isinstance(parameter, AudioFile):
        return common | _TEXT
    if not isinstance(parameter, Continuous):
        return common | {"type": ["string", "object"], "examples": list(USUAL)}
    return common | (
        {"anyOf": [_TEXT, {"const": 0}]} if parameter.dimension.bare is None else {"type": ["string", "number"]}
    )


def _record(properties: Schema, *required: str) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False, "required": list(required)}


def _one_or_more(item: Schema) -> Schema:
    return {"anyOf": [{"type": "array", "items": item}, item]}


def _whole(low: int, high: int) -> Schema:
    return {"type": "integer", "minimum": low, "maximum": high}
