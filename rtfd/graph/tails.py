"""What an edit removes or rebuilds loses its input, and is heard until its echoes have died away."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from rtfd.effect.node import AudioNode, Instrument, Lingering, Node
from rtfd.engine.peak import Peak
from rtfd.engine.tracks import QUIET
from rtfd.graph.instance import Instance
from rtfd.graph.links import IN, Ends

_WINDOW_SECONDS = 0.5, 2.0  # It must be quieter in each than in the one before.
_LEAST_DECAY = 0.95
_LONGEST_SECONDS = 30.0


@dataclass
class Tail:
    outlets: list[Ends]
    window: float  # This and the next two are in frames.
    due: float
    latest: float
    peak: Peak = field(default_factory=Peak)
    last_size: float = math.inf

    @classmethod
    def new(cls, nodes: Collection[Instance], outlets: list[Ends], frame: int, rate: float) -> "Tail":
        shortest, longest = (it * rate for it in _WINDOW_SECONDS)
        window = min(max(sum(it.description.traits.tail for it in nodes), shortest), longest)
        return cls(outlets, window, frame + window, frame + _LONGEST_SECONDS * rate)

    def is_over(self, frame: float) -> bool:
        """One that does not decay would never end, and may be why its node was removed."""
        if frame < self.due:
            return False
        size, last, self.peak.size = self.peak.size, self.last_size, 0.0
        self.last_size, self.due = size, frame + self.window
        return size < QUIET or size > _LEAST_DECAY * last or frame >= self.latest


def ringing(departed: Collection[Instance], links: Iterable[Ends]) -> set[Instance]:
    """Those that have a tail, and those that it passes through."""
    passive = {it for it in departed if _is_passive(it)}
    nodes, feeds = {it for it in passive if _has_tail(it)}, [it for it in links if it.inlet == IN]
    while more := {it.target for it in feeds if it.source in nodes and it.target and it.target in passive} - nodes:
        nodes |= more
    return nodes


def _has_tail(instance: Instance) -> bool:
    return isinstance(instance.node, Lingering)


def _is_passive(instance: Instance) -> bool:
    """Whether it falls silent without an input. An instrument that has left would miss its note-offs."""
    node, kind = instance.node, instance.kind
    is_held = any(instance.controls[name].target for name in kind.holds)
    return isinstance(node, AudioNode) and not (
        isinstance(node, Instrument) or is_held or kind.handover != Node.handover
    )
