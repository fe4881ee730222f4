"""What joins one node to another."""

import graphlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rtfd.dsp.control import Control
from rtfd.engine.steps import Alignment
from rtfd.graph.instance import Instance
from rtfd.graph.latency import OUTPUT, Latencies
from rtfd.params.units import Quantity, Timing
from rtfd.patch.patch import Patch

IN, SIDECHAIN, RETURN, MODULATION = range(4)


class Ends(NamedTuple):
    source: Instance | None  # None: the song's input
    target: Instance | None  # None: its output
    inlet: int = IN
    lag: int = 0  # frames for which audio waits
    parameter: str = ""  # that is modulated
    order: int = 0  # among the modulations between the same two

    def amount(self, depth: Quantity | None, timing: Timing) -> float:
        """What the link's fader is set to."""
        if depth is None or self.target is None:
            return 1.0
        parameter: Any = self.target.kind.parameters[self.parameter]
        return float(parameter.dimension.for_kernel(depth, timing))


@dataclass
class Link:
    fader: Control
    depth: Quantity | None
    made_at: int
    alignment: Alignment | None = None
    is_wanted: bool = True
    silent_from: float = math.inf  # the frame by which it will have faded out


def links_of(patch: Patch, instances: Mapping[str, Instance], latencies: Latencies) -> dict[Ends, Quantity | None]:
    """Each with its depth, if it is a modulation."""
    feeds = [(source, OUTPUT, IN) for source in patch.outputs]
    for name, spec in patch.nodes.items():
        inlets = {IN: spec.inputs, SIDECHAIN: spec.sidechain, RETURN: spec.returns}
        feeds += [(source, name, inlet) for inlet, sources in inlets.items() for source in sources]
    links: dict[Ends, Quantity | None] = {
        Ends(instances.get(source), instances.get(target), inlet, latencies.lags[source, target]): None
        for source, target, inlet in feeds
    }
    for it in patch.modulations:
        ends = Ends(instances[it.source], instances[it.address.node], MODULATION, parameter=it.address.name)
        while ends in links:
            ends = ends._replace(order=ends.order + 1)
        links[ends] = it.depth
    return links


def running_order(instances: Iterable[Instance], links: Iterable[Ends]) -> list[Instance] | None:
    """None if the links form a cycle."""
    sorter = graphlib.TopologicalSorter[Instance](dict.fromkeys(instances, ()))
    for ends in links:
        if ends.source and ends.target and ends.inlet != RETURN:
            sorter.add(ends.target, ends.source)
    try:
        return list(sorter.static_order())
    except graphlib.CycleError:
        return None
