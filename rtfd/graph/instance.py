"""A node that is ready to play."""

from dataclasses import replace

from rtfd.dsp.control import Control, Derived
from rtfd.dsp.readers.build import build_reader
from rtfd.effect.node import Instrument
from rtfd.effect.tuned import Tuned
from rtfd.engine.block import new_bus
from rtfd.engine.keys import Keys
from rtfd.engine.reset import Memories
from rtfd.engine.steps import Alignment
from rtfd.native.loader import routine
from rtfd.params.parameter import Continuous, Value
from rtfd.params.readers import ReaderSpec
from rtfd.params.units import LEVEL, Timing
from rtfd.patch.describe import Description


class Instance:
    def __init__(
        self, description: Description, keys: Keys, is_waited_for: bool, side_channels: int, replaced: "Instance | None"
    ) -> None:
        """A node that a parallel path `is_waited_for` keeps its latency when it is bypassed."""
        self.description, self.kind, setup = description, description.spec.kind, description.setup
        for function in self.kind.entries.values():
            routine(function)
        self.in_channels, self.channels = setup.channels, description.out_channels
        self.side_channels = side_channels
        self.bus, self.muted_inputs = new_bus(self.channels), new_bus(self.in_channels)
        self.late_bypass = Alignment.new(self.in_channels, description.traits.latency) if is_waited_for else None
        self.controls = {name: self._new_control(name) for name, it in self.kind.parameters.items() if it.live}
        self.node = self.kind.build(replace(setup, side_channels=side_channels), description.traits, self.controls)
        if isinstance(self.node, Instrument | Tuned):
            self.node.keyboard = keys
        self.memories = Memories.of(self.node, self.kind.entries.get("reset"))
        self.handover = self.node.handover(replaced.node) if replaced else None

    def _new_control(self, name: str) -> Control:
        setup, parameter = self.description.setup, self.kind.parameters[name]
        value = setup.values.get(name)
        number = 0.0 if value is None else self.number(name, value, setup.timing)
        control = Control.at(number, None if parameter.smoothing is None else parameter.smoothing * setup.rate)
        if isinstance(parameter, Continuous) and parameter.dimension is LEVEL:
            control.amplitudes = Derived.new()
        return control

    def number(self, name: str, value: Value, timing: Timing) -> float:
        """What a control is set to for a value."""
        if isinstance(value, ReaderSpec):
            return build_reader(value, timing.rate).address
        return self.kind.parameters[name].for_kernel(value, timing)

    def can_take(self, name: str, value: Value, timing: Timing) -> bool:
        """Whether a value can be set without building the node anew."""
        capacity = self.description.setup.capacities.get(name)
        return name in self.controls and (capacity is None or self.number(name, value, timing) <= capacity)

    def can_become(self, description: Description, is_waited_for: bool) -> bool:
        """Whether this node, with its state, can stand in for a new one."""
        if description.spec.kind is not self.kind or description.setup.channels != self.in_channels:
            return False
        if description.traits.latency * is_waited_for != (self.late_bypass.lag if self.late_bypass else 0):
            return False
        old = self.description
        fits = all(needed <= old.setup.capacities[name] for name, needed in description.setup.capacities.items())
        return fits and all(
            it == old.spec.values[name] for name, it in description.spec.values.items() if name not in self.controls
        )
