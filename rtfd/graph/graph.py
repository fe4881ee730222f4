"""One song's nodes and the links between them.

A changed patch is reached by fading links, so for a moment the graph holds both the old nodes and the new. A node
that did not change is in both, runs once, and keeps its state.
"""

import graphlib
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from rtfd.dsp.control import Control
from rtfd.effect.node import Effect, Modulator
from rtfd.engine.client import EngineClient
from rtfd.engine.keys import Keys
from rtfd.engine.steps import ModulationStep, modulate
from rtfd.graph.instance import Instance
from rtfd.graph.steps import Signal, Steps
from rtfd.params.parameter import SLOW
from rtfd.params.units import Quantity, Timing
from rtfd.patch.describe import Description
from rtfd.patch.patch import Patch

_NO_TRAILS = Control.at(0.0, 0.0)


class Ends(NamedTuple):
    source: Instance | None  # None: the song's input
    target: Instance | None  # None: its output
    parameter: str = ""  # that is modulated; empty for audio
    order: int = 0  # among the modulations between the same two


@dataclass
class Link:
    fader: Control
    depth: Quantity | None
    is_wanted: bool = True


class Graph:
    def __init__(self, client: EngineClient, keys: Keys) -> None:
        self.instances: dict[str, Instance] = {}
        self.departing: list[Instance] = []
        self.latency = 0  # frames
        self._links: dict[Ends, Link] = {}
        self._client, self._keys = client, keys

    @property
    def descriptions(self) -> dict[str, Description]:
        return {name: instance.description for name, instance in self.instances.items()}

    def build(self, patch: Patch, descriptions: dict[str, Description], fade: bool) -> dict[str, Instance]:
        """The nodes for `become`: with `fade`, those that can be kept are. It is slow, and changes nothing."""
        old = self.instances if fade else {}
        kept = {name: old[name] for name, it in descriptions.items() if name in old and old[name].can_become(it)}
        instances = {name: kept.get(name) or Instance(it, self._keys) for name, it in descriptions.items()}
        if kept and _has_cycle([*self._links, *_wanted_links(patch, instances)]):  # Kept nodes have changed places.
            instances |= {name: Instance(descriptions[name], self._keys) for name in kept}
        return instances

    def become(
        self,
        patch: Patch,
        descriptions: dict[str, Description],
        instances: dict[str, Instance],
        timing: Timing,
        fade: bool,
    ) -> None:
        """No other `become` may have come since the `build`. Without `fade`, the graph must not be playing."""
        old, links = (self.instances, self._links) if fade else ({}, {})
        for name, instance in instances.items():
            instance.swings = descriptions[name].setup.swings
        staying = {None, *instances.values()}
        self._client.retire((self.instances, self.departing, self._links))
        self.departing = [it for it in (*self.departing, *old.values()) if it not in staying] if fade else []
        self.instances, self._links = instances, dict(links)
        wanted = _wanted_links(patch, instances)
        for ends, link in self._links.items():
            link.is_wanted = ends in wanted
            if not link.is_wanted and ends.target in staying:
                self._client.set(link.fader, 0.0)
        for ends, depth in wanted.items():
            amount = _amount(ends, depth, timing)
            if ends not in self._links:
                # A new node is faded in after it, and two fades make a dip. But one with a memory would hold a click.
                new = None if ends.target in old.values() else ends.target
                starts_full = not fade or (new and (depth is not None or new.is_memoryless))
                start = amount if starts_full else 0.0
                fader = self._client.fader(start) if depth is None else Control.at(start, SLOW * timing.rate)
                self._links[ends] = Link(fader, depth)
            self._links[ends].depth = depth
            if fade:
                self._client.set(self._links[ends].fader, amount)

    def finish_fades(self) -> None:
        self._client.retire((self.departing, self._links))
        self.departing, self._links = [], {ends: link for ends, link in self._links.items() if link.is_wanted}

    def set_depths(self, timing: Timing, at_once: bool) -> None:
        for ends, link in self._links.items():
            if link.is_wanted and (at_once or link.depth):
                self._client.set(link.fader, _amount(ends, link.depth, timing), at_once)

    def add_steps(self, steps: Steps, song_input: Signal, channels: int, at_rest: bool) -> Signal:
        arriving = defaultdict(list)
        for ends, link in self._links.items():
            arriving[ends.target].append((ends, link.fader))

        def audio_for(target: Instance | None, count: int) -> Signal:
            feeds = [
                (Signal(ends.source.bus, ends.source.channels) if ends.source else song_input, fader)
                for ends, fader in arriving[target]
                if not ends.parameter
            ]
            return steps.mix(feeds, count, at_rest)

        everyone = [*self.instances.values(), *self.departing]
        needs = {it: [ends.source for ends, _ in arriving[it] if ends.source] for it in everyone}
        for instance in graphlib.TopologicalSorter(needs).static_order():
            self._add_modulations(steps, instance, arriving[instance])
            wiring: dict[str, Any] = {"outputs": instance.bus, "out_channels": instance.channels}
            if instance.kind.listens:
                wiring |= {"inputs": audio_for(instance, instance.in_channels).bus, "in_channels": instance.in_channels}
            if isinstance(node := instance.node, Effect):
                trails = instance.controls.get("trails", _NO_TRAILS)
                wiring |= {"bypass": node.bypass, "trails": trails, "muted_inputs": instance.muted_inputs}
            steps.add(instance.kind.entries["process"], node, has_bypass="bypass" in wiring, **wiring)
            steps.controls += instance.controls.values()
            steps.memories.append(instance.memories)
        return audio_for(None, channels)

    def _add_modulations(self, steps: Steps, instance: Instance, arriving: list[tuple[Ends, Control]]) -> None:
        by_parameter = defaultdict(list)
        for ends, depth in arriving:
            if ends.source and isinstance(ends.source.node, Modulator):
                by_parameter[ends.parameter].append((ends.source.node.signal, depth))
        for name, sources in by_parameter.items():
            control = instance.controls[name]
            parameter: Any = instance.kind.parameters[name]
            for index, (signal, depth) in enumerate(sources):
                clamps = index == len(sources) - 1 and not control.relative
                low, high = parameter.kernel_range(Timing(self._client.rate)) if clamps else (-math.inf, math.inf)
                steps.controls.append(depth)
                state = ModulationStep(
                    signal=signal, depth=depth, control=control, is_first=index == 0, low=low, high=high
                )
                steps.add(modulate, state)


def _wanted_links(patch: Patch, instances: dict[str, Instance]) -> dict[Ends, Quantity | None]:
    links: dict[Ends, Quantity | None] = {Ends(instances.get(name), None): None for name in patch.outputs}
    for name, spec in patch.nodes.items():
        links |= {Ends(instances.get(source), instances[name]): None for source in spec.inputs}
    for modulation in patch.modulations:
        ends = Ends(instances[modulation.source], instances[modulation.address.node], modulation.address.name)
        while ends in links:
            ends = ends._replace(order=ends.order + 1)
        links[ends] = modulation.depth
    return links


def _amount(ends: Ends, depth: Quantity | None, timing: Timing) -> float:
    if depth is None or ends.target is None:
        return 1.0
    parameter: Any = ends.target.kind.parameters[ends.parameter]
    return float(parameter.dimension.for_kernel(depth, timing))


def _has_cycle(links: list[Ends]) -> bool:
    sorter: graphlib.TopologicalSorter[Instance] = graphlib.TopologicalSorter()
    for ends in links:
        if ends.source and ends.target:
            sorter.add(ends.target, ends.source)
    try:
        sorter.prepare()
    except graphlib.CycleError:
        return True
    return False
