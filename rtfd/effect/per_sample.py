"""From an `Effect` to a node type, whose kernel calls `sample` for each frame."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from rtfd.common.errors import PatchError
from rtfd.dsp.control import Control, fired
from rtfd.effect.effect import LATENCY, Declaration, Effect, declaration_of
from rtfd.effect.node import AudioNode, Lingering, Node, Traits
from rtfd.effect.parts import Numbers
from rtfd.effect.setup import Setup
from rtfd.engine.block import Block, side_source, sink, source
from rtfd.engine.reset import Regions
from rtfd.native.kernel import kernel
from rtfd.native.lanes import floor
from rtfd.native.memory import Array, Buffer, Struct, changeable_parts
from rtfd.params.parameter import Action, AudioFile, ReaderChoice

_MOST_HANDED_OVER = 4 << 20  # bytes, which the audio thread copies in one go


class SampleNode(AudioNode):
    declaration: ClassVar[Declaration]
    explain: ClassVar[Callable[[BaseException], str]]  # what `prepare` raised, with its place
    state_type: ClassVar[type[Struct]]  # what `self` is in the effect's methods

    controls: Array[Control]  # of the effect's own live parameters, in order
    states: Array[Struct]  # one for each channel, or one for a stereo effect

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        parts, count = cls.declaration.parts.values(), cls._count(setup)
        files = [setup.file_shape(name)[0] for name, it in cls.parameters.items() if isinstance(it, AudioFile)]
        return Traits(
            lines={"states": [length for it in parts for length in it._lengths(setup.rate)] * count},
            latency=round(LATENCY.for_kernel(cls.declaration.latency, setup.timing)),
            other_tail=max([it._bytes() // 8 for it in parts] + files, default=0),  # A list may serve as a line.
            other_bytes=count * (sum(it._bytes() for it in parts) + 8 * sum(files)),
        )

    @classmethod
    def build(cls, setup: Setup, traits: Traits, controls: Mapping[str, Control]) -> Self:
        own = {name: controls[name] for name in cls.declaration.parameters if name in controls}
        files = {name: setup.file_audio(name) for name, it in cls.parameters.items() if isinstance(it, AudioFile)}
        states = [cls.new_state(setup, own, files, channel) for channel in range(cls._count(setup))]
        return cls(controls=Array(own.values()), states=Array(states))

    @classmethod
    def new_state(cls, setup: Setup, controls: Mapping[str, Control], files: Mapping[str, Any], channel: int) -> Struct:
        declared = cls.declaration
        by_identity = {id(declared.parameters[name]): control for name, control in controls.items()}
        numbers = declared.state | {name: setup.number(name) for name in declared.parameters if name not in files}
        values = {"sample_rate": setup.rate, "channel": channel}
        values |= {name: declared.kinds[name](number) for name, number in numbers.items()}
        state: Any = cls.state_type(**values)
        for name, part in declared.parts.items():
            setattr(state, name, part._fresh(setup.rate, by_identity))
        for name, audio in files.items():
            setattr(state, name, Numbers(audio[:, min(channel, audio.shape[1] - 1)]))
            getattr(state, name)._values.is_table = True
        if "prepare" in declared.methods:
            try:
                state.prepare()
            except Exception as error:
                raise PatchError(cls.explain(error)) from None
            for filled in changeable_parts(state):
                if isinstance(filled, Numbers):
                    filled._values.is_preset = bool(filled._values.array.any())
        return state  # type: ignore[no-any-return]

    @classmethod
    def _count(cls, setup: Setup) -> int:
        return 1 if cls.stereo else setup.channels

    @property
    def is_memoryless(self) -> bool:
        return not (self.declaration.parts or self.declaration.state)

    def handover(self, old: Node) -> Regions | None:
        """An edited effect goes on with the old one's lines, filters and phases, if it has the same ones."""
        if not isinstance(old, SampleNode) or (old.type_name, len(old.states)) != (self.type_name, len(self.states)):
            return None
        new_parts, old_parts = (list(it._sounding_parts()) for it in (self, old))
        shapes = [[_shape_of(it) for it in parts] for parts in (new_parts, old_parts)]
        if shapes[0] != shapes[1] or sum(size for _, size in shapes[0]) > _MOST_HANDED_OVER:
            return None
        pairs = zip(new_parts, old_parts, strict=True)
        return Regions.copying(it for it in pairs if isinstance(it[0], Buffer) or not it[0].pointers)

    def _sounding_parts(self) -> Iterator[Struct | Buffer]:
        """Plain state and lists are left out: the edit may be to their first values, or to what they mean."""
        for state in self.states.items:
            for name in sorted(self.declaration.parts):
                parts = list(changeable_parts(getattr(state, name)))
                yield from () if any(isinstance(it, Numbers) for it in parts) else parts


def _shape_of(part: Struct | Buffer) -> tuple[str, int]:
    return type(part).__name__, part.array.nbytes if isinstance(part, Buffer) else 0


def node_type_of(effect: type[Effect]) -> type[SampleNode]:
    """Raises DeclarationError."""
    declared = declaration_of(effect)
    fields = {"sample_rate": float, "channel": int} | declared.kinds
    fields |= {name: part._kind for name, part in declared.parts.items()}
    methods = {name: it if name == "prepare" else kernel(it) for name, it in declared.methods.items()}
    state_type = type(effect.__name__, (Struct,), {"__annotations__": fields} | methods)
    has_lines = any(part._lengths(1.0) for part in declared.parts.values())
    body: dict[str, Any] = {"__annotations__": {"states": Array[state_type]}, "__doc__": effect.__doc__ or ""}  # type: ignore[valid-type]
    body |= {"stereo": declared.is_stereo, "has_sidechain": declared.has_sidechain}
    body |= {"declaration": declared, "state_type": state_type} | _trails(has_lines)
    kind: type[SampleNode] = type(effect.__name__, (SampleNode,), body)
    kind.parameters = {name: it.named(name) for name, it in declared.parameters.items()} | kind.parameters
    kind.entries = {"process": _process_of(kind)}
    return kind


def _trails(is_wanted: bool) -> dict[str, Any]:
    return {"trails": Lingering.parameters["trails"]} if is_wanted else {}


def _process_of(kind: type[SampleNode]) -> Callable[..., None]:
    take_values, take_frame, take_actions, begin, end = _field_kernels(kind.declaration)
    step = _STEPS[kind.stereo, kind.has_sidechain]

    def process(node: Any, block: Block) -> None:
        controls, first, is_moving = node.controls, block.frame, False
        for index in range(len(controls)):
            is_moving |= controls[index].moving
        take_actions(node)
        for channel in range(len(node.states)):
            state = node.states[channel]
            # In a loop where no parameter changes, LLVM works out what depends on them only once.
            if is_moving:
                for i in range(block.frames):
                    take_frame(state, controls, i)
                    begin(state, first + i)
                    step(state, block, channel, i)
                    end(state)
            else:
                take_values(state, controls)
                for i in range(block.frames):
                    begin(state, first + i)
                    step(state, block, channel, i)
                    end(state)

    process.__annotations__["node"] = kind
    return process


def _field_kernels(declared: Declaration) -> list[Any]:
    """Code that names each field, which numba cannot write as a loop. Every name is a Python identifier."""
    values, frames, actions, ends = [], [], [], [f"state.{name}._end()" for name in declared.parts]
    for index, (name, parameter) in enumerate((name, it) for name, it in declared.parameters.items() if it.live):
        if isinstance(parameter, Action):
            actions += [f"has_fired = fired(node.controls[{index}])"]
            actions += [f"for each in range(len(node.states)): node.states[each].{name} = has_fired"]
            ends += [f"state.{name} = False"]
        elif not isinstance(parameter, ReaderChoice):
            form = {int: "int(floor({} + 0.5))", bool: "{} > 0.5"}.get(declared.kinds[name], "{}")
            base = f"controls[{index}].target + " * (parameter.smoothing is None)
            values += [f"state.{name} = " + form.format(f"{base}controls[{index}].value")]
            frames += [f"state.{name} = " + form.format(f"{base}controls[{index}].values[i]")]
    begins = [f"state.{name}._begin(frame)" for name in declared.parts]
    bodies = {"state, controls": values, "state, controls, i": frames, "node": actions, "state, frame": begins}
    kernels = []
    for arguments, lines in (bodies | {"state": ends}).items():
        names = {"__name__": __name__, "fired": fired, "floor": floor}
        exec(f"def fields({arguments}):\n" + "".join(f"    {it}\n" for it in [*lines, "return"]), names)
        kernels.append(names["fields"])
    return kernels


@kernel
def _mono(state: Any, block: Block, channel: int, i: int) -> None:
    sink(block, channel)[i] = state.sample(np.float64(source(block, channel)[i])) + 0.0


@kernel
def _mono_keyed(state: Any, block: Block, channel: int, i: int) -> None:
    x, side = np.float64(source(block, channel)[i]), np.float64(side_source(block, channel)[i])
    sink(block, channel)[i] = state.sample(x, side) + 0.0


@kernel
def _stereo(state: Any, block: Block, _channel: int, i: int) -> None:
    left, right = state.sample(np.float64(source(block, 0)[i]), np.float64(source(block, 1)[i]))
    sink(block, 0)[i], sink(block, 1)[i] = left + 0.0, right + 0.0


@kernel
def _stereo_keyed(state: Any, block: Block, _channel: int, i: int) -> None:
    side = 0.5 * (np.float64(side_source(block, 0)[i]) + side_source(block, 1)[i])
    left, right = state.sample(np.float64(source(block, 0)[i]), np.float64(source(block, 1)[i]), side)
    sink(block, 0)[i], sink(block, 1)[i] = left + 0.0, right + 0.0


_STEPS = {(False, False): _mono, (False, True): _mono_keyed, (True, False): _stereo, (True, True): _stereo_keyed}
