"""Putting a learned mapping into a file's text, or into a patch where that cannot be done."""

from dataclasses import replace

from rtfd.params.address import Address
from rtfd.patch import edit
from rtfd.patch.controls import read_source
from rtfd.patch.document import Item, Problems
from rtfd.patch.patch import SOURCES, Mapping, Patch, Source
from rtfd.patch.reading import list_of, text_of

Switches = dict[str | None, str]
"""What the `switch` of an old mapping must become, to suit the new control."""


def is_on(mapping: Mapping, source: Source) -> bool:
    """Whether a plain move of that control works it."""
    return mapping.press == "short" and mapping.source.overlaps(source)


def is_like(mapping: Mapping, learned: Mapping) -> bool:
    """Whether it already does what was learned."""
    return is_on(mapping, learned.source) and mapping.address == learned.address and not mapping.snapshot


def put_learned(text: str, learned: Mapping, switches: Switches, may_add: bool) -> str:
    """The control is taken from its other mappings, and one that the address has takes it and keeps its range.

    Without `may_add`, a mapping that is like it is in effect already, perhaps from another file.
    """
    entries = list_of(edit.find(text, ["midi"]))
    mappings = [_mappings_in(entry) for entry in entries]
    chosen = next((index for index, it in enumerate(mappings) if any(is_like(one, learned) for one in it)), None)
    if chosen is None and may_add:
        free = (index for index, it in enumerate(mappings) if len(it) == 1 and not entries[index].is_shared)
        chosen = next((index for index in free if _can_move(mappings[index][0], learned)), None)
    if chosen is not None and not entries[chosen].is_shared:
        text = _aim(text, chosen, mappings[chosen], learned, switches)
    elif chosen is None and may_add:
        switch = f", switch: {learned.switch}" if learned.switch else ""
        control = f"{learned.source.kind}: {_number(learned.source)}, channel: {learned.source.channel}"
        text = edit.append(text, "midi", f"{{{control}, to: {edit.scalar(learned.address)}{switch}}}")
    for index in reversed(range(len(entries))):
        if index != chosen and _gives_way(mappings[index][0], learned):
            text = edit.remove(text, "midi", index)
    return text


def with_learned(patch: Patch, learned: Mapping, switches: Switches, may_add: bool) -> Patch:
    """As `put_learned` would leave it."""
    old = next((it for it in patch.mappings if is_like(it, learned)), None)
    old = old or next((it for it in patch.mappings if may_add and _can_move(it, learned)), None)
    mappings = [it for it in patch.mappings if it is not old and not _gives_way(it, learned)]
    if old and _can_move(old, learned):
        mappings.append(replace(old, source=learned.source, switch=switches.get(old.switch, old.switch)))
    elif old or may_add:
        mappings.append(old or learned)
    return replace(patch, mappings=tuple(mappings))


def _can_move(mapping: Mapping, learned: Mapping) -> bool:
    is_special = mapping.encoder or mapping.snapshot or mapping.source.port or mapping.press != "short"
    return mapping.address == learned.address and not is_special


def _gives_way(mapping: Mapping, learned: Mapping) -> bool:
    """One that names a port may be for another device."""
    return is_on(mapping, learned.source) and not mapping.source.port


def _aim(text: str, index: int, mappings: list[Mapping], learned: Mapping, switches: Switches) -> str:
    old, source = replace(mappings[0], address=learned.address), learned.source
    if len(mappings) > 1 and _gives_way(old, learned):
        text = edit.put(text, ["midi", index, "to"], edit.scalar(learned.address))
    if not _can_move(old, learned):
        return text
    text = edit.rename(text, ["midi", index, old.source.kind], source.kind, _number(source))
    text = edit.put(text, ["midi", index, "channel"], str(source.channel))
    return edit.put(text, ["midi", index, "switch"], switches[old.switch]) if old.switch in switches else text


def _mappings_in(entry: Item) -> list[Mapping]:
    """Of an entry that has been checked, and without their ranges."""
    parts = entry.value
    words = {key: text_of(parts[key]).casefold() for key in ("switch", "press", "encoder", "snapshot") if key in parts}
    template = Mapping(read_source(entry, parts, Problems("")), Address(""), (None, None), **words)  # type: ignore[arg-type]
    return [replace(template, address=Address(text_of(it))) for it in list_of(parts["to"])]


def _number(source: Source) -> str:
    return "true" if SOURCES[source.kind] is None else str(source.number)
