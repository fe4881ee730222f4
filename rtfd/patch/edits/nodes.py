"""Edits to a patch's graph."""

from typing import Any

from rtfd.common.errors import InputError
from rtfd.common.text import quoted
from rtfd.effect.node import Modulator
from rtfd.nodes import NodeTypes
from rtfd.params.address import Address
from rtfd.params.parameter import Continuous
from rtfd.params.units import LEVEL, TIME, Quantity
from rtfd.patch import arrange, edit
from rtfd.patch.edits.editing import Editing, checked_title
from rtfd.patch.edits.references import follow_in_set, with_node_renamed, without, without_node
from rtfd.patch.edits.routes import Routes, replaced
from rtfd.patch.edits.values import file_written
from rtfd.patch.library import unused
from rtfd.patch.patch import RESERVED_NAMES, Patch
from rtfd.patch.reading import list_of

_NOT_NAMES = (*RESERVED_NAMES, "output", "tempo")


def add_node(
    editing: Editing,
    type: str,
    name: str | None = None,
    after: str | None = None,
    before: str | None = None,
    beside: str | None = None,
    file: str | None = None,
    part: str | None = None,
) -> str:
    patch = editing.having(beside or (before if after in (None, "input") else after), part)
    routes = Routes(editing.text(patch), patch)
    values = {"file": file_written(editing, patch, "response", file)} if file else {}
    new = editing.made = _add(editing, routes, type, name, values, routes.index_for(after, before, beside))
    if routes.gives_audio(new):
        routes.inputs.pop(new)
        routes.put_in(new, after, before, beside)
    editing.write(patch, routes.written())
    return f"Add {new}"


def remove_node(editing: Editing, node: str, part: str | None = None) -> str:
    _remove(editing, _with_node(editing, node, part), node)
    return f"Remove {node}"


def rename_node(editing: Editing, node: str, name: str, part: str | None = None) -> str:
    patch = _with_node(editing, node, part)
    if (name := checked_title(name).casefold()) != node:
        editing.write(patch, with_node_renamed(editing.text(patch), node, _checked_name(editing, patch, name)))
        follow_in_set(editing, patch, node, name)
    editing.made = name
    return f"Rename {node} to {name}"


def move_node(
    editing: Editing,
    node: str,
    after: str | None = None,
    before: str | None = None,
    beside: str | None = None,
    part: str | None = None,
) -> str:
    patch = _with_node(editing, node, part)
    if node in (after, before, beside):
        raise InputError(f"{quoted(node)} cannot be moved next to itself. Choose another place.")
    routes = Routes(editing.text(patch), patch)
    if routes.gives_audio(node):
        routes.take_out(node)
        routes.put_in(node, after, before, beside)
    routes.text = arrange.move(routes.text, "nodes", node, routes.index_for(after, before, beside, node))
    editing.write(patch, routes.written())
    return f"Move {node}"


def set_inputs(editing: Editing, node: str, inputs: list[str], sidechain: bool = False, part: str | None = None) -> str:
    """A sidechain with no inputs is the node's own input again."""
    patch = editing.having(node, part)
    routes = Routes(editing.text(patch), patch)
    target, sources = routes.target(node), [routes.source(it) for it in dict.fromkeys(inputs)]
    if not sidechain:
        routes.inputs[target] = sources
    elif target not in routes.kinds or not routes.kinds[target].has_sidechain:
        raise InputError(f"{quoted(node)} has no sidechain. Choose a node that has one, such as a compressor.")
    elif sources:
        routes.sides[target] = sources
    else:
        routes.sides.pop(target, None)
    editing.write(patch, routes.written())
    return f"Change the {'sidechain' if sidechain else 'inputs'} of {node}"


def join_paths(editing: Editing, nodes: list[str], name: str | None = None, part: str | None = None) -> str:
    """A new gain sums them, and feeds what lies beyond them all."""
    patch = editing.having(next((it for it in nodes if it != "input"), None), part)
    routes = Routes(editing.text(patch), patch)
    if len(ends := [routes.source(it) for it in dict.fromkeys(nodes)]) < 2:
        raise InputError("It takes two paths or more to join. Choose the last node of each.")
    targets = {it for end in ends for it in routes.fed_by(end) if not routes.leads_to(it) & set(ends)}
    index = max(routes.index_for(it, None, None) for it in ends)
    new = editing.made = _add(editing, routes, "gain", name or _free_name(editing, routes, "sum"), {}, index)
    for target in targets:
        for end in ends:
            routes.swap(target, end, [new])
    routes.inputs[new] = ends
    editing.write(patch, routes.written())
    return f"Join {' and '.join(ends)}"


def close_loop(editing: Editing, source: str, target: str, part: str | None = None) -> str:
    """From one node's output back to an earlier one's input, through a gain, and a delay if the path has none."""
    patch = editing.having(target, part)
    routes = Routes(editing.text(patch), patch)
    if routes.source(source) not in routes.leads_to(routes.target(routes.source(target))):
        raise InputError(f"{quoted(target)} does not lead to {quoted(source)}, so that is no loop. Swap the two.")
    last, spec = source, patch.nodes[target]
    if spec.kind.loop_delay(spec.values, patch.timing) is None:
        last = _add(editing, routes, "delay", _free_name(editing, routes, "line"), {"time": "300 ms"}, None)
        routes.inputs[last] = [source]
    back = editing.made = _add(editing, routes, "gain", _free_name(editing, routes, "back"), {"level": "-9 dB"}, None)
    routes.inputs[back] = [last]
    routes.inputs[target].append(back)
    editing.write(patch, routes.written())
    return f"Feed {source} back to {target}"


def open_loop(editing: Editing, source: str, target: str, part: str | None = None) -> str:
    """The nodes that fed nothing but the loop go with it."""
    patch = editing.having(target, part)
    routes = Routes(editing.text(patch), patch)
    inside = routes.leads_to(routes.target(target)) - {target}
    if source not in inside or source not in routes.inputs[target]:
        raise InputError(f"{quoted(source)} does not feed back to {quoted(target)}. Choose a loop's last link.")
    routes.swap(target, source, [])
    inside = {it for it in inside if source in routes.leads_to(it)}
    while unused_ends := sorted(it for it in inside if not routes.is_used(it)):
        inside.remove(node := unused_ends[0])
        routes.text = arrange.delete(without_node(routes.text, node), ["nodes", node])
        routes.inputs.pop(node)
        routes.sides.pop(node, None)
        follow_in_set(editing, patch, node, None)
    editing.write(patch, routes.written())
    return f"Open the loop from {source} to {target}"


def modulate(
    editing: Editing, address: str, source: str | None = None, type: str = "lfo", depth: str | None = None
) -> str:
    """With no `source`, a new node of that type is it. One that already moves the address takes the new depth."""
    target = Address(address)
    parameter = editing.view.parameter(target)
    if target.node not in editing.view.nodes or not isinstance(parameter, Continuous):
        raise InputError(f"{target} cannot be modulated. Choose a node's knob.")
    patch = editing.having(target.node)
    routes = Routes(editing.text(patch), patch)
    if source is None:
        source = _add(editing, routes, type, None, {}, routes.order.index(target.node))
    if not (source in routes.kinds and issubclass(routes.kinds[source], Modulator)):
        raise InputError(f"{quoted(source)} gives no signal to modulate with here. Choose an lfo or an envelope.")
    text, editing.made = routes.written(), source
    written = str(parameter.dimension.parse(depth) if depth else _usual_depth(patch, target, parameter))
    if found := _modulations(text, target, source):
        text = arrange.put(text, ["modulate", found[0], "depth"], written) if depth else text
    else:
        entry = {"from": edit.scalar(source), "to": edit.scalar(target), "depth": written}
        text = arrange.insert(text, "modulate", None, None, entry)
    editing.write(patch, text)
    return f"Modulate {target}"


def unmodulate(editing: Editing, address: str, source: str) -> str:
    """A source that is left with nothing to move goes too."""
    target = Address(address)
    patch = editing.having(target.node)
    if not _modulations(editing.text(patch), target, source):
        raise InputError(f"{quoted(source)} does not modulate {quoted(target)}.")
    if all(it.address == target for it in patch.modulations if it.source == source):
        _remove(editing, patch, source)
    else:
        text = without(
            editing.text(patch), lambda text: (["modulate", it] for it in _modulations(text, target, source))
        )
        editing.write(patch, text)
    return f"Stop modulating {target}"


def _with_node(editing: Editing, node: str, part: str | None) -> Patch:
    if node not in (patch := editing.having(node, part)).nodes:
        raise InputError(f"The {node} is not a node. Choose one.")
    return patch


def _add(editing: Editing, routes: Routes, type: str, name: str | None, values: dict[str, str], at: int | None) -> str:
    kind = NodeTypes().playable(type.casefold())
    name = checked_title(name).casefold() if name else _free_name(editing, routes, kind.type_name)
    routes.add(_checked_name(editing, None, name, routes), kind, values, at)
    return name


def _remove(editing: Editing, patch: Patch, node: str) -> None:
    routes = Routes(without_node(editing.text(patch), node), patch)
    feeding = [it for it in routes.inputs.get(node, []) if it not in patch.nodes[node].returns]
    routes.take_out(node)
    routes.sides = {name: replaced(sources, node, feeding) for name, sources in routes.sides.items()}
    routes.text = arrange.delete(routes.text, ["nodes", node])
    editing.write(patch, routes.written())
    follow_in_set(editing, patch, node, None)


def _free_name(editing: Editing, routes: Routes, name: str) -> str:
    return unused(name, {*editing.view.nodes, *routes.kinds, *_NOT_NAMES})


def _checked_name(editing: Editing, patch: Patch | None, name: str, routes: Routes | None = None) -> str:
    if name in _NOT_NAMES or set(name) & set("./="):
        raise InputError(f"{quoted(name)} cannot be a node's name. Choose another, without '.', '/' or '='.")
    is_outer = patch is not None and patch is not editing.song
    songs = editing.show.songs if is_outer else ()
    if name in editing.view.nodes or (routes and name in routes.kinds) or any(name in it.nodes for it in songs):
        raise InputError(f"There is a node named {quoted(name)} already. Choose another name.")
    return name


def _modulations(text: str, target: Address, source: str) -> list[int]:
    entries = (it.value for it in list_of(edit.find(text, ["modulate"])))
    wanted = source, target
    return [index for index, it in enumerate(entries) if (Address(it["from"].value), Address(it["to"].value)) == wanted]


def _usual_depth(patch: Patch, address: Address, parameter: Continuous) -> Quantity:
    """Enough to be heard, and no shock: what a tenth of the knob's travel does from where it stands."""
    if parameter.dimension is LEVEL:
        return Quantity(3.0, "dB")
    dimension, timing, ends = parameter.dimension, patch.timing, patch.travel(address)
    value = patch.nodes[address.node].values[address.name] or ends[0]
    position = parameter.position(ends, value, timing)
    near: list[Any] = [parameter.between(ends, it, timing) for it in (position - 0.05, position + 0.05)]
    size = abs(dimension.in_base_unit(near[1], timing) - dimension.in_base_unit(near[0], timing))
    if (
        dimension is TIME and address.name in patch.nodes[address.node].kind.ceilings
    ):  # More would bend the pitch wildly.
        return Quantity(min(1000 * size, 2.0), "ms").rounded(1)
    return dimension.from_base_unit(size, near[1], timing).rounded(1)
