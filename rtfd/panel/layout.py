"""What a page needs to build itself for a song. It all comes from the nodes' declarations."""

from collections.abc import Iterable
from typing import Any

from rtfd.effect.node import AudioNode, Modulator, Node
from rtfd.params.address import Address
from rtfd.params.key_table import KeyTable
from rtfd.params.parameter import (
    Action,
    AudioFile,
    Choice,
    Continuous,
    Notes,
    Parameter,
    ReaderChoice,
    Switch,
    written_form,
)
from rtfd.params.readers import USUAL
from rtfd.params.units import LEVEL
from rtfd.patch.change import in_view
from rtfd.patch.patch import GLOBALS, INPUT, NodeSpec, Patch, SetList, Show

Json = dict[str, Any]


def describe_song(show: Show, index: int, patch: Patch) -> Json:
    return {
        "set": show.name if isinstance(show, SetList) else None,
        "songs": [song.name for song in show.songs],
        "index": index,
        "name": patch.name,
        "description": patch.description,
        "snapshots": list(patch.snapshots),
        "globals": [_control(patch, Address(address)) for address in GLOBALS],
    } | _describe_chain(show, patch)


def _describe_chain(show: Show, song: Patch) -> Json:
    """`before`, the song and `after`, as one graph. A node whose name is taken is in it, but has no controls."""
    before, after = (show.before, show.after) if isinstance(show, SetList) else (None, None)
    nodes, modulations, heard, reached = [], [], [INPUT], in_view(show, song).nodes
    for part, patch in (("before", before), (None, song), ("after", after)):
        if patch is None:
            continue
        names = {it: it if reached[it] is spec else f"{it} ({part})" for it, spec in patch.nodes.items()}
        sources = {INPUT: heard} | {it: [name] for it, name in names.items()}
        for spec in patch.nodes.values():
            node = describe_node(patch, spec)
            node |= {"name": names[spec.name], "part": part, "inputs": _renamed(node["inputs"], sources)}
            nodes.append(node if names[spec.name] == spec.name else node | {"controls": [], "isHidden": True})
        modulations += [
            {"from": names[it.source], "to": f"{names[it.address.node]}.{it.address.name}"} for it in patch.modulations
        ]
        heard = _renamed(patch.outputs, sources)
    return {"nodes": nodes, "outputs": heard, "modulations": modulations}


def _renamed(names: Iterable[str], sources: dict[str, list[str]]) -> list[str]:
    return list(dict.fromkeys(source for name in names for source in sources[name]))


def describe_node(patch: Patch, spec: NodeSpec) -> Json:
    return {
        "name": spec.name,
        "type": spec.kind.type_name,
        "family": family_of(spec.kind),
        "summary": spec.kind.summary(),
        "inputs": list(dict.fromkeys([*spec.inputs, *spec.sidechain])),
        "returns": spec.returns,
        "isAudio": issubclass(spec.kind, AudioNode),
        "isInstrument": "receive" in spec.kind.entries,
        "isModulator": issubclass(spec.kind, Modulator),
        "listens": spec.kind.listens,
        "hasSidechain": spec.kind.has_sidechain,
        "controls": [_control(patch, Address.of(spec.name, name)) for name in spec.kind.parameters],
    }


def family_of(kind: type[Node]) -> str:
    """Its folder among the nodes."""
    return "user" if kind.source_files else kind.__module__.split(".")[2]


def _control(patch: Patch, address: Address) -> Json:
    parameter = patch.parameter(address)
    return {
        "address": address,
        "label": (address.name or address).replace("_", " "),
        "help": parameter.help.replace("`", ""),
        "allowed": parameter.allowed,
        "live": parameter.live,
        "default": written_form(parameter.default),
        "isFile": isinstance(parameter, AudioFile),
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
    if isinstance(parameter, KeyTable):
        return {"widget": "table"}
    if isinstance(parameter, Notes):
        return {"widget": "notes"}
    # A fixed value is typed: a knob would build its node anew at every step of the way.
    if not (isinstance(parameter, Continuous) and parameter.live):
        return {"widget": "entry"}
    low, high = parameter.travel
    is_centred = low.number == -high.number and parameter.dimension is not LEVEL
    return {
        "widget": "knob",
        "canModulate": address not in GLOBALS and parameter.smoothing != 0,
        "origin": 0.5 if is_centred else 0,
        "step": 1 / max(high.number - low.number, 1) if parameter.whole else None,
    }
