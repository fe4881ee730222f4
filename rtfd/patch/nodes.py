"""The `nodes`, `out` and `modulate` of a patch: what there is, and what feeds what."""

from dataclasses import replace
from pathlib import Path

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.text import quoted
from rtfd.effect.node import AudioNode, Modulator
from rtfd.nodes import NodeTypes
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Continuous
from rtfd.params.units import Timing
from rtfd.patch.document import Item, Problems
from rtfd.patch.patch import GLOBALS, INPUT, RESERVED_NAMES, Modulation, NodeSpec, Patch
from rtfd.patch.reading import list_of, located, mapping_of, noting, text_of, value_of, word_of

_MODULATION = "from: lfo, to: a.time, depth: 2 ms"


def read_nodes(
    item: Item, out: Item | None, timing: Timing, folder: Path, problems: Problems
) -> tuple[dict[str, NodeSpec], tuple[str, ...], set[str]]:
    """The nodes in written order, what is heard, and the names of any nodes too broken to know."""
    if item.is_empty:  # More likely a file cut short than a wish for the dry sound.
        problems.add(item.line, "there are no nodes. Indent them below 'nodes:', or write 'nodes: {}' for none.")
    entries = mapping_of(item, "nodes", problems, example="echo: {type: delay}")
    if len(entries) > limits.NODES:
        raise problems.fatal(
            item.line, f"{len(entries)} nodes are more than the limit of {limits.NODES}. Split the patch."
        )
    types = NodeTypes()
    nodes = {
        name: spec for name, entry in entries.items() if (spec := _node(name, entry, types, timing, folder, problems))
    }
    broken = set(entries) - set(nodes)
    audio = dict.fromkeys([INPUT, *(name for name, spec in nodes.items() if issubclass(spec.kind, AudioNode)), *broken])
    previous = INPUT
    for name, spec in nodes.items():
        if spec.kind.listens:
            usual = previous if name in audio else INPUT
            inputs = _sources(entries[name].value.get("in"), (usual,), audio, problems)
            side = (
                _sources(entries[name].value.get("sidechain"), inputs, audio, problems)
                if spec.kind.has_sidechain
                else ()
            )
            nodes[name] = replace(spec, inputs=inputs, sidechain=side)
        previous = name if name in audio else previous
    return nodes, _sources(out, (previous,), audio, problems), broken


def _node(name: str, item: Item, types: NodeTypes, timing: Timing, folder: Path, problems: Problems) -> NodeSpec | None:
    if name in RESERVED_NAMES or not name or not name.isprintable() or set(name) & set("./="):
        cause = "is reserved" if name in RESERVED_NAMES else "cannot be part of an address"
        problems.add(item.line, f"the node name {quoted(name)} {cause}. Choose another, of letters, digits, _ and -.")
    known_before = len(problems.found)
    entries = mapping_of(item, f"the node {quoted(name)}", problems, example="type: delay")
    if "type" not in entries:
        if len(problems.found) == known_before or entries:
            problems.add(item.line, f"the node {quoted(name)} needs a 'type'. Choose from: {', '.join(types.names)}.")
        return None
    kind = None
    with noting(problems, entries["type"], name):
        kind = types.playable(text_of(entries["type"]).casefold())
    if kind is None:
        return None
    values = {key: it.default for key, it in kind.parameters.items() if not isinstance(it, Action)}
    keys = ["type", *["in"] * kind.listens, *["sidechain"] * kind.has_sidechain, *values]
    entries = mapping_of(item, f"{name}: a node of type {kind.type_name}", problems, keys)
    for key in entries.keys() & values.keys():
        with noting(problems, entries[key], f"{name}.{key}"):
            values[key] = located(value_of(entries[key], kind.parameters[key], timing), folder)
    return NodeSpec(name, kind, values, (), {"": item.line} | {key: entry.line for key, entry in entries.items()})


def _sources(item: Item | None, usual: tuple[str, ...], audio: dict[str, None], problems: Problems) -> tuple[str, ...]:
    if item is None:
        return usual
    names: dict[str, None] = {}
    for entry in item.value if isinstance(item.value, list) else [item]:
        with noting(problems, entry, item.key):
            if (name := word_of(entry, audio, "a node that gives audio")) in names:
                raise InputError(f"{quoted(name)} is listed twice. List it once, and use a gain for more.")
            names[name] = None
    return tuple(names)


def read_modulations(item: Item | None, patch: Patch, broken: set[str], problems: Problems) -> tuple[Modulation, ...]:
    sources = {name for name, spec in patch.nodes.items() if issubclass(spec.kind, Modulator)} | broken
    modulations = []
    for entry in list_of(item):
        parts = mapping_of(entry, "a modulation", problems, ("from", "to", "depth"), _MODULATION)
        if missing := [key for key in ("from", "to", "depth") if key not in parts]:
            problems.add(entry.line, f"this modulation needs '{missing[0]}', as in {{{_MODULATION}}}.")
            continue
        source = parameter = None
        with noting(problems, parts["from"], "from"):
            source = word_of(parts["from"], sources, "a modulation source, such as an lfo")
        with noting(problems, parts["to"], "to"):
            address = Address(text_of(parts["to"]))
            parameter = None if address.node in broken else _modulated(patch, address)
        if parameter:
            with noting(problems, parts["depth"], "depth"):
                depth = parameter.dimension.parse(text_of(parts["depth"]))
                if parameter.high.unit == "dB" and depth.unit != "dB":
                    raise InputError("a level swings by decibels. Write something like '6 dB'.")
                if abs(parameter.dimension.in_base_unit(depth, patch.timing)) > 2 * _span(parameter, patch.timing):
                    raise InputError(f"{depth} is far more than the range of {address}, {parameter.allowed}. Lower it.")
                modulations.append(Modulation(source or "", address, depth))
    return tuple(modulations)


def _span(parameter: Continuous, timing: Timing) -> float:
    return parameter.dimension.in_base_unit(parameter.high, timing) - parameter.dimension.in_base_unit(
        parameter.low, timing
    )


def _modulated(patch: Patch, address: str) -> Continuous:
    parameter = patch.parameter(address)
    if address in GLOBALS or not isinstance(parameter, Continuous) or not parameter.live or parameter.smoothing == 0:
        raise InputError(f"{address} cannot be modulated. Choose a node's continuous parameter, or map it from MIDI.")
    return parameter
