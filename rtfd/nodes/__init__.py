"""The node types, one to a file, in folders by family. A new file here is a new type: nothing else needs to be told."""

import functools
import importlib
import pkgutil
import threading

from rtfd.common.errors import InputError, nearest
from rtfd.common.notices import notify
from rtfd.common.text import quoted
from rtfd.effect.node import Node
from rtfd.nodes.user.effect_file import EffectFile
from rtfd.nodes.user.folders import effect_files

_lock = threading.RLock()
_notify_once = functools.cache(notify)


@functools.cache
def built_in_types() -> dict[str, type[Node]]:
    modules = [importlib.import_module(it.name) for it in pkgutil.walk_packages(__path__, f"{__name__}.")]
    kinds = {it for module in modules for it in vars(module).values() if isinstance(it, type) and issubclass(it, Node)}
    playable = [it for it in kinds if "process" in it.entries and not kinds.intersection(it.__subclasses__())]
    return {it.type_name: it for it in sorted(playable, key=lambda it: it.type_name)}


class NodeTypes:
    """The types that there are at one moment. A user's hides a built-in one of the same name."""

    def __init__(self) -> None:
        with _lock:
            self._files = effect_files()

    @property
    def names(self) -> list[str]:
        return sorted({*built_in_types(), *(name for file in self._files for name in file.class_names)})

    def playable(self, name: str) -> type[Node]:
        """Raises InputError. A user's type is compiled now, so that a mistake in it is a mistake in the patch."""
        kind, file = self.find(name)
        if file:
            file.compile(kind)
        return kind

    def find(self, name: str) -> tuple[type[Node], EffectFile | None]:
        """Raises InputError."""
        for file in (it for it in self._files if name in it.class_names or name == it.path.stem.casefold()):
            with _lock:
                contents = file.contents
            if isinstance(found := contents if isinstance(contents, str) else contents.get(name), str):
                raise InputError(found)
            if found:
                if name in built_in_types():
                    _notify_once(f"{file.path}: your '{name}' is used in place of the one that comes with rtfd.")
                return found, file
        if name not in built_in_types():
            raise InputError(f"{quoted(name)} is not a node type. {nearest(name, self.names)}")
        return built_in_types()[name], None

    def all(self) -> dict[str, type[Node]]:
        """A user's type that has a mistake is told of, and left out."""
        kinds = {}
        for name in self.names:
            try:
                kinds[name] = self.find(name)[0]
            except InputError as error:
                if "is not a node type" not in str(error):
                    _notify_once(str(error))
        return kinds


def node_types() -> dict[str, type[Node]]:
    return NodeTypes().all()
