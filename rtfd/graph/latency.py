"""How long each signal must wait where paths meet, so that they arrive together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rtfd.patch.describe import Description
from rtfd.patch.patch import INPUT, Patch

OUTPUT = "host"  # No node can have this name.


@dataclass
class Latencies:
    """In frames."""

    total: int = 0
    lags: dict[tuple[str, str], int] = field(default_factory=dict)  # by source and target
    waited_for: set[str] = field(default_factory=set)  # the nodes that must be as late when they are bypassed


def latencies_of(patch: Patch, descriptions: Mapping[str, Description]) -> Latencies:
    found, arrivals, late_nodes = Latencies(), {INPUT: 0}, {INPUT: set[str]()}

    def meet(target: str, sources: Sequence[str]) -> int:
        latest = max((arrivals[it] for it in sources), default=0)
        found.lags |= {(it, target): latest - arrivals[it] for it in sources}
        if passed := [late_nodes[it] for it in sources]:
            found.waited_for |= set.union(*passed) - set.intersection(*passed)
        return latest

    for name, spec in patch.nodes.items():
        # What has gone round a loop is late on purpose, so what enters the loop does not wait for it.
        sources = [*spec.inputs, *spec.sidechain]
        looped = [it for it in sources if spec.loop and it != INPUT and patch.nodes[it].loop == spec.loop]
        entering = [it for it in sources if it not in looped]
        latest_looped, latest_entering = meet(name, looped), meet(name, entering)
        own = descriptions[name].traits.latency
        arrivals[name] = own + (latest_entering if entering else latest_looped)
        late_nodes[name] = set.union({name} if own else set(), *(late_nodes[it] for it in sources))
    for name, spec in patch.nodes.items():
        meet(name, spec.returns)
    found.total = meet(OUTPUT, patch.outputs)
    return found
