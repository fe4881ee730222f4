"""Preparing a patch's nodes for a rate and a channel count, before any large memory is taken or any code is loaded."""

import itertools
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from rtfd.common import limits
from rtfd.common.errors import PatchError
from rtfd.dsp.control import Control
from rtfd.effect.node import Effect, Node
from rtfd.effect.setup import SLOWEST_TEMPO, Setup
from rtfd.params.parameter import ReaderChoice, Value
from rtfd.params.units import Timing
from rtfd.patch.document import Problems
from rtfd.patch.patch import INPUT, NodeSpec, Patch


@dataclass
class Description:
    """A prepared node whose delay lines have no memory yet."""

    spec: NodeSpec
    node: Node
    setup: Setup
    out_channels: int

    @property
    def size_in_bytes(self) -> int:
        return sum(line.size_in_bytes() for line in self.setup.planned_lines)


def describe_nodes(
    patch: Patch, rate: float, in_channels: int, problems: Problems | None = None
) -> dict[str, Description]:
    """What is wrong is added to `problems`, or raised if there is none to add to."""
    found = problems or Problems(str(patch.path or patch.name))
    timing = Timing(rate, patch.tempo.number)
    other_values, swings = _reach(patch, rate)
    channels, descriptions, size = {INPUT: in_channels}, {}, 0
    for name, spec in patch.nodes.items():
        kind = spec.kind
        reaching = max((channels.get(source, 1) for source in spec.inputs), default=1)
        taken = min(reaching, 2) if kind.stereo else reaching
        channels[name] = (2 if kind.stereo else taken) if issubclass(kind, Effect) else 0
        seed = zlib.crc32(name.encode(errors="replace"))
        setup = Setup(
            timing, taken, seed, kind.parameters, kind.ceilings, spec.values, other_values[name], swings[name]
        )
        node = kind(**{key: _first_value(setup, key) for key in kind.parameters})
        node.prepare(setup)
        descriptions[name] = Description(spec, node, setup, channels[name])
        for key, message in setup.problems:
            found.add(spec.lines.get(key, spec.lines[""]), f"{name}.{key}: {message}")
        size += descriptions[name].size_in_bytes
        if size > limits.DELAY_BYTES:
            raise found.fatal(spec.lines[""], _too_large(f"with {name}, the patch's"))
    if problems is None:
        found.raise_if_any()
    return descriptions


def require_room(name: str, songs: Iterable[dict[str, Description]]) -> None:
    """Every song of a set is ready before the show, so together they must fit."""
    sizes = (description.size_in_bytes for descriptions in songs for description in descriptions.values())
    if any(total > limits.DELAY_BYTES for total in itertools.accumulate(sizes)):
        raise PatchError(f"{name}: {_too_large('together, its')}")


def channels_heard(patch: Patch, descriptions: dict[str, Description], in_channels: int) -> int:
    return max((in_channels if name == INPUT else descriptions[name].out_channels for name in patch.outputs), default=1)


def _too_large(whose: str) -> str:
    return (
        f"{whose} delay lines need more than {limits.DELAY_BYTES >> 20} MiB, the limit. Shorten a time or a max_time."
    )


def _first_value(setup: Setup, name: str) -> Any:
    parameter = setup.parameters[name]
    number = 0.0 if setup.values[name] is None or isinstance(parameter, ReaderChoice) else setup.number(name)
    if parameter.live:
        return Control.at(number, None if parameter.smoothing is None else parameter.smoothing * setup.rate)
    return int(number) if number == int(number) else number


def _reach(patch: Patch, rate: float) -> tuple[dict[str, dict[str, list[Value]]], dict[str, dict[str, float]]]:
    """By node and parameter: the values that mappings and snapshots can set, and how far modulation can swing."""
    other_values: dict[str, dict[str, list[Value]]] = defaultdict(lambda: defaultdict(list))
    swings: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    settings = [(mapping.address, end) for mapping in patch.mappings for end in mapping.ends]
    for address, value in settings + [it for values in patch.snapshots.values() for it in values.items()]:
        other_values[address.node][address.name].append(value)
    for modulation in patch.modulations:
        parameter: Any = patch.parameter(modulation.address)
        swings[modulation.address.node][modulation.address.name] += abs(
            parameter.dimension.for_kernel(modulation.depth, Timing(rate, SLOWEST_TEMPO))
        )
    return other_values, swings
