"""Entries that are made from code outside this package, such as a user's effect.

No list of files can say what such code depends on: it may import anything, or read a constant from anywhere. So it is
named by what would be compiled: its bytecode, and the value of every name that this refers to.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any, get_args

import numpy as np

from rtfd.native.memory import Struct


@dataclass(frozen=True)
class Origin:
    symbol: str
    remake: Callable[[], Callable[..., Any]]  # It can be pickled, and gives the same entry in another process.


def mark_outside(function: Callable[..., Any], remake: Callable[[], Callable[..., Any]]) -> None:
    digest = hashlib.sha256(b"\0".join(map(_content, reached_from(function)))).hexdigest()
    vars(function)["origin"] = Origin(f"outside.{digest[:24]}", remake)


def origin_of(function: Callable[..., Any]) -> Origin | None:
    return vars(function).get("origin")


def reached_from(function: Callable[..., Any]) -> Iterator[object]:
    """The functions, records and constants that compiling it may come to, in an order that is always the same."""
    waiting: list[object] = [function]
    seen: dict[int, object] = {}
    while waiting:
        thing = waiting.pop()
        if not isinstance(thing, FunctionType | type):
            yield thing
            waiting += thing if isinstance(thing, tuple) else get_args(thing)
        elif id(thing) not in seen:
            seen[id(thing)] = thing
            yield thing
            waiting += _references(thing) if is_plain_function(thing) else _members(thing)


def is_plain_function(thing: object) -> bool:
    """Whether it is compiled from its own body, unlike an intrinsic or what numba knows of a library."""
    if not isinstance(thing, FunctionType) or hasattr(thing, "__wrapped__"):
        return False
    return (thing.__module__ or "").partition(".")[0] not in {"numpy", "scipy", "numba", *sys.stdlib_module_names}


def _members(kind: object) -> list[object]:
    if not (isinstance(kind, type) and issubclass(kind, Struct)):
        return []
    return [tuple(kind.fields.items()), tuple(kind.constants.items()), tuple(kind.methods().items())]


def _references(function: Any) -> list[object]:
    names = list(dict.fromkeys(_names_in(function.__code__)))
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    found += [cell.cell_contents for cell in function.__closure__ or ()]
    for thing in found:  # It grows, as in `helpers.curves.soft`.
        if isinstance(thing, ModuleType):
            members = [vars(thing)[name] for name in names if name in vars(thing)]
            found += [it for it in members if not any(it is other for other in found if isinstance(it, ModuleType))]
    annotations = inspect.get_annotations(function).values()
    return [*found, function.__defaults__, *(it for it in annotations if isinstance(it, type))]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def _content(thing: object) -> bytes:
    if isinstance(thing, FunctionType):
        return _content(thing.__code__) if is_plain_function(thing) else thing.__qualname__.encode()
    if isinstance(thing, CodeType):
        parts = (thing.co_code, thing.co_names, thing.co_varnames, *map(_content, thing.co_consts))
        return repr(parts).encode()
    if isinstance(thing, np.ndarray):
        return repr((thing.dtype, thing.shape)).encode() + thing.tobytes()
    if isinstance(thing, tuple | frozenset):
        return repr([*map(_content, thing if isinstance(thing, tuple) else sorted(thing, key=repr))]).encode()
    if isinstance(thing, int | float | complex | str | np.generic):
        return repr(thing).encode()
    return str(getattr(thing, "__name__", type(thing).__name__)).rpartition(".")[2].encode()
