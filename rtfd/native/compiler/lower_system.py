"""Calls through an address, atomics, and the few things that differ between processors."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from rtfd.native import intrinsics
from rtfd.native.compiler.numba_types import I32, I64, Meaning, Site, means

_VOID = ir.VoidType()
_X86_FLUSH_BITS, _ARM_FLUSH_BIT = 0x8040, 1 << 24

for_arm = False  # `build` sets it


def _emit_call(site: Site, result: Any) -> Any:
    def widened(kind: Any) -> Any:
        if isinstance(kind, types.Float):
            return types.float64
        return types.int64 if isinstance(kind, types.Integer | types.Boolean) else kind

    arguments = [site.converted(index, widened(kind)) for index, kind in enumerate(site.kinds[1:], 1)]
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return site.builder.call(site.builder.bitcast(site.values[0], signature.as_pointer()), arguments)


@means(intrinsics.call)
def _call(*_: Any) -> Meaning:
    def emit(site: Site) -> None:
        _emit_call(site, _VOID)

    return types.void, emit


@means(intrinsics.call_for_int)
def _call_for_int(*_: Any) -> Meaning:
    return types.int64, lambda site: _emit_call(site, I64)


def _first_field(site: Site) -> Any:
    return site.builder.bitcast(site.values[0], I64.as_pointer())


@means(intrinsics.acquire)
def _acquire(record: Any) -> Meaning:
    return types.int64, lambda site: site.builder.load_atomic(_first_field(site), "acquire", 8)


@means(intrinsics.release)
def _release(record: Any, value: Any) -> Meaning:
    return types.void, lambda site: site.builder.store_atomic(
        site.converted(1, types.int64), _first_field(site), "release", 8
    )


def _pointer(site: Site, index: int) -> Any:
    return site.builder.inttoptr(site.converted(index, types.int64), cgutils.voidptr_t)


@means(intrinsics.copy_bytes)
def _copy_bytes(*_: Any) -> Meaning:
    return types.void, lambda site: cgutils.raw_memcpy(
        site.builder, _pointer(site, 0), _pointer(site, 1), site.converted(2, types.int64), 1
    )


@means(intrinsics.zero_bytes)
def _zero_bytes(*_: Any) -> Meaning:
    return types.void, lambda site: cgutils.memset(site.builder, _pointer(site, 0), site.converted(1, types.int64), 0)


@means(intrinsics.prefetch)
def _prefetch(*_: Any) -> Meaning:
    def emit(site: Site) -> None:
        site.call("llvm.prefetch.p0", _VOID, _pointer(site, 0), I32(0), I32(3), I32(1))  # to read, nearest, as data

    return types.void, emit


def _float_mode(site: Site) -> Any:
    if for_arm:
        return site.call("llvm.aarch64.get.fpcr", I64)
    slot = cgutils.alloca_once(site.builder, I32)
    site.call("llvm.x86.sse.stmxcsr", _VOID, site.builder.bitcast(slot, cgutils.voidptr_t))
    return site.builder.zext(site.builder.load(slot), I64)


def _set_float_mode(site: Site, mode: Any) -> None:
    if for_arm:
        site.call("llvm.aarch64.set.fpcr", _VOID, mode)
    else:
        slot = cgutils.alloca_once_value(site.builder, site.builder.trunc(mode, I32))
        site.call("llvm.x86.sse.ldmxcsr", _VOID, site.builder.bitcast(slot, cgutils.voidptr_t))


@means(intrinsics.flush_denormals)
def _flush_denormals() -> Meaning:
    def emit(site: Site) -> Any:
        saved = _float_mode(site)
        _set_float_mode(site, site.builder.or_(saved, I64(_ARM_FLUSH_BIT if for_arm else _X86_FLUSH_BITS)))
        return saved

    return types.int64, emit


means(intrinsics.restore_denormals)(lambda _: (types.void, lambda site: _set_float_mode(site, site.values[0])))
means(intrinsics.ticks)(lambda: (types.int64, lambda site: site.call("llvm.readcyclecounter", I64)))
