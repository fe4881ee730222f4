"""Edits to the `midi` of a song, of a set list, or of its `before` and `after`."""

import zlib
from typing import Any

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.params.address import Address
from rtfd.patch import arrange, edit
from rtfd.patch.controls import MAPPING_KEYS
from rtfd.patch.document import Item
from rtfd.patch.edits.editing import Editing
from rtfd.patch.patch import SOURCES, SetList, Show
from rtfd.patch.reading import list_of


def mappings_in(text: str, part: str) -> dict[str, Item]:
    """Each by a name that comes from what it says, so that an edit cannot reach one that has changed meanwhile."""
    found: dict[str, Item] = {}
    for entry in list_of(edit.find(text, ["midi"])):
        name = f"{part}:{zlib.crc32(edit.in_flow(entry).encode(errors='replace')):08x}"
        while name in found:
            name += "+"
        found[name] = entry
    return found


def add_mapping(editing: Editing, fields: dict[str, Any], part: str | None = None) -> str:
    """What outlasts a song belongs to the set, as when it is learned."""
    entry = {key: edit.flow(it) for key, it in _written(fields).items() if it is not None}
    targets = fields.get("to") or [""]
    first = Address(str(targets[0] if isinstance(targets, list) else targets))
    is_for_set = isinstance(editing.show, SetList) and first.node not in (*editing.song.nodes, "tempo", "tuning")
    show = _holder(editing, part or ("set" if is_for_set else "song"))
    editing.write(show, arrange.insert(editing.text(show), "midi", None, None, entry))
    return f"Add a mapping to {first}"


def change_mapping(editing: Editing, mapping: str, fields: dict[str, Any]) -> str:
    """A field that is None is taken out. A new kind of source replaces the old."""
    show, index = _found(editing, mapping)
    text, changes = editing.text(show), _written(fields)
    keys: list[edit.Key] = ["midi", index]
    old = next(it for it in SOURCES if it in edit.item_at(text, keys).value)
    if new := next((it for it in SOURCES if changes.get(it) and it != old), None):
        text = arrange.rename_key(text, [*keys, old], new)
    for key, value in changes.items():
        if value is not None:
            text = arrange.put(text, [*keys, key], value)
        elif key in edit.item_at(text, keys).value:
            text = arrange.delete(text, [*keys, key])
    editing.write(show, text)
    return "Change a mapping"


def move_mapping(editing: Editing, mapping: str, to: int) -> str:
    show, index = _found(editing, mapping)
    editing.write(show, arrange.move(editing.text(show), "midi", index, to))
    return "Move a mapping"


def remove_mapping(editing: Editing, mapping: str) -> str:
    show, index = _found(editing, mapping)
    editing.write(show, arrange.delete(editing.text(show), ["midi", index]))
    return "Remove a mapping"


def _holder(editing: Editing, part: str) -> Show:
    return editing.set_list if part == "set" else editing.part(part)


def _found(editing: Editing, mapping: str) -> tuple[Show, int]:
    part = mapping.partition(":")[0]
    show = _holder(editing, part)
    if mapping not in (names := list(mappings_in(editing.text(show), part))):
        raise InputError("That mapping has been changed elsewhere. Look at it again, and then repeat this.")
    return show, names.index(mapping)


def _written(fields: dict[str, Any]) -> dict[str, edit.Written | None]:
    def word(key: str, value: object) -> str:
        if not isinstance(value, str | int | float):
            raise InputError(f"A mapping's '{key}' must be a word or a number.")
        return str(value).lower() if isinstance(value, bool) else edit.spelled(str(value).strip())

    if unknown := [it for it in fields if it not in MAPPING_KEYS]:
        raise InputError(f"A mapping has no {quoted(unknown[0])}. {nearest(unknown[0], MAPPING_KEYS)}")
    written: dict[str, edit.Written | None] = {}
    for key in (it for it in MAPPING_KEYS if it in fields):
        if isinstance(value := fields[key], list):
            words = [word(key, it) for it in value]
            written[key] = words[0] if len(words) == 1 else words
        else:
            written[key] = None if value is None else word(key, value)
    return written
