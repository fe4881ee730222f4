"""How a node type is declared: a record whose fields are its parameters and its state, and a kernel.

A parameter annotated as `Control` can change while it plays. One annotated as `int`, `float` or `bool` is fixed when
the node is built, and a change builds it anew. Any other field is state, which `prepare` sets up and a panic puts
back as `prepare` left it (buffers are zeroed, unless they are tables).
"""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar

from rtfd.dsp.control import CHUNK, Control
from rtfd.effect.setup import Setup
from rtfd.engine.keys import Keys
from rtfd.native.kernel import Function, entry
from rtfd.native.memory import Doubles, Struct
from rtfd.params.parameter import Parameter, switch

NODE_TYPES: dict[str, type["Node"]] = {}


class Node(Struct):
    """The first line of a subclass's docstring is its summary, and the rest its help."""

    type_name: ClassVar[str]
    parameters: ClassVar[dict[str, Parameter]] = {}
    entries: ClassVar[dict[str, Callable[..., None]]]
    listens: ClassVar[bool] = True  # whether audio reaches it
    stereo: ClassVar[bool] = False  # True: it takes one or two channels, and gives two
    ceilings: ClassVar[dict[str, str]] = {}  # a time, and the fixed parameter that bounds it
    holds: ClassVar[tuple[str, ...]] = ()  # switches that sustain a sound, turned off when the song is left

    def __init_subclass__(cls) -> None:
        kinds = inspect.get_annotations(cls)
        declared = {name: it for name, it in vars(cls).items() if isinstance(it, Parameter)}
        own = {name: it.named(name, live=kinds[name] is Control) for name, it in declared.items()}
        cls.parameters = own | {name: it for name, it in cls.parameters.items() if name not in own}
        cls.type_name, cls.entries = cls.__name__.lower(), {}
        super().__init_subclass__()

    def prepare(self, setup: Setup) -> None:
        """Give the state its first values and its memory. This also runs when a patch is only being checked."""

    def readings(self, rate: float) -> dict[str, list[float]]:
        """For the panel's pictures: "delays" in ms, "rotors" in turns. It reads state that the audio thread writes."""
        return {}

    @classmethod
    def summary(cls) -> str:
        return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]


class Effect(Node):
    """A node that gives audio."""

    bypass: Control = switch(False, "Pass the input on unchanged")


class Lingering(Effect):
    """An effect whose sound outlasts its input for long enough to be missed."""

    trails: Control = switch(False, "Let what is already sounding ring out when bypassed")


class Instrument(Lingering):
    """An effect that follows the tuning and is sent notes. It adds its sound to its input."""

    keys: Keys


class Modulator(Node):
    """A node that gives a signal for `modulate`."""

    signal: Doubles

    def prepare(self, setup: Setup) -> None:
        self.signal = Doubles(CHUNK)


def processor(function: Function) -> Function:
    """Mark `process(node, block)`, the kernel that makes its first argument's class a node type."""
    kind = _register(function, "process")
    NODE_TYPES[kind.type_name] = kind
    return function


def receiver(function: Function) -> Function:
    """Mark an instrument's `receive(node, message, note, value, channel)`, whose last four arguments are floats."""
    _register(function, "receive")
    return function


def _register(function: Callable[..., None], role: str) -> Any:
    kind = next(iter(inspect.get_annotations(function).values()))
    kind.entries[role] = entry(function)
    return kind
