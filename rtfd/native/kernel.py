"""Marking functions for compilation. Nothing here imports numba: that happens once, in another process."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar
from weakref import WeakSet

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

KERNELS: WeakSet[Callable[..., Any]] = WeakSet()
COLD: list[Callable[..., Any]] = []
ENTRIES: list[Callable[..., Any]] = []  # this package's own


def kernel(function: Function) -> Function:
    """Compiled code that other compiled code calls by name. It is inlined, so constant arguments specialise it."""
    KERNELS.add(function)
    return function


def cold(function: Function) -> Function:
    """A kernel off the usual path. It is not inlined, so its caller does not prepare for it on every call."""
    COLD.append(function)
    return kernel(function)


def entry(function: Function) -> Function:
    """Compiled code with an address of its own. Its annotations are its C signature."""
    if function.__module__.startswith("rtfd."):
        ENTRIES.append(function)
    return kernel(function)


def intrinsic(declaration: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """An operation that exists only in compiled code. `rtfd.native.compiler` has its implementation."""

    @functools.wraps(declaration)
    def refuse(*_: Arguments.args, **__: Arguments.kwargs) -> Result:
        raise TypeError(f"{declaration.__name__} can only be called from a kernel")

    return refuse
