"""What a node may ask while it describes itself, and while it is prepared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfd.common.errors import InputError
from rtfd.engine.loops import SHORTEST_LOOP_SECONDS
from rtfd.params.parameter import Parameter, ReaderChoice
from rtfd.params.units import Quantity, Timing

SLOWEST_TEMPO = 20.0


@dataclass
class Setup:
    timing: Timing
    channels: int  # that reach the node
    seed: int  # the same for the same node name, so that a render repeats
    parameters: Mapping[str, Parameter]
    ceilings: Mapping[str, str]
    values: Mapping[str, Any]
    other_values: Mapping[str, Sequence[Any]]  # what mappings and snapshots can set
    swings: Mapping[str, float]  # how far modulation can go, in the kernel's units
    closes_loop: bool = False  # whether other nodes feed its own output back to it
    side_channels: int = 0  # of its sidechain. It is known only when the node is prepared.
    capacities: dict[str, float] = field(default_factory=dict)
    problems: list[tuple[str, str]] = field(default_factory=list)

    @property
    def rate(self) -> float:
        return self.timing.rate

    def number(self, name: str) -> float:
        """A parameter's written value, as a kernel sees it. It is 0 for what is not a number."""
        parameter, value = self.parameters[name], self.values.get(name)
        return 0.0 if value is None or isinstance(parameter, ReaderChoice) else parameter.for_kernel(value, self.timing)

    def most(self, name: str) -> float:
        """The top of a continuous parameter's range, as a kernel sees it."""
        parameter: Any = self.parameters[name]
        return float(parameter.kernel_range(self.timing)[1])

    def longest(self, name: str, usual_seconds: float = 2.0) -> float:
        """The samples to keep for a time in `ceilings`: its ceiling if given, or all that the patch can ask for."""
        parameter, ceiling = self.parameters[name], self.ceilings[name]
        values = [self.values[name], *self.other_values.get(name, ())]
        if self.values[ceiling] is None:
            slowest = Timing(self.rate, SLOWEST_TEMPO)
            wanted = max(parameter.for_kernel(value, slowest) for value in values) + self.swings.get(name, 0.0)
            self.capacities[name] = max(wanted, usual_seconds * self.rate)
        else:
            self.capacities[name] = self.number(ceiling)
            value = max(values, key=lambda it: parameter.for_kernel(it, self.timing))
            if parameter.for_kernel(value, self.timing) > self.capacities[name]:
                self.refuse(name, f"{value} is longer than {ceiling}, {self.values[ceiling]}. Raise {ceiling}.")
        return self.capacities[name]

    def require_readable(self, name: str, in_loop: bool, more: int = 0) -> None:
        """Refuse a time that is shorter than the node's reader can give, with `more` samples of the node's own."""
        reader, in_loop = self.values["reader"], in_loop or self.closes_loop
        minimum = reader.minimum + in_loop + more
        if self.number(name) < minimum:
            least = f"{Quantity(minimum, 'samples')} ({1000 * minimum / self.rate:.3g} ms at {self.rate:g} Hz)"
            cause = f"{self.values[name]} is below the minimum of {reader}{' with feedback' * in_loop}, {least}"
            self.refuse(name, f"{cause}. Lengthen it, or choose a reader of lower order.")
        elif self.closes_loop and self.number(name) < round(SHORTEST_LOOP_SECONDS * self.rate, 8):
            cause = f"{self.values[name]} is shorter than {1000 * SHORTEST_LOOP_SECONDS:g} ms, the least between nodes"
            self.refuse(name, f"{cause}. Lengthen it, or use the node's own feedback.")

    def readers_minimum(self) -> float:
        """The shortest delay that suits every reader which the patch can choose."""
        return float(max(it.minimum for it in (self.values["reader"], *self.other_values.get("reader", ()))))

    def file_shape(self, name: str) -> tuple[int, int]:
        """The frames, at this rate, and the channels of a file parameter's audio. Only its header is read."""
        from rtfd.files.whole_audio import shape_of

        try:
            if self.values[name] is None:
                raise InputError(f"needs a file. Write '{name}: ' and the path of an audio file, from the patch.")
            return shape_of(self.values[name].path, self.rate)
        except InputError as error:
            self.refuse(name, str(error))
            return 0, 1

    def file_audio(self, name: str) -> NDArray[np.float32]:
        """A file parameter's audio at this rate, as (frames, channels). It is for `prepare`."""
        from rtfd.files.whole_audio import read_whole

        return read_whole(self.values[name].path, self.rate)

    def refuse(self, name: str, cause_and_cure: str) -> None:
        self.problems.append((name, cause_and_cure))
