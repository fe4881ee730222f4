"""One song's nodes and the links between them.

A changed patch is reached by fading links, so for a moment the graph holds both the old nodes and the new. A node
that did not change is in both, runs once, and keeps its state.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from rtfd.dsp.control import Control
from rtfd.engine.client import FADE_SECONDS, EngineClient
from rtfd.engine.keys import Keys
from rtfd.engine.peak import follow_peak
from rtfd.engine.plan import Plan
from rtfd.engine.reset import fill_all
from rtfd.engine.tracks import MOST_TAILS
from rtfd.graph.instance import Instance
from rtfd.graph.latency import latencies_of
from rtfd.graph.links import IN, MODULATION, Ends, Link, links_of, running_order
from rtfd.graph.lowering import add_graph
from rtfd.graph.steps import Signal, Steps
from rtfd.graph.tails import Tail, ringing
from rtfd.native.loader import routine
from rtfd.native.memory import Array
from rtfd.params.parameter import SLOW
from rtfd.params.units import Quantity, Timing
from rtfd.patch.describe import Description
from rtfd.patch.patch import INPUT, Patch

DEPTH_FADE_SECONDS = 0.4  # A modulation's depth fades more slowly than a fader.
_MOST_TRIES = 3


class Graph:
    def __init__(self, client: EngineClient, keys: Keys) -> None:
        self.instances: dict[str, Instance] = {}
        self.described: dict[str, Description] = {}  # as the patch has them now; a node that was kept has its own
        self.departing: list[Instance] = []
        self.latency = 0  # frames
        self._links: dict[Ends, Link] = {}
        self._tails: list[Tail] = []
        self._client, self._keys = client, keys

    @property
    def is_changing(self) -> bool:
        return not all(it.is_wanted or it.depth for it in self._links.values())

    @property
    def descriptions(self) -> dict[str, Description]:
        return {name: instance.description for name, instance in self.instances.items()}

    def build(
        self,
        patch: Patch,
        descriptions: dict[str, Description],
        in_channels: int,
        fade: bool,
        renames: Mapping[str, str],
    ) -> dict[str, Instance]:
        """The nodes for `become`: with `fade`, those that can be kept are. It is slow, and changes nothing."""
        old = {renames.get(name, name): it for name, it in self.instances.items() if fade}
        latencies = latencies_of(patch, descriptions)
        if old:
            routine(follow_peak)

        def side_channels(name: str) -> int:
            sources = descriptions[name].spec.sidechain
            return max((in_channels if it == INPUT else descriptions[it].out_channels for it in sources), default=1)

        def new(name: str) -> Instance:
            return Instance(
                descriptions[name], self._keys, name in latencies.waited_for, side_channels(name), old.get(name)
            )

        kept = {
            name: old[name]
            for name, it in descriptions.items()
            if name in old
            and old[name].can_become(it, name in latencies.waited_for)
            and old[name].side_channels >= side_channels(name)
        }
        instances = {name: kept.get(name) or new(name) for name in descriptions}

        def can_run(instances: dict[str, Instance]) -> bool:
            return running_order((), [*self._links, *links_of(patch, instances, latencies)]) is not None

        if not kept or can_run(instances):
            return instances
        # They have changed places. One that was moved may do, and best one that holds no sound.
        fed_anew = {it.target for it in links_of(patch, instances, latencies) if it not in self._links}
        moved = sorted((it for it in kept if kept[it] in fed_anew), key=lambda it: descriptions[it].traits.tail)
        tries = (instances | {name: new(name)} for name in moved[:_MOST_TRIES])
        return next(filter(can_run, tries), None) or instances | {name: new(name) for name in kept}

    def become(
        self,
        patch: Patch,
        descriptions: dict[str, Description],
        instances: dict[str, Instance],
        timing: Timing,
        fade: bool,
        keeps_tails: bool = False,
    ) -> None:
        """No other `become` may have come since the `build`. Without `fade`, the graph must not have played."""
        client, latencies = self._client, latencies_of(patch, descriptions)
        old, staying = set(self.instances.values() if fade else ()), {None, *instances.values()}
        client.retire((self.instances, self.departing, self._links))
        departed = [it for it in self.instances.values() if it not in staying and keeps_tails]
        self.departing = [it for it in (*self.departing, *self.instances.values()) if fade and it not in staying]
        self.instances, self.latency, self._links = instances, latencies.total, dict(self._links) if fade else {}
        wanted, self.described = links_of(patch, instances, latencies), descriptions
        present = {ends: link.depth for ends, link in self._links.items() if link.is_wanted}
        full = _starting_full(wanted, [it for it in instances.values() if it not in old], keeps_tails)
        for ends, depth in wanted.items():
            if ends not in self._links:
                self._links[ends] = self._new_link(ends, depth, timing, not fade or ends in full)
            link = self._links[ends]
            link.depth, link.is_wanted, link.silent_from = depth, True, math.inf
            if fade and present.get(ends, ...) != depth:
                client.set(link.fader, ends.amount(depth, timing))
        for instance in instances.values():
            if fade and instance.handover is not None:
                client.send(fill_all, instance.handover)
                client.retire(instance.handover)
            instance.handover = None
        rings, outlets = ringing(departed, self._links), []
        for ends, link in self._links.items():
            if link.is_wanted and ends not in wanted:
                link.is_wanted = False
                cuts_feed = ends.target in rings and ends.source not in rings and ends.inlet != MODULATION
                if ends.source in rings and ends.target in staying and ends.inlet == IN:
                    outlets.append(ends)
                elif ends.target in staying or cuts_feed:
                    self._fade_out(link)
        if outlets:
            self._tails.append(Tail.new(rings, outlets, client.now, client.rate))
        for tail in self._tails[:-MOST_TAILS]:
            self._end(tail)

    def finish_fades(self, frame: float = math.inf) -> bool:
        """Drop the links that have faded by a frame, and the nodes that only they led from. Returns whether any had."""
        for tail in [it for it in self._tails if it.is_over(frame)]:
            self._end(tail)
        links = {ends: it for ends, it in self._links.items() if it.is_wanted or frame < it.silent_from}
        if len(links) == len(self._links):
            return False
        heard = {None, *self.instances.values()}
        while more := {ends.source for ends in links if ends.target in heard} - heard:
            heard |= more
        self._client.retire((self.departing, self._links))
        self.departing = [it for it in self.departing if it in heard]
        self._links = {ends: link for ends, link in links.items() if ends.target in heard}
        return True

    def depths(self) -> list[tuple[Ends, Link]]:
        return [(ends, link) for ends, link in self._links.items() if link.is_wanted and link.depth]

    def plan(self, song_input: Signal, channels: int, at_rest: bool) -> Plan:
        """`at_rest` says that no link is fading, so a lone one needs no step."""
        steps, order = Steps(), running_order([*self.instances.values(), *self.departing], self._links) or []
        heard = add_graph(steps, order, self._links, song_input, channels, at_rest)
        for tail in self._tails:
            for node in (it.source for it in tail.outlets if it.source and it in self._links):
                steps.add(follow_peak, tail.peak, inputs=node.bus, in_channels=node.channels)
        for block in steps.blocks:
            block.transport = self._client.engine.transport
        lists: dict[str, Any] = {
            "controls": steps.controls,
            "memories": steps.memories,
            "loops": steps.loops,
            "steps": steps.blocks,
        }
        arrays = {name: Array[Any](items) for name, items in lists.items()}
        return Plan(
            **arrays, inputs=song_input.bus, in_channels=song_input.channels, heard=heard.bus, channels=channels
        )

    def _new_link(self, ends: Ends, depth: Quantity | None, timing: Timing, starts_full: bool) -> Link:
        start = ends.amount(depth, timing) * starts_full
        fader = self._client.fader(start) if depth is None else Control.at(start, SLOW * timing.rate)
        return Link(fader, depth, made_at=self._client.now if not starts_full else -1)

    def _end(self, tail: Tail) -> None:
        self._tails = [it for it in self._tails if it is not tail]
        for ends in (it for it in tail.outlets if it in self._links):
            self._fade_out(self._links[ends])

    def _fade_out(self, link: Link) -> None:
        """One that has not begun to fade in, as while no device is playing, need not be waited for."""
        client, seconds = self._client, DEPTH_FADE_SECONDS if link.depth else FADE_SECONDS
        client.set(link.fader, 0.0)
        link.silent_from = client.now + seconds * client.rate * (link.made_at != client.now)


def _starting_full(links: Iterable[Ends], new: list[Instance], is_edit: bool) -> set[Ends]:
    """Two fades in a row make a dip, so a new node has one, where it can: after it, or else before it.

    One with an empty memory would hold a click if its input began at once. Its output begins with silence instead.
    """
    feeds: dict[Instance | None, list[Ends]] = defaultdict(list)
    for ends in links:
        feeds[ends.target].append(ends)
    full, silent = set[Ends](), set[Instance | None]()
    for node in new:
        takes_all = node.node.is_memoryless or node.handover
        full |= {it for it in feeds[node] if it.parameter or (takes_all and not it.lag)}
        is_fed_gently = all(it.parameter or it not in full or it.source in silent for it in feeds[node])
        if is_edit and is_fed_gently and not (node.handover or node.description.traits.latency):
            silent.add(node)
    return full | {it for some in feeds.values() for it in some if it.source in silent and not it.parameter}
