"""One file of a user's effects."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.files import read_limited
from rtfd.common.notices import notify
from rtfd.common.stamps import Stamp, stamp_of
from rtfd.common.text import decode
from rtfd.effect.effect import DeclarationError, Effect
from rtfd.effect.node import Node, type_name_of
from rtfd.effect.per_sample import SampleNode, node_type_of
from rtfd.native.compiling import CompileError
from rtfd.native.loader import object_code
from rtfd.native.outside import mark_outside
from rtfd.nodes.user import mistakes
from rtfd.nodes.user.importing import Importer
from rtfd.nodes.user.restrictions import check_methods

_CLASS = re.compile(r"(?m)^[ \t]*class\s+(\w+)\s*\(")


class EffectFile:
    """It is run only when one of its types is asked for. It stands for one version of the file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._stamps: dict[Path, Stamp] = {path: stamp_of(path)}
        self._refusals: dict[str, str] = {}
        self._fault, text = "", ""
        try:
            text = decode(read_limited(path, limits.EFFECT_BYTES, "a file of effects"))
        except InputError as error:
            self._fault = str(error)
            notify(self._fault)
        self.class_names = {type_name_of(it): it for it in _CLASS.findall(text)}

    @property
    def is_current(self) -> bool:
        return all(stamp_of(path) == stamp for path, stamp in self._stamps.items())

    @functools.cached_property
    def contents(self) -> dict[str, type[Node] | str] | str:
        """By name, each type or what is wrong with it. Or else what is wrong with the whole file."""
        if self._fault:
            return self._fault
        importer = Importer(self.path.parent)
        try:
            with importer.running(self.path) as module:
                classes = [
                    it for it in vars(module).values() if isinstance(it, type) and it.__module__ == module.__name__
                ]
                return {type_name_of(it.__name__): self._type_of(it, importer) for it in classes if _is_a_type(it)}
        except (Exception, SystemExit) as error:
            if isinstance(error, ImportError):  # What it lacks may be about to appear beside it.
                self._stamps[self.path.parent] = stamp_of(self.path.parent)
            return mistakes.raised(error, self.path)
        finally:
            self._stamps |= importer.stamps

    def compile(self, kind: type[Node]) -> None:
        """Raises InputError. Compiling takes seconds, so a refusal is remembered."""
        if kind.type_name not in self._refusals:
            try:
                for function in kind.entries.values():
                    object_code(function)
                return
            except CompileError as error:
                self._refusals[kind.type_name] = mistakes.refused(str(error), kind, self.path)
        raise InputError(self._refusals[kind.type_name])

    def _type_of(self, declared: Any, importer: Importer) -> type[Node] | str:
        try:
            kind = node_type_of(declared) if issubclass(declared, Effect) else declared
            if issubclass(kind, SampleNode):
                check_methods(kind)
                kind.explain = functools.partial(mistakes.raised, path=self.path)
        except DeclarationError as error:
            return f"{self.path}:{mistakes.line_of(self.path, declared.__name__, error.name)}: {error}"
        except InputError as error:
            return str(error)
        kind.source_files = tuple(importer.stamps)
        for role, function in kind.entries.items():
            if function.__module__ == declared.__module__ or issubclass(kind, SampleNode):
                mark_outside(function, functools.partial(_entry_of, self.path, kind.type_name, role))
        return kind


def _is_a_type(declared: type) -> bool:
    """A base for others is not one, if it has no `sample`, or if its name starts with an underscore."""
    if declared.__name__.startswith("_"):
        return False
    if issubclass(declared, Effect):
        return hasattr(declared, "sample") or not declared.__subclasses__()
    return issubclass(declared, Node) and "process" in declared.entries


def _entry_of(path: Path, name: str, role: str) -> Callable[..., None]:
    """For the compiler's process, where numba looks a function's module up by name."""
    import sys
    from types import ModuleType

    from rtfd.native.outside import is_plain_function, reached_from

    contents: Any = EffectFile(path).contents
    function: Callable[..., None] = contents[name].entries[role]
    for it in filter(is_plain_function, reached_from(function)):
        sys.modules.setdefault(it.__module__, ModuleType(it.__module__))
    return function
