"""The node types, one to a file, in folders by family. A new file here is a new type: nothing else needs to be told."""

import functools
import importlib
import pkgutil

from rtfd.effect.node import NODE_TYPES, Node


@functools.cache
def node_types() -> dict[str, type[Node]]:
    for module in pkgutil.walk_packages(__path__, f"{__name__}."):
        importlib.import_module(module.name)
    return dict(sorted(NODE_TYPES.items()))
