"""The order in which a host is shown the parameters. Ardour stores automation by their places, in both formats."""

from collections.abc import Sequence

from rtfd.export.entries import PRESET
from rtfd.export.parameters import HostParameter

GONE = -1


def order_after(earlier: Sequence[str], parameters: Sequence[HostParameter]) -> list[int]:
    """Indices of all but the preset. Each keeps its place among the `earlier` names, and new ones follow."""
    waiting = {it.name: at for at, it in enumerate(parameters) if it.role != PRESET}
    kept = [waiting.pop(it, GONE) for it in earlier]
    return [*kept, *waiting.values()]


def names_in(order: Sequence[int], parameters: Sequence[HostParameter]) -> list[str]:
    return ["" if it == GONE else parameters[it].name for it in order]
