# mypy: disable-error-code="misc, untyped-decorator"
"""Fields, elements and addresses.

Every access says which field or kind of buffer it touches. LLVM then knows that writing audio changes no field, and
keeps a filter's state in registers through a loop.
"""

import operator
import typing
from collections.abc import Iterable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr

from rtfd.native import intrinsics, lanes
from rtfd.native.compiler.numba_types import I32, I64, LanesType, Meaning, PointerType, Site, means, numba_type
from rtfd.native.memory import LANES, Array, Buffer, Doubles, Floats, Ints, Struct


def _is(kind: Any, base: type) -> bool:
    return isinstance(kind, PointerType) and issubclass(kind.python_class, base)


def _tagged(builder: Any, access: Any, name: str) -> Any:
    add = builder.module.add_metadata
    kind = add([name, add(["rtfd"]), I64(0)])
    access.set_metadata("tbaa", add([kind, kind, I64(0)]))
    return access


def _word(builder: Any, base: Any, index: Any, stored: Any) -> Any:
    return builder.bitcast(builder.gep(builder.bitcast(base, I64.as_pointer()), [index]), stored.as_pointer())


def _field(context: Any, builder: Any, kind: PointerType, record: Any, name: str) -> tuple[Any, Any]:
    """A field's address, and the type that it is stored as."""
    fields = kind.python_class.fields
    stored = numba_type(int if fields[name] is bool else fields[name])
    return _word(builder, record, I64(list(fields).index(name)), context.get_value_type(stored)), stored


@infer_getattr
class _Fields(AttributeTemplate):
    key = PointerType

    def generic_resolve(self, kind: PointerType, name: str) -> Any:
        if _is(kind, Struct) and name in kind.python_class.fields:
            return numba_type(kind.python_class.fields[name])
        return types.int64 if _is(kind, Struct) and name in kind.python_class.constants else None


@lower_getattr_generic(PointerType)
def _read_field(context: Any, builder: Any, kind: PointerType, record: Any, name: str) -> Any:
    if name in kind.python_class.constants:
        return I64(kind.python_class.constants[name])
    address, stored = _field(context, builder, kind, record, name)
    value = _tagged(builder, builder.load(address), f"{kind.python_class.__name__}.{name}")
    return context.cast(builder, value, stored, numba_type(kind.python_class.fields[name]))


@lower_setattr_generic(PointerType)
def _write_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, given = signature.args
    address, stored = _field(context, builder, kind, values[0], name)
    value = context.cast(builder, values[1], given, stored)
    _tagged(builder, builder.store(value, address), f"{kind.python_class.__name__}.{name}")


def _element_type(buffer: PointerType) -> Any:
    return numba.from_dtype(buffer.python_class.dtype)


def _element(site: Site, accessed: Any) -> Any:
    """The address of argument 0 at index argument 1, for an access of the given type."""
    element = site.context.get_value_type(_element_type(site.kinds[0]))
    start = site.builder.bitcast(site.values[0], element.as_pointer())
    address = site.builder.gep(start, [site.converted(1, types.int64)], inbounds=True)
    return site.builder.bitcast(address, site.context.get_value_type(accessed).as_pointer())


def _load(site: Site, kind: Any) -> Any:
    return _tagged(site.builder, site.builder.load(_element(site, kind), align=4), site.kinds[0].name)


def _store(site: Site, kind: Any) -> None:
    access = site.builder.store(site.converted(2, kind), _element(site, kind), align=4)
    _tagged(site.builder, access, site.kinds[0].name)


def _after_length(site: Site) -> Any:
    return site.builder.add(site.converted(1, types.int64), I64(1))


@means(operator.getitem, (PointerType, types.Integer))
def _get(container: Any, index: Any) -> Meaning:
    def item(site: Site) -> Any:
        address = _word(site.builder, site.values[0], _after_length(site), cgutils.voidptr_t)
        return _tagged(site.builder, site.builder.load(address), "Array")

    if not isinstance(index, types.Integer):
        return None
    if _is(container, Buffer):
        return _element_type(container), lambda site: _load(site, _element_type(container))
    return (PointerType(typing.get_args(container.annotation)[0]), item) if _is(container, Array) else None


@means(operator.setitem, (PointerType, types.Integer, types.Any))
def _set(buffer: Any, index: Any, value: Any) -> Meaning:
    if _is(buffer, Buffer) and isinstance(index, types.Integer) and isinstance(value, types.Number):
        return types.void, lambda site: _store(site, _element_type(buffer))

    def item(site: Site) -> None:
        address = _word(site.builder, site.values[0], _after_length(site), cgutils.voidptr_t)
        _tagged(site.builder, site.builder.store(site.values[2], address), "Array")

    return (types.void, item) if _is(buffer, Array) and isinstance(value, PointerType) else None


@means(len, (PointerType,))
def _length(array: Any) -> Meaning:
    def emit(site: Site) -> Any:
        return _tagged(site.builder, site.builder.load(_word(site.builder, site.values[0], I64(0), I64)), "Array")

    return (types.int64, emit) if _is(array, Array) else None


@means(lanes.load)
def _load_lanes(buffer: Any, index: Any) -> Meaning:
    kind = LanesType(_element_type(buffer))
    return kind, lambda site: _load(site, kind)


@means(lanes.store)
def _store_lanes(buffer: Any, index: Any, values: Any) -> Meaning:
    return types.void, lambda site: _store(site, LanesType(_element_type(buffer)))


def _rows(site: Site) -> list[Any]:
    """The addresses of four floats in each of sixteen rows."""
    builder, index, width = site.builder, site.converted(1, types.int64), site.converted(2, types.int64)
    start, four = builder.bitcast(site.values[0], ir.FloatType().as_pointer()), ir.VectorType(ir.FloatType(), 4)
    places = (builder.add(index, builder.mul(width, I64(row))) for row in range(LANES))
    return [builder.bitcast(builder.gep(start, [it]), four.as_pointer()) for it in places]


def _shuffle(site: Site, one: Any, other: Any, order: Iterable[int]) -> Any:
    order = list(order)
    return site.builder.shuffle_vector(one, other, ir.VectorType(I32, len(order))(order))


def _transposed(site: Site, a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    """Each square of four by four on its own, since moving a number further costs more."""

    def mixed(one: Any, other: Any, order: tuple[int, ...]) -> Any:
        return _shuffle(
            site, one, other, (first + it % 4 + it // 4 * LANES for first in range(0, LANES, 4) for it in order)
        )

    halves = [(mixed(a, b, order), mixed(c, d, order)) for order in ((0, 4, 1, 5), (2, 6, 3, 7))]
    return [mixed(*pair, order) for pair in halves for order in ((0, 1, 4, 5), (2, 3, 6, 7))]


@means(lanes.load_columns)
def _load_columns(buffer: Any, index: Any, width: Any) -> Meaning:
    def emit(site: Site) -> Any:
        rows = [_tagged(site.builder, site.builder.load(it, align=4), buffer.name) for it in _rows(site)]
        halves = [[_shuffle(site, rows[it], rows[it + 4], range(8)) for it in (at, at + 8)] for at in range(4)]
        columns = _transposed(site, *(_shuffle(site, one, other, range(LANES)) for one, other in halves))
        return site.context.make_tuple(site.builder, four, columns)

    return (four := numba.types.UniTuple(LanesType(types.float32), 4)), emit


@means(lanes.store_columns)
def _store_columns(buffer: Any, *_: Any) -> Meaning:
    def emit(site: Site) -> None:
        squares = _transposed(site, *site.values[3:])
        for row, address in enumerate(_rows(site)):
            values = _shuffle(site, squares[row % 4], squares[row % 4], range(row & -4, (row & -4) + 4))
            _tagged(site.builder, site.builder.store(values, address, align=4), buffer.name)

    return types.void, emit


@means(lanes.gather)
def _gather(buffer: Any, indices: Any) -> Meaning:
    kind = LanesType(_element_type(buffer))

    def emit(site: Site) -> Any:
        result = site.context.get_value_type(kind)(ir.Undefined)
        for lane in map(I32, range(LANES)):
            index = site.builder.extract_element(site.values[1], lane)
            one = Site(site.context, site.builder, (buffer, types.int32), (site.values[0], index))
            result = site.builder.insert_element(result, _load(one, kind.element), lane)
        return result

    return (kind, emit) if indices == LanesType(types.int32) else None


@means(intrinsics.shifted)
def _shifted(buffer: Any, count: Any) -> Meaning:
    return buffer, lambda site: _element(site, types.int8)


def _scratch(buffer: type[Buffer]) -> Meaning:
    def emit(site: Site) -> Any:
        element = site.context.get_value_type(numba.from_dtype(buffer.dtype))
        with site.builder.goto_entry_block():
            space = site.builder.alloca(ir.ArrayType(element, intrinsics.SCRATCH_LENGTH))
        space.align = 64
        return site.builder.bitcast(space, cgutils.voidptr_t)

    return PointerType(buffer), emit


means(intrinsics.scratch_floats)(lambda: _scratch(Floats))
means(intrinsics.scratch_ints)(lambda: _scratch(Ints))
means(intrinsics.scratch_doubles)(lambda: _scratch(Doubles))


@means(intrinsics.view)
def _view(kind: Any, address: Any) -> Meaning:
    return PointerType(kind.annotation), lambda site: site.builder.inttoptr(
        site.converted(1, types.int64), cgutils.voidptr_t
    )


@means(intrinsics.address_of)
def _address_of(pointer: Any) -> Meaning:
    return types.int64, lambda site: site.builder.ptrtoint(site.values[0], I64)
