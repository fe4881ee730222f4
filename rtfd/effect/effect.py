"""An effect as its author writes it, and what its class declares."""

import dis
import inspect
from dataclasses import dataclass, field
from numbers import Real
from types import FunctionType
from typing import Any, ClassVar

import numpy as np

from rtfd.common.errors import InputError
from rtfd.effect.parts import Numbers, Part, Parts
from rtfd.native.memory import RESERVED_FIELDS
from rtfd.params.parameter import Action, AudioFile, Choice, Continuous, Parameter, quantity
from rtfd.params.units import TIME, Quantity, Timing

LATENCY = quantity(TIME, "0 ms", "0 ms", "1 s", "")
_KEYS_OF_A_NODE = ("type", "in", "sidechain", "bypass", "trails")
_KINDS = {"float": float, "int": int, "bool": bool}
_DECLARABLE = "a parameter, a number, a Line, an Oscillator, a OnePole, a Biquad, or a list of numbers or of those"


class Effect:
    """Declare parameters, parts and state in the class, and write `sample(self, x)` or `sample(self, left, right)`.

    The first line of the docstring is the summary, and the rest the help.
    """

    latency: ClassVar[str | int] = 0
    """By how much the output is late and ought not to be: a time, or a number of samples."""

    sample_rate: float
    channel: int

    def prepare(self) -> None:
        """Ordinary Python, run once for each channel before it plays. It may set the state."""


class DeclarationError(InputError):
    def __init__(self, name: str, cause_and_cure: str) -> None:
        super().__init__(cause_and_cure)
        self.name = name  # in the class's body, or empty for the class itself


@dataclass
class Declaration:
    parameters: dict[str, Parameter] = field(default_factory=dict)
    parts: dict[str, Part] = field(default_factory=dict)
    state: dict[str, float] = field(default_factory=dict)  # first values
    kinds: dict[str, type] = field(default_factory=dict)  # of the parameters and the state, as `sample` sees them
    methods: dict[str, FunctionType] = field(default_factory=dict)
    latency: Quantity = Quantity(0.0, "samples")  # noqa: RUF009  (it is frozen)
    is_stereo: bool = False
    has_sidechain: bool = False


def declaration_of(effect: type[Effect]) -> Declaration:
    """Raises DeclarationError."""
    bases = [it for it in reversed(effect.__mro__) if it not in (object, Effect)]
    annotations = {name: _text_of(it) for base in bases for name, it in inspect.get_annotations(base).items()}
    members = {name: it for base in bases for name, it in vars(base).items() if not name.startswith("__")}
    members = {name: 0 for name, it in annotations.items() if it in _KINDS} | members
    found = Declaration()
    if any("__init__" in vars(base) for base in bases):
        cure = "Declare state in the class, as in 'level: float = 0.0', and work out the rest in prepare(self)."
        raise DeclarationError("__init__", f"an effect has no __init__. {cure}")
    for name in annotations.keys() - members.keys():
        raise DeclarationError(name, f"'{name}' has no value. Give it {_DECLARABLE}.")
    # As in Python, `total = 0` may be given a fraction later. One that is only read is a whole number.
    code = (step for it in members.values() if isinstance(it, FunctionType) for step in dis.get_instructions(it))
    assigned = {it.argval for it in code if it.opname == "STORE_ATTR" and type(members.get(it.argval)) is int}
    annotations = dict.fromkeys(assigned, "float") | annotations
    for name, member in members.items():
        try:
            _declare(found, name, member, _KINDS.get(annotations.get(name, "")))
        except InputError as error:
            raise DeclarationError(name, f"{name}: {error}") from None
    _read_signature(found)
    return found


def _text_of(annotation: object) -> str:
    """It may be text already, as under `from __future__ import annotations`."""
    return annotation if isinstance(annotation, str) else getattr(annotation, "__name__", "")


def _declare(found: Declaration, name: str, member: Any, kind: type | None) -> None:
    if name in (*RESERVED_FIELDS, "sample_rate", "_words", "_reals"):
        raise InputError("rtfd uses this name itself. Choose another.")
    if name == "latency":
        found.latency = LATENCY.parse(f"{member} samples" if isinstance(member, Real) else member, Timing())
    elif isinstance(member, FunctionType):
        found.methods[name] = member
    elif isinstance(member, Parameter):
        if name in _KEYS_OF_A_NODE or name != name.casefold():
            raise InputError(f"a parameter's name is in lower case, and none of {', '.join(_KEYS_OF_A_NODE)}.")
        if isinstance(member, Continuous | Choice) and member.default is not None:
            member.parse(member.default, Timing())
        found.parameters[name], found.kinds[name] = member, _kind_of(member, kind)
    elif isinstance(member, Real | np.bool_):
        found.state[name] = float(member)
        found.kinds[name] = kind or (bool if isinstance(member, bool) else int if isinstance(member, int) else float)
    else:
        found.parts[name] = _as_part(member)


def _kind_of(parameter: Parameter, annotated: type | None) -> type:
    if isinstance(parameter, Action | AudioFile):
        return bool if isinstance(parameter, Action) else Numbers
    is_whole = isinstance(parameter, Choice) or (isinstance(parameter, Continuous) and parameter.whole)
    return annotated or (int if is_whole else float)


def _as_part(member: Any) -> Part:
    if isinstance(member, Part):
        return member
    if isinstance(member, list | tuple | np.ndarray) and np.iterable(member) and len(member):
        if all(isinstance(it, Real) for it in member):
            return Numbers(member)
        return Parts._of([_as_part(it) for it in member])
    hint = (
        f" Write {member.__name__}(), with brackets." if isinstance(member, type) and issubclass(member, Part) else ""
    )
    raise InputError(f"an effect cannot hold this {type(member).__name__}. Declare {_DECLARABLE}.{hint}")


def _read_signature(found: Declaration) -> None:
    forms = "sample(self, x), or sample(self, left, right) for stereo"
    if "sample" not in found.methods:
        raise DeclarationError("", f"this effect has no method named sample. Write {forms}.")
    names = list(inspect.signature(found.methods["sample"]).parameters)[1:]
    found.has_sidechain = len(names) > 1 and names[-1] == "sidechain"
    found.is_stereo = len(names) - found.has_sidechain == 2
    if len(names) - found.has_sidechain not in (1, 2):
        raise DeclarationError("sample", f"these are not the arguments of sample. Write {forms}.")
