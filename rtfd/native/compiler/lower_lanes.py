"""Lanes as LLVM's generic vectors, which it fits to whatever registers the processor has."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numba
from llvmlite import ir
from numba.core import types

from rtfd.native import lanes
from rtfd.native.compiler.numba_types import I32, LanesType, Meaning, Site, means
from rtfd.native.memory import LANES

_MASK = LanesType(types.boolean)
_EITHER_SIDE = ((LanesType, types.Any), (types.Any, LanesType), (LanesType, LanesType))
_ARITHMETIC = {  # the instructions for floats and for integers
    "add": ("fadd", "add"),
    "sub": ("fsub", "sub"),
    "mul": ("fmul", "mul"),
    "truediv": ("fdiv", None),
    "and": (None, "and_"),
    "or": (None, "or_"),
    "xor": (None, "xor"),
    "lshift": (None, "shl"),
    "rshift": (None, "ashr"),
}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}


def _shared_lanes(*kinds: Any) -> LanesType | None:
    found = {kind for kind in kinds if isinstance(kind, LanesType)}
    if len(found) != 1:
        return None
    shared = found.pop()
    loses_fraction = not shared.is_float and any(isinstance(kind, types.Float) for kind in kinds)
    return None if loses_fraction else shared


def _compare(site: Site, sign: str, kind: Any, left: Any, right: Any) -> Any:
    if not isinstance(getattr(kind, "element", kind), types.Float):
        return site.builder.icmp_signed(sign, left, right)
    return (site.builder.fcmp_unordered if sign == "!=" else site.builder.fcmp_ordered)(sign, left, right)


def _arithmetic(for_floats: str | None, for_integers: str | None) -> Callable[..., Meaning]:
    def rule(*kinds: Any) -> Meaning:
        kind = _shared_lanes(*kinds)
        if kind is None or not (name := for_floats if kind.is_float else for_integers):
            return None
        return kind, lambda site: getattr(site.builder, name)(site.converted(0, kind), site.converted(1, kind))

    return rule


def _comparison(sign: str) -> Callable[..., Meaning]:
    def rule(*kinds: Any) -> Meaning:
        if (kind := _shared_lanes(*kinds)) is None:
            return None
        return _MASK, lambda site: _compare(site, sign, kind, site.converted(0, kind), site.converted(1, kind))

    return rule


def _limit(sign: str) -> Callable[..., Meaning]:
    def rule(value: Any, limit: Any) -> Meaning:
        both_whole = isinstance(value, types.Integer) and isinstance(limit, types.Integer)
        kind = _shared_lanes(value, limit) or (types.int64 if both_whole else types.float64)

        def emit(site: Site) -> Any:
            left, right = site.converted(0, kind), site.converted(1, kind)
            return site.builder.select(_compare(site, sign, kind, left, right), left, right)

        return kind, emit

    return rule


def _float_function(name: str) -> Callable[..., Meaning]:
    def rule(kind: Any) -> Meaning:
        element = getattr(kind, "element", kind)
        if not isinstance(element, types.Float):
            return None
        suffix = f"{f'v{LANES}' if isinstance(kind, LanesType) else ''}f{element.bitwidth}"
        return kind, lambda site: site.call(f"llvm.{name}.{suffix}", site.values[0].type, site.values[0])

    return rule


def _reduction(combine: Callable[[Site, Any, Any, Any], Any]) -> Callable[..., Meaning]:
    """Fold the upper half onto the lower until one lane is left, in an order that no processor changes."""

    def emit(site: Site) -> Any:
        folded, count = site.values[0], LANES
        while count := count // 2:
            indices = (ir.VectorType(I32, count)(list(range(start, start + count))) for start in (0, count))
            folded = combine(site, site.kinds[0], *(site.builder.shuffle_vector(folded, folded, it) for it in indices))
        return site.builder.extract_element(folded, I32(0))

    return lambda kind: (kind.element, emit)


def _mask_test(sign: str, bits: int) -> Callable[..., Meaning]:
    def emit(site: Site) -> Any:
        packed = site.builder.bitcast(site.values[0], ir.IntType(LANES))
        return site.builder.icmp_unsigned(sign, packed, packed.type(bits))

    return lambda kind: (types.boolean, emit) if kind == _MASK else None


def _conversion(element: Any) -> Callable[..., Meaning]:
    return lambda _: (LanesType(element), lambda site: site.converted(0, LanesType(element)))


for _name, _instructions in _ARITHMETIC.items():
    means(getattr(operator, f"__{_name}__"), *_EITHER_SIDE)(_arithmetic(*_instructions))
    means(getattr(operator, f"__i{_name}__"), *_EITHER_SIDE)(_arithmetic(*_instructions))
for _name, _sign in _COMPARISONS.items():
    means(getattr(operator, _name), *_EITHER_SIDE)(_comparison(_sign))

means(lanes.lesser)(_limit("<"))
means(lanes.greater)(_limit(">"))
means(lanes.floor)(_float_function("floor"))
means(lanes.square_root)(_float_function("sqrt"))
means(abs, (LanesType,))(lambda kind: _float_function("fabs")(kind) if isinstance(kind, LanesType) else None)
means(lanes.every)(_mask_test("==", (1 << LANES) - 1))
means(lanes.some)(_mask_test("!=", 0))
means(lanes.float_lanes)(_conversion(types.float32))
means(lanes.double_lanes)(_conversion(types.float64))
means(lanes.int_lanes)(_conversion(types.int32))
means(lanes.lane_numbers)(lambda: (LanesType(types.int32), lambda _: ir.VectorType(I32, LANES)(list(range(LANES)))))
means(lanes.total)(
    _reduction(lambda site, kind, a, b: (site.builder.fadd if kind.is_float else site.builder.add)(a, b))
)
means(lanes.smallest)(_reduction(lambda site, kind, a, b: site.builder.select(_compare(site, "<", kind, a, b), a, b)))


@means(operator.neg, (LanesType,))
def _negate(kind: Any) -> Meaning:
    if not isinstance(kind, LanesType):
        return None
    return kind, lambda site: (site.builder.fneg if kind.is_float else site.builder.neg)(site.values[0])


@means(operator.getitem, (LanesType, types.Integer))
def _one_lane(kind: Any, index: Any) -> Meaning:
    if not isinstance(kind, LanesType):
        return None
    return kind.element, lambda site: site.builder.extract_element(site.values[0], site.converted(1, types.int32))


@means(lanes.select)
def _select(condition: Any, if_true: Any, if_false: Any) -> Meaning:
    kind = _shared_lanes(if_true, if_false)
    if kind is None or condition != _MASK:
        return None
    return kind, lambda site: site.builder.select(site.values[0], site.converted(1, kind), site.converted(2, kind))


@means(lanes.bits_of)
def _bits_of(kind: Any) -> Meaning:
    if kind != LanesType(types.float32):
        return None
    return LanesType(types.int32), lambda site: site.builder.bitcast(site.values[0], ir.VectorType(I32, LANES))


def _shuffled(site: Site, indices: Iterable[int]) -> Any:
    return site.builder.shuffle_vector(*site.values, ir.VectorType(I32, LANES)(list(indices)))


@means(lanes.pair_sums)
def _pair_sums(kind: Any, _: Any) -> Meaning:
    return kind, lambda site: site.builder.fadd(*(_shuffled(site, range(it, 2 * LANES, 2)) for it in (0, 1)))


@means(lanes.zipped)
def _zipped(kind: Any, _: Any) -> Meaning:
    def emit(site: Site) -> Any:
        order = [index // 2 + LANES * (index % 2) for index in range(2 * LANES)]
        return site.context.make_tuple(
            site.builder, pair, [_shuffled(site, order[:LANES]), _shuffled(site, order[LANES:])]
        )

    return (pair := numba.types.UniTuple(kind, 2)), emit
