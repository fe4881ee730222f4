"""Running a user's file afresh, with whatever it imports from its own folder.

That folder is not put on `sys.path`, where a file named `signal.py` would hide Python's own, and no bytecode is kept,
which an edit within the same second would not renew.
"""

import builtins
import itertools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from rtfd.common.stamps import Stamp, stamp_of
from rtfd.common.text import decode

_numbers = itertools.count()


class Importer:
    """One thread at a time may use any of these."""

    def __init__(self, folder: Path) -> None:
        self.stamps: dict[Path, Stamp] = {}  # of each file, from before it was read
        self._folder, self._package = folder, f"rtfd_effects_{next(_numbers)}"

    @contextmanager
    def running(self, path: Path) -> Iterator[ModuleType]:
        """Its modules are in `sys.modules` only within the block."""
        package = module_from_spec(ModuleSpec(self._package, None, is_package=True))
        package.__path__.append(str(self._folder))
        sys.modules[self._package] = package
        sys.meta_path.insert(0, self)
        try:
            spec = ModuleSpec(f"{self._package}.{path.stem.replace('.', '_')}", _Loader(self, path), origin=str(path))
            spec.has_location = True
            module = sys.modules[spec.name] = module_from_spec(spec)
            _Loader(self, path).exec_module(module)
            yield module
        finally:
            sys.meta_path.remove(self)
            for name in [it for it in list(sys.modules) if it.partition(".")[0] == self._package]:
                del sys.modules[name]

    def find_spec(self, name: str, folders: Any, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(f"{self._package}."):
            return None
        for folder in folders:
            sys.path_importer_cache.pop(folder, None)  # It would miss a file that was made a moment ago.
        spec = PathFinder.find_spec(name, folders)
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(self, Path(spec.origin))
        return spec

    def import_name(self, name: str, scope: Any = None, inner: Any = None, names: Any = (), level: int = 0) -> Any:
        """As `__import__`. A neighbour comes before an installed package, but not before Python's own or rtfd."""
        top = name.partition(".")[0]
        is_neighbour = (self._folder / f"{top}.py").is_file() or (self._folder / top / "__init__.py").is_file()
        if level or not is_neighbour or top in ("rtfd", *sys.stdlib_module_names):
            return builtins.__import__(name, scope, inner, names, level)
        found = builtins.__import__(f"{self._package}.{name}", scope, inner, names)
        return found if names else import_module(f"{self._package}.{top}")


class _Loader(SourceFileLoader):
    def __init__(self, importer: Importer, path: Path) -> None:
        super().__init__(path.stem, str(path))
        self._importer = importer

    def exec_module(self, module: ModuleType) -> None:
        path = Path(self.path)
        self._importer.stamps[path] = stamp_of(path)
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._importer.import_name}
        exec(compile(decode(path.read_bytes()), self.path, "exec", dont_inherit=True), vars(module))
