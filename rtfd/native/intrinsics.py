# mypy: disable-error-code="empty-body"
"""Pointers, calls, atomics and the processor's own registers, for kernels."""

from typing import Any, TypeVar

from rtfd.native.kernel import intrinsic
from rtfd.native.memory import Buffer, Doubles, Floats, Ints, Pointer, Routine

AnyBuffer = TypeVar("AnyBuffer", bound=Buffer)
AnyPointer = TypeVar("AnyPointer", bound=Pointer)

SCRATCH_LENGTH = 1024


@intrinsic
def shifted(buffer: AnyBuffer, count: int) -> AnyBuffer:
    """The same buffer, starting `count` numbers later."""


@intrinsic
def scratch_floats() -> Floats:
    """SCRATCH_LENGTH numbers on the stack, with no defined contents. Do not return it from a kernel."""


@intrinsic
def scratch_doubles() -> Doubles:
    """As `scratch_floats`."""


@intrinsic
def scratch_ints() -> Ints:
    """As `scratch_floats`."""


@intrinsic
def view(kind: type[AnyPointer], address: float) -> AnyPointer:
    """What lies at an address. A float64 holds any address exactly."""


@intrinsic
def address_of(pointer: Pointer) -> int:
    """The address, which is 0 for a field that was never set."""


@intrinsic
def call(routine: Routine, *arguments: Any) -> None:
    """Call an entry. Integers are passed as int64 and floats as float64, so match its annotations."""


@intrinsic
def call_for_int(routine: Routine, *arguments: Any) -> int:
    """As `call`, for an integer or an address in return. Of a narrower result, mask off the upper bits."""


@intrinsic
def acquire(record: Pointer) -> int:
    """Read a record's first field, and see all that its writer did before `release`."""


@intrinsic
def release(record: Pointer, value: int) -> None:
    """Write a record's first field, after everything written before."""


@intrinsic
def copy_bytes(destination: int, source: int, count: int) -> None:
    """Copy between two addresses."""


@intrinsic
def zero_bytes(destination: int, count: int) -> None:
    """Clear memory at an address."""


@intrinsic
def prefetch(address: int) -> None:
    """Start to bring memory into the cache, without waiting for it."""


@intrinsic
def flush_denormals() -> int:
    """Make this thread treat denormal numbers as zero. Returns what `restore_denormals` needs."""


@intrinsic
def restore_denormals(saved: int) -> None:
    """Undo `flush_denormals`, which would otherwise change Python's arithmetic on this thread."""


@intrinsic
def ticks() -> int:
    """The processor's time stamp counter, which needs no system call."""
