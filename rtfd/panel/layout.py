"""What a page needs to build itself for a song. It all comes from the nodes' declarations."""

from typing import Any

from rtfd.effect.node import AudioNode, Instrument
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Choice, Continuous, Notes, Parameter, ReaderChoice, Switch
from rtfd.params.readers import USUAL
from rtfd.params.units import LEVEL
from rtfd.patch.patch import GLOBALS, NodeSpec, Patch, SetList, Show

Json = dict[str, Any]


def describe_song(show: Show, index: int, patch: Patch) -> Json:
    return {
        "set": show.name if isinstance(show, SetList) else None,
        "songs": [song.name for song in show.songs],
        "index": index,
        "name": patch.name,
        "description": patch.description,
        "snapshots": list(patch.snapshots),
        "nodes": [describe_node(patch, spec) for spec in patch.nodes.values()],
        "outputs": patch.outputs,
        "modulations": [{"from": it.source, "to": it.address} for it in patch.modulations],
        "globals": [_control(patch, Address(address)) for address in GLOBALS],
    }


def describe_node(patch: Patch, spec: NodeSpec) -> Json:
    return {
        "name": spec.name,
        "type": spec.kind.type_name,
        "summary": spec.kind.summary(),
        "inputs": list(dict.fromkeys([*spec.inputs, *spec.sidechain])),
        "returns": spec.returns,
        "isAudio": issubclass(spec.kind, AudioNode),
        "isInstrument": issubclass(spec.kind, Instrument),
        "controls": [_control(patch, Address.of(spec.name, name)) for name in spec.kind.parameters],
    }


def _control(patch: Patch, address: Address) -> Json:
    parameter = patch.parameter(address)
    return {
        "address": address,
        "label": (address.name or address).replace("_", " "),
        "help": parameter.help.replace("`", ""),
        "allowed": parameter.allowed,
        "live": parameter.live,
    } | _widget(parameter, patch, address)


def _widget(parameter: Parameter, patch: Patch, address: Address) -> Json:
    if isinstance(parameter, Action):
        return {"widget": "button"}
    if isinstance(parameter, Switch | Choice):
        # What the patch gives a pedal is played, so it belongs in the play view too.
        is_played = any(it.address == address for it in patch.mappings)
        choices = {"choices": parameter.choices} if isinstance(parameter, Choice) else {}
        return {"widget": "choice" if choices else "switch", "isPlayed": is_played} | choices
    if isinstance(parameter, ReaderChoice):
        written = patch.nodes[address.node].values[address.name]
        return {"widget": "reader", "choices": list(dict.fromkeys([*USUAL, str(written)]))}
    if isinstance(parameter, Notes):
        return {"widget": "notes"}
    # A fixed value is typed: a knob would build its node anew at every step of the way.
    if not (isinstance(parameter, Continuous) and parameter.live):
        return {"widget": "entry"}
    low, high = parameter.travel
    is_centred = low.number == -high.number and parameter.dimension is not LEVEL
    return {
        "widget": "knob",
        "origin": 0.5 if is_centred else 0,
        "step": 1 / max(high.number - low.number, 1) if parameter.whole else None,
    }
