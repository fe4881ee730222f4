"""The contract between a node type and the host: what it declares, says of itself, and is built from.

A node type is a record. Its fields are its parameters and its state, and its entries are its compiled code. Of these,
`process` is the only one that every type has.
"""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

from rtfd.dsp.control import CHUNK, Control, Derived
from rtfd.dsp.line import Line
from rtfd.dsp.sine import Sine
from rtfd.effect.setup import Setup
from rtfd.engine.keys import Keys
from rtfd.engine.reset import Regions
from rtfd.native.kernel import Function, entry, kernel
from rtfd.native.memory import Array, Doubles, Floats, Struct
from rtfd.params.parameter import Parameter, key_range, midi_channel, quantity, switch
from rtfd.params.units import INTERVAL, Timing

_SCRATCH: dict[type, Callable[[], object]] = {
    Floats: lambda: Floats(CHUNK),
    Doubles: lambda: Doubles(CHUNK),
    Derived: Derived.new,
    Sine: Sine.new,
}


def type_name_of(class_name: str) -> str:
    """`TapeLoop` is `tape_loop`, and `FIRComb` is `fir_comb`."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", class_name).casefold()


@dataclass(frozen=True)
class Traits:
    """What a node says of itself before it is built. Lengths are in samples."""

    lines: Mapping[str, Sequence[float]] = field(default_factory=dict)  # by field, each line's longest delay
    latency: int = 0  # by which its output is late and ought not to be. A delay that is the effect is no latency.
    other_tail: float = 0.0  # how long it can hold a sound unheard, other than in its lines
    other_bytes: int = 0

    @property
    def tail(self) -> float:
        """After so long with nothing coming in or going out, it will stay silent."""
        return max([self.other_tail, self.latency, *(it for lengths in self.lines.values() for it in lengths)])

    @cached_property
    def size_in_bytes(self) -> int:
        return self.other_bytes + sum(Line.size_in_bytes(it) for lengths in self.lines.values() for it in lengths)


class Node(Struct):
    """The first line of a subclass's docstring is its summary, and the rest its help.

    A reset puts all state back as `prepare` left it, and zeroes buffers. It spares tables, and records that say
    `resets = False`: those are for the node's own `reset` entry.
    """

    type_name: ClassVar[str]
    parameters: ClassVar[dict[str, Parameter]] = {}
    entries: ClassVar[dict[str, Callable[..., None]]] = {}
    listens: ClassVar[bool] = True  # whether audio reaches it
    has_sidechain: ClassVar[bool] = False  # whether it takes a second input, which by default is its first
    stereo: ClassVar[bool] = False  # True: it takes one or two channels, and gives two
    ceilings: ClassVar[dict[str, str]] = {}  # a time, and the fixed parameter that bounds it
    holds: ClassVar[tuple[str, ...]] = ()  # switches that sustain a sound, turned off when the song is left
    has_errands: ClassVar[bool] = False  # whether `run_errands` is to be called
    source_files: ClassVar[tuple[Path, ...]] = ()  # of a user's type, to be watched

    def __init_subclass__(cls) -> None:
        own = {name: it.named(name) for name, it in vars(cls).items() if isinstance(it, Parameter)}
        cls.parameters = own | {name: it for name, it in cls.parameters.items() if name not in own}
        cls.type_name, cls.entries = type_name_of(cls.__name__), dict(cls.entries)
        super().__init_subclass__()

    @classmethod
    def summary(cls) -> str:
        return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        """It must be cheap, since it is all that a check runs. What is wrong goes to `setup.refuse`."""
        return Traits()

    @classmethod
    def is_stereo(cls, values: Mapping[str, Any], rate: float) -> bool:
        """As `stereo`, for a type of which that depends on a fixed parameter."""
        return cls.stereo

    @classmethod
    def loop_delay(cls, values: Mapping[str, Any], timing: Timing) -> float | None:
        """By how much all of its input is delayed, if a loop between nodes may pass through it."""
        return None

    @classmethod
    def build(cls, setup: Setup, traits: Traits, controls: Mapping[str, Control]) -> Self:
        fixed = {name: setup.number(name) for name, it in cls.parameters.items() if not it.live and name in cls.fields}
        node = cls(**controls, **{name: cls.fields[name](number) for name, number in fixed.items()})
        for name, lengths in traits.lines.items():
            setattr(node, name, Array(map(Line.new, lengths)))
        node.prepare(setup)
        for name, kind in cls.fields.items():
            if kind in _SCRATCH and name not in node.pointers:
                setattr(node, name, _SCRATCH[kind]())
        return node

    def prepare(self, setup: Setup) -> None:
        """Give the state its first values. Its lines are in place, and a buffer that it leaves out holds a chunk."""

    @property
    def is_memoryless(self) -> bool:
        return all(isinstance(part, Control | Derived) for part in self.pointers.values())

    def handover(self, old: "Node") -> Regions | None:
        """What to copy from the node that this one replaces, so as to go on where that one is."""
        return None

    def readings(self, rate: float) -> dict[str, list[float]]:
        """For the panel's pictures: "delays" in ms, "rotors" in turns. It reads state that the audio thread writes."""
        return {}

    def status(self) -> str:
        """A word or two for the status line, if the player must know what it is doing."""
        return ""

    def run_errands(self, name: str) -> None:
        """Slow work that its kernel has asked for, such as writing a file. It is called often, with no lock held."""


class AudioNode(Node):
    """A node that gives audio."""

    bypass: Control = switch(False, "Pass the input on unchanged")


class Lingering(AudioNode):
    """One whose sound outlasts its input for long enough to be missed."""

    trails: Control = switch(False, "Let what is already sounding ring out when bypassed")


class Instrument(Lingering):
    """One that follows the tuning and is sent notes. It adds its sound to its input."""

    channel: Control = midi_channel("The MIDI channel that plays it; for an MPE zone, its manager's")
    keys = key_range("The lowest and the highest key that play it")
    transpose: Control = quantity(
        INTERVAL, "0 st", "-48 st", "48 st", "Added to each tuned pitch", knob=("-12 st", "12 st"), smoothing=None
    )

    keyboard: Keys
    lowest_key: int
    highest_key: int

    @classmethod
    def build(cls, setup: Setup, traits: Traits, controls: Mapping[str, Control]) -> Self:
        node = super().build(setup, traits, controls)
        node.lowest_key, node.highest_key = setup.values["keys"]
        return node


@kernel
def takes_note(instrument: Instrument, note: float, channel: float) -> bool:
    """Whether a NOTE_ON is for it. Ask of no other message: a note must end even if the answer has changed since."""
    key, wanted = int(note) & 127, instrument.channel.target
    is_in_range = instrument.lowest_key <= key <= instrument.highest_key
    return is_in_range and (wanted == 0 or wanted == channel + 1) and instrument.bypass.target == 0


class Modulator(Node):
    """A node that gives a signal from -1 to 1, for `modulate`."""

    signal: Doubles
    sine: Sine  # While it is steady, it stands in for `signal`.


def node_entry(function: Function) -> Function:
    """Give its first argument's class an entry. Its name is its role:

    process(node, block)                          a chunk of sound
    receive(node, message, note, value, channel)  an instrument's notes, all as floats
    reset(node)                                   after a panic or a NaN, for what a reset spares
    close_loop(node, block)                       after the rest of the plan: `block.inputs` is what came back
    measure_loop(node, loop)                      see `FeedbackLoop`
    """
    kind = next(iter(inspect.get_annotations(function, eval_str=True).values()))
    kind.entries[function.__name__] = entry(function)
    return function
