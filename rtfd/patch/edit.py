"""Changing a patch's text in place, so that all else stays as it was written: comments, order and layout."""

import difflib
import json
import re
from collections.abc import Sequence

from rtfd.patch.document import Item, Problems, parse_document

Key = str | int
Position = tuple[int, int]
Written = str | list[str] | dict[str, str]  # YAML in flow style, or a list or a mapping of such

_COMMENT = re.compile(r"(?<!\S)#.*")


def scalar(text: str) -> str:
    """Text that YAML will read back as itself."""
    return text if re.fullmatch(r"\w[\w.-]*", text) else json.dumps(text, ensure_ascii=False)


def find(text: str, keys: Sequence[Key]) -> Item | None:
    """What is at a path of keys, be it written there or reached through an anchor."""
    item: Item | None = _root(text)
    for key in keys:
        item = item and (_child(item, key) if isinstance(key, int) else item.value.get(key))
        if item is None or item.is_empty:
            return None
    return item


def in_flow(item: Item) -> str:
    """An item on one line, without its anchors."""
    if isinstance(item.value, dict):
        return _flow({scalar(it.key): in_flow(it) for it in item.value.values()})
    if isinstance(item.value, list):
        return _flow([in_flow(it) for it in item.value])
    return item.value if re.fullmatch(r"-?\w[\w.%/#-]*( \w+)*", item.value or "") else scalar(item.value or "")


def put(text: str, keys: Sequence[Key], value: Written) -> str:
    """Set the value at a path of keys, adding whatever part of the path is missing. Its aliases keep the old value.

    A list or a mapping that is already there is changed item by item.
    """
    parent = _root(text)
    for depth, key in enumerate(keys):
        child = _child(parent, key)
        rest = _nested(keys[depth + 1 :], _flow(value))
        if child is None:
            return _add_entry(text, parent, f"{scalar(str(key))}: {rest}")
        if child.value is None:
            return _replace(text, child.key_start, child.end, f"{scalar(child.key)}: {rest}")
        parent = child
    if (freed := _hand_on_anchor(text, parent)) != text:
        return put(freed, keys, value)
    if (
        parent.is_alias
        or not (value and parent.value)
        or isinstance(value, str)
        or type(value) is not type(parent.value)
    ):
        return _replace_value(text, parent, _flow(value))
    return _put_items(text, keys, value) if isinstance(value, list) else _put_entries(text, keys, value)


def rename(text: str, keys: Sequence[Key], key: str, value: str) -> str:
    """Replace the entry at a path of keys by another."""
    item = _at(text, keys)
    if (freed := _hand_on_anchor(text, item)) != text:
        return rename(freed, keys, key, value)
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
    return _insert(text, items, len(items.value), value)


def remove(text: str, key: str, index: int) -> str:
    """Take an item from a list at the top level."""
    text = unshare(text, [key, index])
    root = _root(text)
    items = root.value[key]
    return _remove(text, items, items.value[index]) if isinstance(items.value, list) else _remove(text, root, items)


def unshare(text: str, keys: Sequence[Key]) -> str:
    """Move the anchors in an item to their aliases, so that a change to it changes nothing else."""
    while (freed := _hand_on_anchor(text, _at(text, keys))) != text:
        text = freed
    return text


def _put_items(text: str, keys: Sequence[Key], items: list[str]) -> str:
    old = [in_flow(it) for it in _at(text, keys).value]
    # From the end, so that the indices before stay true. The list is never empty on the way.
    for kind, start, stop, first, last in difflib.SequenceMatcher(None, old, items).get_opcodes()[::-1]:
        new = items[first:last]
        if kind == "equal":
            continue
        for index in range(stop - 1, start + len(new) - 1, -1):
            text = _remove(text, whole := _at(text, keys), whole.value[index])
        for index, item in enumerate(new, start):
            text = put(text, [*keys, index], item) if index < stop else _insert(text, _at(text, keys), index, item)
    return text


def _put_entries(text: str, keys: Sequence[Key], entries: dict[str, str]) -> str:
    mapping = _at(text, keys)
    if len(_own(mapping)) < len(mapping.value):  # What is merged in cannot be removed.
        return _replace_value(text, mapping, _flow(entries))
    for key, value in entries.items():
        if key not in mapping.value or in_flow(mapping.value[key]) != value:
            text = put(text, [*keys, key], value)
    for key in mapping.value.keys() - entries.keys():
        text = _remove(text, whole := _at(text, keys), whole.value[key])
    return text


def _hand_on_anchor(text: str, item: Item) -> str:
    """Move one anchor that is in use, from in an item to its first alias, which takes the value too."""
    if item.anchor and item.aliases:
        text = _replace(text, *item.aliases[0], f"&{item.anchor} {in_flow(item)}")
        start, anchor = _offset(text, item.start), re.escape(f"&{item.anchor}")
        before, after = re.split(rf"{anchor} *", text[start:], maxsplit=1)
        before = text[:start] + before
        return (before.rstrip(" ") if after.startswith("\n") else before) + after
    children = item.value.values() if isinstance(item.value, dict) else item.value
    for child in children if item.depth and not item.is_alias else ():
        if item.start <= child.start < item.end and (freed := _hand_on_anchor(text, child)) != text:
            return freed
    return text


def _replace_value(text: str, item: Item, value: str) -> str:
    """The comments within it are kept, on the lines below."""
    value = f"&{item.anchor} {value}" if item.anchor else value
    if not item.depth or item.is_alias:
        return _replace(text, item.start, item.end, value)
    start, end, margin = _offset(text, item.key_start), _offset(text, item.end), " " * (item.key_start[1] + 2)
    rest_of_line = text[end:].partition("\n")[0]
    if "\n" in text[start:end] and _COMMENT.fullmatch(rest_of_line.strip()):
        end += len(rest_of_line)
    first, _, others = text[start:end].partition("\n")
    comments = [f"  {it}" for it in _COMMENT.findall(first)] + [f"\n{margin}{it}" for it in _COMMENT.findall(others)]
    if comments and text[end:].partition("\n")[0].strip():
        comments.append(f"\n{margin}")
    return f"{text[:start]}{scalar(item.key)}: {value}{''.join(comments)}{text[end:]}"


def _insert(text: str, items: Item, index: int, value: str) -> str:
    """Into a list that is not empty."""
    first = items.value[0]
    if items.style:
        place = items.value[index - 1].end if index else first.start
        return _replace(text, place, place, f", {value}" if index else f"{value}, ")
    dash = _dash_of(text, first)
    return _add_line(text, items.value[index - 1].end if index else (dash[0], 0), f"{' ' * dash[1]}- {value}")


def _remove(text: str, parent: Item, item: Item) -> str:
    """An item of a list or an entry of a mapping. Its comment stays."""
    begins = item.key_start if item.key else item.start if parent.style else _dash_of(text, item)
    before, after = text[: _offset(text, begins)], text[_offset(text, item.end) :]
    if comma := re.match(r"((?:\s|#.*)*), *", after) if parent.style else None:
        after = comma[1] + after[comma.end() :]
        before += " " * (after.startswith("#") and not before[-1].isspace())
    elif parent.style:
        before = re.sub(r", *\Z", "", before)
    if before.rpartition("\n")[2].strip():
        return before + after
    if after.partition("\n")[0].strip():
        return before + after.lstrip(" ")
    return before.rstrip(" ") + after.partition("\n")[2]


def _dash_of(text: str, item: Item) -> Position:
    """Of an item in a list in block style."""
    lines = text.split("\n")
    row = next(it for it in range(item.start[0], -1, -1) if lines[it].lstrip().startswith("-"))
    return row, lines[row].index("-")


def _flow(value: Written) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {it}" for key, it in value.items()) + "}"
    return value if isinstance(value, str) else f"[{', '.join(value)}]"


def _at(text: str, keys: Sequence[Key]) -> Item:
    item = _root(text)
    for key in keys:
        item = item.value[key] if isinstance(item.value, list) or not isinstance(key, int) else item
    return item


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
    written = _slice(text, mapping)
    if mapping.is_alias:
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
