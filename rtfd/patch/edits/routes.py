"""A patch's wiring as something to change, and writing it back with as few `in` keys as it needs."""

from collections.abc import Iterable

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.effect.node import AudioNode, Node
from rtfd.patch import arrange, edit
from rtfd.patch.document import Item
from rtfd.patch.patch import INPUT, Patch
from rtfd.patch.reading import list_of

OUTPUT = "host"  # No node can have this name.


class Routes:
    def __init__(self, text: str, patch: Patch) -> None:
        self.text = text
        nodes: dict[str, Item] = edit.item_at(text, ["nodes"]).value
        self.kinds = {name: patch.nodes[name].kind for name in nodes}
        self.inputs = {name: it for name in (*nodes, OUTPUT) if (it := self._written(name)) is not None}
        self.sides = {name: _names(it.value["sidechain"]) for name, it in nodes.items() if "sidechain" in it.value}
        self._returns = {(source, name) for name, spec in patch.nodes.items() for source in spec.returns}

    @property
    def order(self) -> list[str]:
        return list(edit.item_at(self.text, ["nodes"]).value)

    def gives_audio(self, name: str) -> bool:
        return name == INPUT or (name in self.kinds and issubclass(self.kinds[name], AudioNode))

    def source(self, name: str) -> str:
        if not self.gives_audio(name):
            sources = filter(self.gives_audio, (INPUT, *self.kinds))
            raise InputError(f"{quoted(name)} is not a node that gives audio here. {nearest(name, sources)}")
        return name

    def target(self, name: str) -> str:
        """`output` is the patch's, unless a node has that name."""
        if (name := OUTPUT if name == "output" and name not in self.kinds else name) not in self.inputs:
            raise InputError(f"{quoted(name)} is not a node that takes audio here. {nearest(name, self.inputs)}")
        return name

    def fed_by(self, name: str) -> list[str]:
        """An envelope only listens, so it is on no path."""
        return [it for it, sources in self.inputs.items() if name in sources and (it == OUTPUT or self.gives_audio(it))]

    def is_used(self, name: str) -> bool:
        return any(name in it for it in (*self.inputs.values(), *self.sides.values()))

    def leads_to(self, start: str) -> set[str]:
        reached, waiting = {start}, [start]
        while waiting:
            waiting += (new := set(self.fed_by(waiting.pop())) - reached)
            reached |= new
        return reached

    def add(self, name: str, kind: type[Node], values: dict[str, str], index: int | None) -> None:
        self.kinds[name] = kind
        self.text = arrange.insert(self.text, "nodes", index, edit.scalar(name), {"type": kind.type_name} | values)
        if kind.listens:
            self.inputs[name] = [INPUT]

    def index_for(self, after: str | None, before: str | None, beside: str | None, moving: str = "") -> int:
        order = [it for it in self.order if it != moving]
        if before in order and not (beside or after):
            return order.index(before)
        anchor = beside or after
        return order.index(anchor) + 1 if anchor in order else 0 if anchor == INPUT else len(order)

    def put_in(self, name: str, after: str | None, before: str | None, beside: str | None) -> None:
        """After a node, before one, on the link between two, or in parallel with one. By default it is last."""
        if beside:
            self.inputs[name] = self._entering(self.target(self.source(beside)))
            for target in self.fed_by(beside):
                self.swap(target, beside, [beside, name])
        elif after:
            targets = [self.target(before)] if before else [it for it in self.fed_by(self.source(after)) if it != name]
            for target in targets:
                if after not in self.inputs[target]:
                    raise InputError(f"{quoted(after)} does not feed {quoted(before or '')}. Choose another place.")
                self.swap(target, after, [name])
            self.inputs[name] = [after]
        else:
            target = self.target(before or OUTPUT)
            self.inputs[name] = self._entering(target)
            self.inputs[target] = [name, *(it for it in self.inputs[target] if it not in self.inputs[name])]

    def take_out(self, name: str) -> None:
        """The gap is closed, but for a whole parallel path, which goes, and the end of a loop, which opens."""
        sources = self._entering(name) if name in self.inputs else []
        is_branch = all(len(self.fed_by(it)) > 1 for it in sources)
        for target, feeding in self.inputs.items():
            is_dropped = (name, target) in self._returns or (is_branch and len(self._entering(target)) > 1)
            if name in feeding:
                self.swap(target, name, [] if is_dropped else [it for it in sources if it != target])
        self.inputs.pop(name, None)

    def swap(self, target: str, old: str, new: list[str]) -> None:
        self.inputs[target] = replaced(self.inputs[target], old, new)

    def written(self) -> str:
        """In written order, so that a node that takes after another through an anchor is put right in its turn."""
        for name in (*self.order, OUTPUT):
            keys: list[edit.Key] = ["out"] if name == OUTPUT else ["nodes", name, "in"]
            if name in self.inputs and self._written(name) != self.inputs[name]:
                self._write(keys, self.inputs[name], self._usual(name))
            side = edit.find(self.text, ["nodes", name, "sidechain"])
            if name in self.inputs and (side and _names(side)) != self.sides.get(name):
                self._write(["nodes", name, "sidechain"], self.sides.get(name, self.inputs[name]), self.inputs[name])
        return self.text

    def _write(self, keys: list[edit.Key], sources: list[str], usual: list[str]) -> None:
        bare = arrange.delete(self.text, keys) if sources == usual and edit.find(self.text, keys) else None
        if bare and bare.count("#") == self.text.count("#"):  # A key that has a comment stays.
            self.text = bare
        else:
            names = [edit.scalar(it) for it in sources]
            self.text = arrange.put(self.text, keys, names[0] if len(names) == 1 else names)

    def _entering(self, name: str) -> list[str]:
        return [it for it in self.inputs[name] if (it, name) not in self._returns]

    def _usual(self, name: str) -> list[str]:
        if name != OUTPUT and not self.gives_audio(name):
            return [INPUT]
        order = self.order
        earlier = order if name == OUTPUT else order[: order.index(name)]
        return [next(filter(self.gives_audio, reversed(earlier)), INPUT)]

    def _written(self, name: str) -> list[str] | None:
        if name != OUTPUT and not self.kinds[name].listens:
            return None
        item = edit.item_at(self.text, [] if name == OUTPUT else ["nodes", name]).value.get(
            "in" if name != OUTPUT else "out"
        )
        return self._usual(name) if item is None else _names(item)


def replaced(sources: Iterable[str], old: str, new: list[str]) -> list[str]:
    return list(dict.fromkeys(name for it in sources for name in (new if it == old else [it])))


def _names(item: Item) -> list[str]:
    return [it.value.strip().casefold() for it in list_of(item) or [item] if isinstance(it.value, str)]
