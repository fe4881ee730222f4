"""What a patch's nodes would be at a rate and a channel count. No memory is taken, and no code is loaded."""

import itertools
import zlib
from collections import OrderedDict, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from rtfd.common import limits
from rtfd.common.errors import PatchError
from rtfd.effect.node import AudioNode, Traits
from rtfd.effect.rechannelling import Rechannelling
from rtfd.effect.setup import SLOWEST_TEMPO, Setup
from rtfd.params.parameter import Value
from rtfd.params.units import Timing
from rtfd.patch.document import Problems
from rtfd.patch.patch import INPUT, NodeSpec, Patch


@dataclass
class Description:
    spec: NodeSpec
    setup: Setup
    traits: Traits
    out_channels: int


def describe_nodes(
    patch: Patch, rate: float, in_channels: int | None, problems: Problems | None = None
) -> dict[str, Description]:
    """What is wrong is added to `problems`, or raised if there is none to add to.

    `in_channels` is None for a check of the file alone: then the input is mono, and no node may object to that.
    """
    found = problems or Problems(str(patch.path or patch.name))
    timing = Timing(rate, patch.tempo.number)
    other_values, swings = _reach(patch, rate)
    channels, descriptions, size = _channels(patch, rate, in_channels), {}, 0
    for name, spec in patch.nodes.items():
        kind, seed, (taken, given) = spec.kind, zlib.crc32(name.encode(errors="replace")), channels[name]
        reach = (other_values[name], swings[name], bool(spec.returns))
        setup = Setup(timing, taken, seed, kind.parameters, kind.ceilings, spec.values, *reach)
        descriptions[name] = Description(spec, setup, kind.describe(setup), given)
        for key, message in setup.problems:
            found.add(spec.lines.get(key, spec.lines[""]), f"{name}.{key}: {message}")
        size += descriptions[name].traits.size_in_bytes
        if size > limits.DELAY_BYTES:
            raise found.fatal(spec.lines[""], too_large(f"with {name}, the patch's"))
    if problems is None:
        found.raise_if_any()
    return descriptions


def _channels(patch: Patch, rate: float, in_channels: int | None) -> dict[str, tuple[int, int]]:
    """How many each node takes and gives. A stereo node in a loop widens those before it, so this may go round."""
    channels = {INPUT: (0, 1 if in_channels is None else in_channels)}
    stereo = {name: spec.kind.is_stereo(spec.values, rate) for name, spec in patch.nodes.items()}
    has_loop = any(spec.returns for spec in patch.nodes.values())
    feeds: dict[str, list[str]] = defaultdict(list)
    for name, spec in patch.nodes.items():
        for source in (*spec.inputs, *spec.returns):
            feeds[source].append(name)
    waiting = OrderedDict.fromkeys(patch.nodes)
    while waiting:
        name, _ = waiting.popitem(last=False)
        spec, gave = patch.nodes[name], channels.get(name, (0, 1))[1]
        reaching = max((channels.get(it, (0, 1))[1] for it in (*spec.inputs, *spec.returns)), default=1)
        taken = min(reaching, 2) if stereo[name] else reaching
        channels[name] = taken, (2 if stereo[name] else taken) if issubclass(spec.kind, AudioNode) else 0
        if issubclass(spec.kind, Rechannelling):
            channels[name] = spec.kind.channels(spec.values, in_channels and reaching)
        if channels[name][1] != gave and has_loop:
            waiting.update(dict.fromkeys(feeds[name]))
    return channels


def require_room(name: str, songs: Iterable[dict[str, Description]]) -> None:
    """Every song of a set is ready before the show, so together they must fit."""
    sizes = (description.traits.size_in_bytes for descriptions in songs for description in descriptions.values())
    if any(total > limits.DELAY_BYTES for total in itertools.accumulate(sizes)):
        raise PatchError(f"{name}: {too_large('together, its')}")


def channels_heard(patch: Patch, descriptions: dict[str, Description], in_channels: int) -> int:
    return max((in_channels if name == INPUT else descriptions[name].out_channels for name in patch.outputs), default=1)


def too_large(whose: str) -> str:
    return (
        f"{whose} delay lines need more than {limits.DELAY_BYTES >> 20} MiB, the limit. Shorten a time or a max_time."
    )


def _reach(patch: Patch, rate: float) -> tuple[dict[str, dict[str, list[Value]]], dict[str, dict[str, float]]]:
    """By node and parameter: the values that mappings, snapshots and entries can set, and how far modulation swings."""
    other_values: dict[str, dict[str, list[Value]]] = defaultdict(lambda: defaultdict(list))
    swings: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    settings = [(mapping.address, end) for mapping in patch.mappings for end in mapping.ends]
    settings += [*patch.set_by_entries, *(it for values in patch.snapshots.values() for it in values.items())]
    for address, value in settings:
        other_values[address.node][address.name].append(value)
    for modulation in patch.modulations:
        parameter: Any = patch.parameter(modulation.address)
        swings[modulation.address.node][modulation.address.name] += abs(
            parameter.dimension.for_kernel(modulation.depth, Timing(rate, SLOWEST_TEMPO))
        )
    return other_values, swings
