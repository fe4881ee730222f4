"""Changing a patch's text in place, so that all else stays as it was written: comments, order and layout."""

import json
import re
from collections.abc import Sequence

from rtfd.patch.document import Item, Problems, parse_document

Key = str | int
Position = tuple[int, int]


def scalar(text: str) -> str:
    """Text that YAML will read back as itself."""
    return text if re.fullmatch(r"\w[\w.-]*", text) else json.dumps(text, ensure_ascii=False)


def put(text: str, keys: Sequence[Key], value: str) -> str:
    """Set the value at a path of keys, adding whatever part of the path is missing. `value` is YAML in flow style."""
    parent = _root(text)
    for depth, key in enumerate(keys):
        child = _child(parent, key)
        rest = _nested(keys[depth + 1 :], value)
        if child is None:
            return _add_entry(text, parent, f"{scalar(str(key))}: {rest}")
        if child.value is None:
            return _replace(text, child.key_start, child.end, f"{scalar(child.key)}: {rest}")
        parent = child
    return _replace(text, parent.start, parent.end, value)


def rename(text: str, keys: Sequence[Key], key: str, value: str) -> str:
    """Replace the entry at a path of keys by another."""
    item = _root(text)
    for step in keys:
        item = item.value[step] if isinstance(item.value, list) or not isinstance(step, int) else item
    return _replace(text, item.key_start, item.end, f"{key}: {value}")


def append(text: str, key: str, value: str) -> str:
    """Add an item to a list at the top level."""
    root = _root(text)
    items = _child(root, key)
    if items is None or items.value is None:
        if root.style:
            return put(text, [key], f"[{value}]")
        with_key, indent = text if items else _add_entry(text, root, f"{key}:"), _indent(root) + "  "
        items = _root(with_key).value[key]
        return _add_line(
            _replace(with_key, items.key_start, items.end, f"{items.key}:"), items.end, f"{indent}- {value}"
        )
    if not isinstance(items.value, list):  # One mapping, which stands for a list of one.
        if items.style:
            return _replace(text, items.start, items.end, f"[{_slice(text, items)}, {value}]")
        lines, (row, column) = text.split("\n"), items.start
        for index in range(row, items.end[0] + 1):
            lines[index] = lines[index][:column] + ("- " if index == row else "  ") + lines[index][column:]
        return append("\n".join(lines), key, value)
    if items.style:
        return _add_to_brackets(text, items, items.value, value)
    return _add_line(text, items.end, f"{' ' * items.start[1]}- {value}")


def _root(text: str) -> Item:
    return parse_document(text, Problems(""))


def _own(parent: Item) -> list[Item]:
    """The entries written here, rather than merged in or reached through an alias."""
    return [it for it in parent.value.values() if parent.start <= it.key_start < parent.end]


def _child(parent: Item, key: Key) -> Item | None:
    if isinstance(key, int):
        return parent.value[key] if isinstance(parent.value, list) else parent
    return next((it for it in _own(parent) if it.key.casefold() == key), None)


def _nested(keys: Sequence[Key], value: str) -> str:
    return f"{{{scalar(str(keys[0]))}: {_nested(keys[1:], value)}}}" if keys else value


def _indent(mapping: Item) -> str:
    return " " * (_own(mapping)[0].key_start[1] if _own(mapping) else mapping.start[1])


def _add_entry(text: str, mapping: Item, entry: str) -> str:
    if (written := _slice(text, mapping)).startswith("*"):
        return _replace(text, mapping.start, mapping.end, f"{{<<: {written}, {entry}}}")
    if not mapping.style:
        return _add_line(text, mapping.end, _indent(mapping) + entry)
    if _own(mapping) or "<<" not in written:
        return _add_to_brackets(text, mapping, _own(mapping), entry)
    closing = (mapping.end[0], mapping.end[1] - 1)
    return _replace(text, closing, closing, f", {entry}")


def _add_to_brackets(text: str, brackets: Item, items: list[Item], entry: str) -> str:
    place = max(it.end for it in items) if items else (brackets.end[0], brackets.end[1] - 1)
    return _replace(text, place, place, f", {entry}" if items else entry)


def _add_line(text: str, after: Position, line: str) -> str:
    lines = text.split("\n")
    lines.insert(after[0] + (after[1] > 0), line)
    return "\n".join(lines)


def _offset(text: str, position: Position) -> int:
    return sum(len(line) + 1 for line in text.split("\n")[: position[0]]) + position[1]


def _slice(text: str, item: Item) -> str:
    return text[_offset(text, item.start) : _offset(text, item.end)]


def _replace(text: str, start: Position, end: Position, new: str) -> str:
    return text[: _offset(text, start)] + new + text[_offset(text, end) :]
