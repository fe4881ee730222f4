# mypy: disable-error-code="misc, untyped-decorator, attr-defined"
"""A record's methods and constants, so that a kernel can say `line.read(delay)` and `table[i]`."""

import functools
import inspect
import operator
from typing import Any

from numba.core import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, overload

from rtfd.native.compiler.numba_types import OPTIONS, PointerType
from rtfd.native.memory import Struct


def method_of(kind: Any, name: str) -> Any:
    is_record = isinstance(kind, PointerType) and issubclass(kind.python_class, Struct)
    return kind.python_class.methods().get(name) if is_record else None


@infer_getattr
class _Methods(AttributeTemplate):
    key = PointerType

    def generic_resolve(self, kind: PointerType, name: str) -> Any:
        return (method := method_of(kind, name)) and _bound(kind, method)


@functools.cache
def _bound(kind: PointerType, method: Any) -> Any:
    class Template(AbstractTemplate):
        key = (kind, method)

        def generic(self, kinds: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            arguments = (kind, *map(types.unliteral, kinds))
            signature = self.context.resolve_value_type(method).get_call_type(self.context, arguments, keywords)
            return signature.replace(pysig=inspect.signature(method)).as_method()

    @lower_builtin(Template.key, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = context.typing_context.resolve_value_type(method)
        code = context.get_function(function, function.get_call_type(context.typing_context, signature.args, {}))
        context.add_linking_libs(getattr(code, "libs", ()))
        return code(builder, values)

    return types.BoundFunction(Template, kind)


@overload(operator.getitem, jit_options=OPTIONS | {"forceinline": True}, strict=False)
def _get(record: Any, index: Any) -> Any:
    return method_of(record, "__getitem__") and (lambda record, index: record.__getitem__(index))


@overload(operator.setitem, jit_options=OPTIONS | {"forceinline": True}, strict=False)
def _set(record: Any, index: Any, value: Any) -> Any:
    return method_of(record, "__setitem__") and (lambda record, index, value: record.__setitem__(index, value))


@overload(len, jit_options=OPTIONS | {"forceinline": True}, strict=False)
def _length(record: Any) -> Any:
    return method_of(record, "__len__") and (lambda record: record.__len__())
