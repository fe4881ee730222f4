# mypy: disable-error-code="misc, untyped-decorator, attr-defined"
"""numba's view of pointers and lanes, and the one way that an intrinsic is given its meaning."""

import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model, typeof_impl

from rtfd.native.memory import LANES, Pointer

I32, I64 = ir.IntType(32), ir.IntType(64)

# No exceptions, no reference counts, and no fast-math flag that would hide a NaN or reorder a sum.
OPTIONS = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract", "nsz"}, "boundscheck": False}
OPTIONS |= {"no_rewrites": True}  # They are for arrays, and cost compile time.
_SERIALS: dict[Any, int] = {}


class PointerType(types.Type):
    def __init__(self, annotation: Any) -> None:
        self.annotation = annotation
        self.python_class = typing.get_origin(annotation) or annotation
        # numba tells types apart by name, which classes that are made as the program runs can share.
        super().__init__(f"pointer[{annotation!r} {_SERIALS.setdefault(annotation, len(_SERIALS))}]")


class ClassType(types.Opaque):
    """A pointer's class, named in a kernel as an argument of `view`."""

    def __init__(self, annotation: Any) -> None:
        self.annotation = annotation
        super().__init__(f"class[{annotation!r}]")


class LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        self.is_float = isinstance(element, types.Float)
        super().__init__(f"lanes[{element}]")


register_model(ClassType)(models.OpaqueModel)


@register_model(PointerType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PointerType) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), LANES))


_numba_class_type = typeof_impl.dispatch(type)


@typeof_impl.register(type)
def _class_type(value: type, context: Any) -> Any:
    return ClassType(value) if issubclass(value, Pointer) else _numba_class_type(value, context)


def numba_type(annotation: Any) -> Any:
    plain = {int: types.int64, float: types.float64, bool: types.boolean, None: types.void}
    return plain[annotation] if annotation in plain else PointerType(annotation)


@dataclass
class Site:
    """One use of an intrinsic, while its code is being emitted."""

    context: Any
    builder: Any
    kinds: tuple[Any, ...]
    values: tuple[Any, ...]

    def converted(self, index: int, wanted: Any) -> Any:
        """An argument as a number or as lanes of the wanted type."""
        value, kind = self.values[index], self.kinds[index]
        if not isinstance(wanted, LanesType):
            return self.context.cast(self.builder, value, kind, wanted)
        vector = self.context.get_value_type(wanted)
        if not isinstance(kind, LanesType):
            first = self.builder.insert_element(vector(ir.Undefined), self.converted(index, wanted.element), I32(0))
            return self.builder.shuffle_vector(first, first, ir.VectorType(I32, LANES)(None))
        if kind == wanted:
            return value
        if kind.is_float and wanted.is_float:
            return (self.builder.fpext if wanted.element.bitwidth == 64 else self.builder.fptrunc)(value, vector)
        if kind.element == types.boolean:
            return (self.builder.uitofp if wanted.is_float else self.builder.zext)(value, vector)
        return (self.builder.sitofp if wanted.is_float else self.builder.fptosi)(value, vector)

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        """Call one of LLVM's own intrinsics."""
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, signature, name), arguments)


Meaning = tuple[Any, Callable[[Site], Any]] | None


def means(function: Any, *patterns: tuple[Any, ...]) -> Callable[[Callable[..., Meaning]], None]:
    """Register a rule: from the arguments' types to the result's type and an emitter, or None if it does not apply.

    An operator needs `patterns` of argument types, so that numba's own meanings of it still hold.
    """

    def register(rule: Callable[..., Meaning]) -> None:
        class Template(AbstractTemplate):
            key = function

            def generic(self, kinds: tuple[Any, ...], _: Any) -> Any:
                meaning = rule(*kinds)
                return meaning and meaning[0](*kinds)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            meaning = rule(*signature.args)
            assert meaning
            result = meaning[1](Site(context, builder, signature.args, values))
            return context.get_dummy_value() if meaning[0] == types.void else result

        infer_global(function)(Template)
        for pattern in patterns or [(types.VarArg(types.Any),)]:
            lower_builtin(function, *pattern)(emit)

    return register
