"""Adding, deleting, moving and renaming whole entries of a text's mappings and lists, in the style that is there."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from rtfd.common.errors import PatchError
from rtfd.patch import edit
from rtfd.patch.document import Item
from rtfd.patch.edit import Key, Position, Written, item_at

_TOP_LEVEL = (
    *("rtfd", "name", "description", "tempo", "tuning", "before", "after", "setlist", "channel"),
    *("nodes", "out", "modulate", "midi", "midi_out", "snapshots"),
)
_KEY = re.compile(r""""(?:\\.|[^"\\])*"|'(?:''|[^'])*'|.*?(?=\s*:(?:[\s,\]}]|$))""")
_WIDEST = 100  # columns of an entry that is written on one line


def put(text: str, keys: Sequence[Key], value: Written) -> str:
    """As `edit.put`, but nothing that shares the mapping through an anchor changes with it."""
    if len(keys) == 1 and keys[0] not in edit.root_of(text).value:
        return _add_to_top(text, str(keys[0]), edit.flow(value))
    return edit.put(_in_place(text, keys[:-1]), keys, value)


def insert(text: str, section: str, index: int | None, key: str | None, value: Written) -> str:
    """Into a mapping at the top level, or with no `key` a list. With no index it goes last."""
    root, entry = edit.root_of(text), _entry(key, value)
    found = edit.find(text, [section])
    if found is None or not found.value:
        if root.style:
            return put(text, [section], f"{{{entry}}}" if key else f"[{entry}]")
        text = text if section in root.value else _add_to_top(text, section, "")
        item = item_at(text, [section])
        lines = edit.replace_span(text, item.key_start, item.end, f"{item.key}:").split("\n")
        lines.insert(item.key_start[0] + 1, _in_block(key, value, item.key_start[1] + 2, None))
        return "\n".join(lines)
    text = _in_place(text if key else edit.as_list(text, section), [section])
    parent = item_at(text, [section])
    if not (siblings := _children(parent)):
        return insert(_flattened(text, [section]), section, index, key, value)
    index = len(siblings) if index is None else min(index, len(siblings))
    if parent.style:
        return _into_brackets(text, parent, index, entry)
    neighbour = siblings[max(index - 1, 0)]
    return _into_lines(text, parent, index, _in_block(key, value, _begin(text, parent, neighbour)[1], neighbour))


def delete(text: str, keys: Sequence[Key], everywhere: bool = False) -> str:
    """An entry goes with the comments on its lines, and an optional section that is left empty goes too.

    With `everywhere`, so does what shares it through an anchor on its mapping or list.
    """
    if isinstance(keys[-1], int) and not isinstance(item_at(text, keys[:-1]).value, list):
        return delete(text, keys[:-1], everywhere)
    text = _in_place(text, keys[:-1], everywhere)
    if _is_merged(item_at(text, keys[:-1]), item_at(text, keys)):
        text = _flattened(text, keys[:-1])
    text = edit.unshare(text, keys)
    parent, item = item_at(text, keys[:-1]), item_at(text, keys)
    if len(parent.value) == 1 and len(keys) == 2 and keys[0] not in ("nodes", "setlist"):
        return delete(text, keys[:1])
    if parent.style:
        text = edit.take_out(text, parent, item)
    elif len(parent.value) == 1:
        text = _emptied(text, parent, item)
    else:
        text = _without_lines(text, parent, item)
    is_merged_too = isinstance(keys[-1], str) and keys[-1] in item_at(text, keys[:-1]).value
    return delete(text, keys, everywhere) if is_merged_too else text


def move(text: str, section: str, key: Key, index: int) -> str:
    """An entry takes its comments along. `index` is its place afterwards."""
    text = _in_place(text, [section])
    parent = item_at(text, [section])
    if isinstance(key, int) and not isinstance(parent.value, list):
        return text
    if isinstance(parent.value, dict) and any(_is_merged(parent, it) for it in parent.value.values()):
        text = _flattened(text, [section])
    with suppress(PatchError):
        edit.root_of(moved := _moved(text, section, key, index))
        return moved
    # An alias would come before its anchor.
    text = edit.unshare(text, [section, key])
    with suppress(PatchError):
        edit.root_of(moved := _moved(text, section, key, index))
        return moved
    return _moved(_flattened(text, [section, key]), section, key, index)


def respell(text: str, values: Iterable[tuple[Item, str]] = (), keys: Iterable[tuple[Item, str]] = ()) -> str:
    """Replace values and keys where they are written, so that their aliases follow."""
    values = list(values)
    anchored = {id(item.aliases) for item, _ in values if item.anchor}
    spans = {
        (edit.offset(text, item.start), edit.offset(text, item.end)): f"&{item.anchor} {new}" if item.anchor else new
        for item, new in values
        if not (item.is_alias and id(item.aliases) in anchored)
    }
    for item, new in keys:
        if written := _KEY.match(text, edit.offset(text, item.key_start)):
            spans[written.span()] = new
    for (start, end), new in sorted(spans.items(), reverse=True):
        text = text[:start] + new + text[end:]
    return text


def rename_key(text: str, keys: Sequence[Key], new: str) -> str:
    """In that mapping alone."""
    text = _in_place(text, keys[:-1])
    if _is_merged(item_at(text, keys[:-1]), item_at(text, keys)):
        text = _flattened(text, keys[:-1])
    renamed = respell(text, keys=[(item_at(text, keys), new)])
    if (left := edit.find(renamed, keys)) and _is_merged(item_at(renamed, keys[:-1]), left):  # It had hidden this one.
        return rename_key(_flattened(text, keys[:-1]), keys, new)
    return renamed


def _in_place(text: str, keys: Sequence[Key], keeps_anchors: bool = False) -> str:
    """What is at each of the keys is then written there, and used nowhere else."""
    for depth in range(1, len(keys) + 1):
        if edit.find(text, keys[:depth]) is None:
            break
        parent, item = item_at(text, keys[: depth - 1]), item_at(text, keys[:depth])
        if isinstance(keys[depth - 1], str) and _is_merged(parent, item):
            text = _flattened(text, keys[: depth - 1])
        elif item.is_alias:
            text = edit.replace_span(text, item.start, item.end, edit.in_flow(item))
        elif item.anchor and item.aliases and not keeps_anchors:
            text = edit.hand_on_anchor(text, item)
    return text


def _flattened(text: str, keys: Sequence[Key]) -> str:
    """With its aliases and merges written out. Its own anchor stays."""
    item = item_at(text, keys)
    if (
        item.aliases
        and item.anchor
        and "&" not in text[edit.offset(text, item.start) + 1 : edit.offset(text, item.end)]
    ):
        return edit.replace_value(text, item, edit.in_flow(item))
    text = edit.unshare(text, keys)
    item = item_at(text, keys)
    if not item.key:
        return edit.replace_span(text, item.start, item.end, edit.in_flow(item))
    return edit.replace_value(text, item, edit.in_flow(item))


def _is_merged(parent: Item, item: Item) -> bool:
    if not isinstance(parent.value, dict):
        return False
    is_inside = parent.start <= item.key_start < parent.end
    return not is_inside or (item.is_shared and not item.anchor and not item.is_alias)


def _children(parent: Item) -> list[Item]:
    if isinstance(parent.value, list):
        return parent.value
    return [it for it in parent.value.values() if not _is_merged(parent, it)]


def _entry(key: str | None, value: Written) -> str:
    return f"{key}: {edit.flow(value)}" if key else edit.flow(value)


def _in_block(key: str | None, value: Written, column: int, neighbour: Item | None) -> str:
    margin, line = " " * column, _entry(key, value) if key else f"- {edit.flow(value)}"
    is_like_block = neighbour and isinstance(neighbour.value, dict) and not neighbour.style and not neighbour.is_alias
    if not (isinstance(value, dict) and value and (is_like_block or column + len(line) > _WIDEST)):
        return margin + line
    inner = max(it.key_start[1] for it in neighbour.value.values()) if neighbour and is_like_block and key else 0
    indent = "\n" + " " * max(inner, column + 2)
    body = indent.join(f"{name}: {it}" for name, it in value.items())
    return f"{margin}{key}:{indent}{body}" if key else f"{margin}- {body}"


def _add_to_top(text: str, key: str, value: str) -> str:
    root = edit.root_of(text)
    earlier, entry = _TOP_LEVEL[: _TOP_LEVEL.index(key)], f"{key}: {value}".rstrip()
    siblings = _children(root)
    index = max((place + 1 for place, it in enumerate(siblings) if it.key.casefold() in earlier), default=0)
    if root.style:
        return _into_brackets(text, root, index, entry)
    lines, (row, column) = text.split("\n"), siblings[0].key_start
    lines.insert(_rows(text, root, siblings[index - 1])[2] if index else row, " " * column + entry)
    return "\n".join(lines)


def _begin(text: str, parent: Item, item: Item) -> Position:
    if isinstance(parent.value, dict):
        return item.key_start
    return item.start if parent.style else edit.dash_of(text, item)


def _rows(text: str, parent: Item, item: Item) -> tuple[int, int, int]:
    """Of an entry in block style: where the comments above it start, where it starts, and the row after it."""
    lines, (first, column) = text.split("\n"), _begin(text, parent, item)
    top, stop = first, item.end[0] + (item.end[1] > 0)
    while top and lines[top - 1].startswith(" " * column + "#"):
        top -= 1
    while stop < len(lines) and lines[stop].startswith(" " * (column + 1)) and lines[stop].lstrip().startswith("#"):
        stop += 1
    return top, first, stop


def _into_lines(text: str, parent: Item, index: int, new: str) -> str:
    siblings, lines = _children(parent), text.split("\n")
    lines.insert(_rows(text, parent, siblings[index - 1])[2] if index else _rows(text, parent, siblings[0])[0], new)
    return "\n".join(lines)


def _into_brackets(text: str, parent: Item, index: int, entry: str) -> str:
    siblings, lines = _children(parent), text.split("\n")
    neighbour = siblings[min(index, len(siblings) - 1)]
    row, column = _begin(text, parent, neighbour)
    gap = " " if lines[row][:column].strip() else "\n" + " " * column
    if index < len(siblings):
        return edit.replace_span(text, (row, column), (row, column), f"{entry},{gap}")
    end = edit.offset(text, neighbour.end)
    rest = text[end:].partition("\n")[0]
    if gap != " " and (comment := re.fullmatch(r"\s*(,?)(\s*#.*)?", rest)):
        return f"{text[:end]},{comment[2] or ''}{gap}{entry}{comment[1]}{text[end + len(rest) :]}"
    return f"{text[:end]},{gap}{entry}{text[end:]}"


def _without_lines(text: str, parent: Item, item: Item) -> str:
    lines, (row, column) = text.split("\n"), _begin(text, parent, item)
    _, first, stop = _rows(text, parent, item)
    if lines[row][:column].strip():  # It shares its line with a list's dash.
        stop = next(it for it in range(stop, len(lines)) if lines[it].strip()[:1] not in ("", "#"))
        lines[stop] = lines[row][:column] + lines[stop][column:]
    return "\n".join(lines[:first] + lines[stop:])


def _emptied(text: str, parent: Item, item: Item) -> str:
    lines, (_, first, stop) = text.split("\n"), _rows(text, parent, item)
    empty, row = "{}" if isinstance(parent.value, dict) else "[]", parent.key_start[0]
    lines[row] = re.sub(r"(\s+#.*|\s*)$", rf" {empty}\1", lines[row], count=1)
    return "\n".join(lines[:first] + lines[stop:])


def _moved(text: str, section: str, key: Key, index: int) -> str:
    parent, item = item_at(text, [section]), item_at(text, [section, key])
    siblings = _children(parent)
    index, old = max(min(index, len(siblings) - 1), 0), [it.start for it in siblings].index(item.start)
    if index == old:
        return text
    if parent.style:  # The entries change places, and the commas stay.
        spans = [(edit.offset(text, _begin(text, parent, it)), edit.offset(text, it.end)) for it in siblings]
        entries = [text[start:end] for start, end in spans]
        entries.insert(index, entries.pop(old))
        for (start, end), entry in zip(spans[::-1], entries[::-1], strict=True):
            text = text[:start] + entry + text[end:]
        return text
    lines, (top, _, stop) = text.split("\n"), _rows(text, parent, item)
    above, _, below = _rows(text, parent, siblings[index])
    if index > old:
        return "\n".join(lines[:top] + lines[stop:below] + lines[top:stop] + lines[below:])
    return "\n".join(lines[:above] + lines[top:stop] + lines[above:top] + lines[stop:])
