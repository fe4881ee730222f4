"""The order in which nodes run, and where a loop between them is closed."""

import graphlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rtfd.patch.document import Problems
from rtfd.patch.patch import NodeSpec, Patch


def in_running_order(patch: Patch, problems: Problems) -> dict[str, NodeSpec]:
    """Each node after those that feed or modulate it, and otherwise as written."""
    nodes = patch.nodes if _cycle_in(_needs(patch, patch.nodes)) is None else _with_loops(patch)
    needs = _needs(patch, nodes)
    if cycle := _cycle_in(needs):
        cure = "A loop must pass through the 'in' of a delay whose mix is 100%. Add one, or change the wiring."
        problems.add(nodes[cycle[0]].lines[""], f"these nodes form a cycle: {' -> '.join(cycle)}. {cure}")
        return patch.nodes
    return {name: nodes[name] for name in graphlib.TopologicalSorter(needs).static_order() if name in nodes}


def _with_loops(patch: Patch) -> dict[str, NodeSpec]:
    """Close each loop at its longest delay, which lets the plan run in the longest chunks."""
    nodes, needs = dict(patch.nodes), _needs(patch, patch.nodes)
    feeds: dict[str, list[str]] = {}
    for name, sources in needs.items():
        for source in sources:
            feeds.setdefault(source, []).append(name)
    delays = {name: spec.kind.loop_delay(spec.values, patch.timing) for name, spec in nodes.items()}
    for name in sorted((it for it in delays if delays[it] is not None), key=lambda it: -(delays[it] or 0)):
        spec, later = nodes[name], _reached(name, feeds)
        if not (returns := tuple(it for it in spec.inputs if it in later)):
            continue
        nodes[name] = replace(spec, inputs=tuple(it for it in spec.inputs if it not in later), returns=returns)
        for member in () if spec.loop else later & _reached(name, needs):
            nodes[member] = replace(nodes[member], loop=name)
        for source in returns:
            feeds[source].remove(name)
    return nodes


def _needs(patch: Patch, nodes: Mapping[str, NodeSpec]) -> dict[str, list[str]]:
    needs = {name: [*spec.inputs, *spec.sidechain] for name, spec in nodes.items()}
    for modulation in patch.modulations:
        needs[modulation.address.node].append(modulation.source)
    return needs


def _reached(start: str, links: Mapping[str, Sequence[str]]) -> set[str]:
    waiting, reached = [start], {start}
    while waiting:
        new = set(links.get(waiting.pop(), ())) - reached
        reached |= new
        waiting += new
    return reached


def _cycle_in(needs: Mapping[str, Sequence[str]]) -> list[str] | None:
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        return list(error.args[1])
    return None
