"""The node types, one to a file. A new file here is a new type: nothing else needs to be told."""

import functools
import importlib
import pkgutil

from rtfd.engine.node import NODE_TYPES, Node


@functools.cache
def node_types() -> dict[str, type[Node]]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return dict(sorted(NODE_TYPES.items()))
