"""A node that is ready to play."""

from rtfd.dsp.control import Control, Derived
from rtfd.dsp.readers.build import build_reader
from rtfd.effect.node import Instrument
from rtfd.engine.block import new_bus
from rtfd.engine.client import EngineClient
from rtfd.engine.keys import Keys
from rtfd.engine.reset import Memories
from rtfd.native.loader import routine
from rtfd.params.parameter import Value
from rtfd.params.readers import ReaderSpec
from rtfd.params.units import Timing
from rtfd.patch.describe import Description


class Instance:
    def __init__(self, description: Description, keys: Keys) -> None:
        self.description, self.node, self.kind = description, description.node, description.spec.kind
        self.swings = description.setup.swings  # A reload may change them, and keep the node.
        self.in_channels, self.channels = description.setup.channels, description.out_channels
        self.bus, self.muted_inputs = new_bus(self.channels), new_bus(self.in_channels)
        self.controls: dict[str, Control] = {
            name: getattr(self.node, name) for name, parameter in self.kind.parameters.items() if parameter.live
        }
        for line in description.setup.planned_lines:
            line.allocate()
        for name, control in self.controls.items():
            if isinstance(value := description.spec.values[name], ReaderSpec):
                control.value = control.target = self.number(name, value, description.setup.timing)
        self._longest_asked = {name: description.setup.number(name) for name in description.setup.capacities}
        if isinstance(self.node, Instrument):
            self.node.keys = keys
        for function in self.kind.entries.values():
            routine(function)
        self.memories = Memories.of(self.node)

    def number(self, name: str, value: Value, timing: Timing) -> float:
        """What a control is set to for a value."""
        if isinstance(value, ReaderSpec):
            return build_reader(value, timing.rate).address
        return self.kind.parameters[name].for_kernel(value, timing)

    def send(self, client: EngineClient, name: str, value: Value, timing: Timing, at_once: bool) -> None:
        number = self.number(name, value, timing)
        if name in self._longest_asked:
            self._longest_asked[name] = max(number, self._longest_asked[name])
        client.set(self.controls[name], number, at_once)

    def can_take(self, name: str, value: Value, timing: Timing) -> bool:
        """Whether a value can be set without building the node anew."""
        capacity = self.description.setup.capacities.get(name)
        return name in self.controls and (capacity is None or self.number(name, value, timing) <= capacity)

    def can_become(self, description: Description) -> bool:
        """Whether this node, with its state, can stand in for a new one."""
        if description.spec.kind is not self.kind or description.setup.channels != self.in_channels:
            return False
        old = self.description
        fits = all(needed <= old.setup.capacities[name] for name, needed in description.setup.capacities.items())
        return fits and all(
            it == old.spec.values[name] for name, it in description.spec.values.items() if name not in self.controls
        )

    @property
    def is_memoryless(self) -> bool:
        return all(isinstance(part, Control | Derived) for part in self.node.pointers.values())

    @property
    def memory_frames(self) -> int:
        """How long it may be silent and still have something to say. The unused end of a long line does not count."""
        setup = self.description.setup
        unused = [
            setup.capacities[name] - 2 * (asked + self.swings.get(name, 0.0))
            for name, asked in self._longest_asked.items()
        ]
        longest = max((line.longest for line in setup.planned_lines), default=0)
        return int(longest - max(min(unused, default=0), 0))
