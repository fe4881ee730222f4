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
    item: Item | None = root_of(text)
    for key in keys:
        item = item and (_child(item, key) if isinstance(key, int) else item.value.get(key))
        if item is None or item.is_empty:
            return None
    return item


def in_flow(item: Item) -> str:
    """An item on one line, without its anchors."""
    if isinstance(item.value, dict):
        return flow({scalar(it.key): in_flow(it) for it in item.value.values()})
    if isinstance(item.value, list):
        return flow([in_flow(it) for it in item.value])
    return "null" if item.is_empty else spelled(item.value)


def spelled(text: str) -> str:
    """As `scalar`, but a value or a title goes without quotes."""
    is_plain = re.fullmatch(r"(-|(\.\./)+|~/|/)?\w[\w.%/#-]*( \w+)*", text) and text.casefold() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def put(text: str, keys: Sequence[Key], value: Written) -> str:
    """Set the value at a path of keys, adding whatever part of the path is missing. Its aliases keep the old value.

    A list or a mapping that is already there is changed item by item.
    """
    parent = root_of(text)
    for depth, key in enumerate(keys):
        child = _child(parent, key)
        rest = _nested(keys[depth + 1 :], flow(value))
        if child is None:
            return add_entry(text, parent, f"{scalar(str(key))}: {rest}")
        if child.value is None:
            return replace_span(text, child.key_start, child.end, f"{scalar(child.key)}: {rest}")
        parent = child
    if (freed := hand_on_anchor(text, parent)) != text:
        return put(freed, keys, value)
    if (
        parent.is_alias
        or not (value and parent.value)
        or isinstance(value, str)
        or type(value) is not type(parent.value)
    ):
        return replace_value(text, parent, flow(value))
    return _put_items(text, keys, value) if isinstance(value, list) else _put_entries(text, keys, value)


def rename(text: str, keys: Sequence[Key], key: str, value: str) -> str:
    """Replace the entry at a path of keys by another."""
    item = item_at(text, keys)
    if (freed := hand_on_anchor(text, item)) != text:
        return rename(freed, keys, key, value)
    return replace_span(text, item.key_start, item.end, f"{key}: {value}")


def append(text: str, key: str, value: str) -> str:
    """Add an item to a list at the top level."""
    root = root_of(text)
    items = _child(root, key)
    if items is None or items.value is None:
        if root.style:
            return put(text, [key], f"[{value}]")
        with_key, indent = text if items else add_entry(text, root, f"{key}:"), _indent(root) + "  "
        items = root_of(with_key).value[key]
        return _add_line(
            replace_span(with_key, items.key_start, items.end, f"{items.key}:"), items.end, f"{indent}- {value}"
        )
    if not isinstance(items.value, list):
        return append(as_list(text, key), key, value)
    if items.style:
        return _add_to_brackets(text, items, items.value, value)
    return _insert(text, items, len(items.value), value)


def as_list(text: str, key: str) -> str:
    """One item that stands for a list of one, at the top level, becomes that list."""
    item = root_of(text).value[key]
    if isinstance(item.value, list):
        return text
    if item.style or item.is_alias or not item.depth:
        return replace_span(text, item.start, item.end, f"[{_slice(text, item)}]")
    lines, (row, column) = text.split("\n"), item.start
    for index in range(row, item.end[0] + 1):
        if index == row or (lines[index][column:] and not lines[index][:column].strip()):
            lines[index] = lines[index][:column] + ("- " if index == row else "  ") + lines[index][column:]
    return "\n".join(lines)


def remove(text: str, key: str, index: int) -> str:
    """Take an item from a list at the top level."""
    text = unshare(text, [key, index])
    root = root_of(text)
    items = root.value[key]
    return take_out(text, items, items.value[index]) if isinstance(items.value, list) else take_out(text, root, items)


def unshare(text: str, keys: Sequence[Key]) -> str:
    """Move the anchors in an item to their aliases, so that a change to it changes nothing else."""
    while (freed := hand_on_anchor(text, item_at(text, keys))) != text:
        text = freed
    return text


def _put_items(text: str, keys: Sequence[Key], items: list[str]) -> str:
    old = [in_flow(it) for it in item_at(text, keys).value]
    # From the end, so that the indices before stay true. The list is never empty on the way.
    for kind, start, stop, first, last in difflib.SequenceMatcher(None, old, items).get_opcodes()[::-1]:
        new = items[first:last]
        if kind == "equal":
            continue
        for index in range(stop - 1, start + len(new) - 1, -1):
            text = take_out(text, whole := item_at(text, keys), whole.value[index])
        for index, item in enumerate(new, start):
            text = put(text, [*keys, index], item) if index < stop else _insert(text, item_at(text, keys), index, item)
    return text


def _put_entries(text: str, keys: Sequence[Key], entries: dict[str, str]) -> str:
    mapping = item_at(text, keys)
    if len(own_entries(mapping)) < len(mapping.value):  # What is merged in cannot be removed.
        return replace_value(text, mapping, flow(entries))
    for key, value in entries.items():
        if key not in mapping.value or in_flow(mapping.value[key]) != value:
            text = put(text, [*keys, key], value)
    for key in mapping.value.keys() - entries.keys():
        text = take_out(text, whole := item_at(text, keys), whole.value[key])
    return text


def hand_on_anchor(text: str, item: Item) -> str:
    """Move one anchor that is in use, from in an item to its first alias, which takes the value too."""
    if item.anchor and item.aliases:
        text = replace_span(text, *item.aliases[0], f"&{item.anchor} {in_flow(item)}")
        start, anchor = offset(text, item.start), re.escape(f"&{item.anchor}")
        before, after = re.split(rf"{anchor} *", text[start:], maxsplit=1)
        before = text[:start] + before
        return (before.rstrip(" ") if after.startswith("\n") else before) + after
    children = item.value.values() if isinstance(item.value, dict) else item.value
    for child in children if item.depth and not item.is_alias else ():
        if item.start <= child.start < item.end and (freed := hand_on_anchor(text, child)) != text:
            return freed
    return text


def replace_value(text: str, item: Item, value: str) -> str:
    """The comments within it are kept, on the lines below."""
    value = f"&{item.anchor} {value}" if item.anchor else value
    if not item.depth or item.is_alias:
        return replace_span(text, item.start, item.end, value)
    start, end, margin = offset(text, item.key_start), offset(text, item.end), " " * (item.key_start[1] + 2)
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
        return replace_span(text, place, place, f", {value}" if index else f"{value}, ")
    dash = dash_of(text, first)
    return _add_line(text, items.value[index - 1].end if index else (dash[0], 0), f"{' ' * dash[1]}- {value}")


def take_out(text: str, parent: Item, item: Item) -> str:
    """An item of a list or an entry of a mapping. Its comment stays."""
    begins = item.key_start if item.key else item.start if parent.style else dash_of(text, item)
    before, after = text[: offset(text, begins)], text[offset(text, item.end) :]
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


def dash_of(text: str, item: Item) -> Position:
    """Of an item in a list in block style."""
    lines = text.split("\n")
    row = next(it for it in range(item.start[0], -1, -1) if lines[it].lstrip().startswith("-"))
    return row, lines[row].index("-")


def flow(value: Written) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {it}" for key, it in value.items()) + "}"
    return value if isinstance(value, str) else f"[{', '.join(value)}]"


def item_at(text: str, keys: Sequence[Key]) -> Item:
    item = root_of(text)
    for key in keys:
        item = item.value[key] if isinstance(item.value, list) or not isinstance(key, int) else item
    return item


def root_of(text: str) -> Item:
    return parse_document(text, Problems(""))


def own_entries(parent: Item) -> list[Item]:
    """The entries written here, rather than merged in or reached through an alias."""
    return [it for it in parent.value.values() if parent.start <= it.key_start < parent.end]


def _child(parent: Item, key: Key) -> Item | None:
    if isinstance(key, int):
        return parent.value[key] if isinstance(parent.value, list) else parent
    return next((it for it in own_entries(parent) if it.key.casefold() == key), None)


def _nested(keys: Sequence[Key], value: str) -> str:
    return f"{{{scalar(str(keys[0]))}: {_nested(keys[1:], value)}}}" if keys else value


def _indent(mapping: Item) -> str:
    return " " * (own_entries(mapping)[0].key_start[1] if own_entries(mapping) else mapping.start[1])


def add_entry(text: str, mapping: Item, entry: str) -> str:
    written = _slice(text, mapping)
    if mapping.is_alias:
        return replace_span(text, mapping.start, mapping.end, f"{{<<: {written}, {entry}}}")
    if not mapping.style:
        return _add_line(text, mapping.end, _indent(mapping) + entry)
    if own_entries(mapping) or "<<" not in written:
        return _add_to_brackets(text, mapping, own_entries(mapping), entry)
    closing = (mapping.end[0], mapping.end[1] - 1)
    return replace_span(text, closing, closing, f", {entry}")


def _add_to_brackets(text: str, brackets: Item, items: list[Item], entry: str) -> str:
    place = max(it.end for it in items) if items else (brackets.end[0], brackets.end[1] - 1)
    return replace_span(text, place, place, f", {entry}" if items else entry)


def _add_line(text: str, after: Position, line: str) -> str:
    lines = text.split("\n")
    lines.insert(after[0] + (after[1] > 0), line)
    return "\n".join(lines)


def offset(text: str, position: Position) -> int:
    return sum(len(line) + 1 for line in text.split("\n")[: position[0]]) + position[1]


def _slice(text: str, item: Item) -> str:
    return text[offset(text, item.start) : offset(text, item.end)]


def replace_span(text: str, start: Position, end: Position, new: str) -> str:
    return text[: offset(text, start)] + new + text[offset(text, end) :]
