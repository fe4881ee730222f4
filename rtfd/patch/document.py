"""YAML as a tree of text with line numbers.

No value is given a type here. YAML's own guesses would read `no` as false, `1:30` as 90 and `010` as 8.
"""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from rtfd.common import limits
from rtfd.common.errors import PatchError
from rtfd.common.text import printable, quoted

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# One character for one, so that columns stay true: spaces that do not look different, and breaks that editors hide.
_ODD_SPACES = dict.fromkeys([0x85, 0xA0, *range(0x2000, 0x200B), 0x2028, 0x2029, 0x202F, 0x205F, 0x3000], " ")
_LETTERS_IN_A_VALUE = 20  # Long text counts as many values, or aliases of it could fill the memory.
_CORE_TAGS = {None, "!", *(f"tag:yaml.org,2002:{it}" for it in ("str", "int", "float", "bool", "null", "seq", "map"))}
_TYPOGRAPHIC_QUOTES = re.compile("[“„”](.*)[”“]|[‘‚’](.*)[’‘]")
_QUOTED_PATH = re.compile(r'(?i)"[^"\n]{1,4096}\.(?:ya?ml|scl|kbm)"')
_TOO_DEEP = f"this is nested more than {limits.NESTING} deep, the limit. Flatten it."
_CURES = {
    "mapping values are not allowed": "Check the indentation, that each colon has a space after it, and quote any text "
    "that holds a colon",
    "could not find expected ':'": "Put a space after the colon",
    "escape": "Write a path with / or in single quotes",
    "hexdecimal": "Write a path with / or in single quotes",
    "expected ',' or": "Close the bracket, or put a comma between the items",
    "cannot start any token": "Put the text in quotes",
}


@dataclass
class Item:
    """Text, a list of items, a mapping from lower-case keys to items, or None where nothing is written."""

    value: Any
    line: int  # from 1; of its key, in a mapping
    start: tuple[int, int] = (0, 0)  # line and column, from 0
    end: tuple[int, int] = (0, 0)
    key: str = ""  # as written
    key_start: tuple[int, int] = (0, 0)
    style: str = ""  # a quotation mark, or "flow" for brackets
    size: int = 1  # of the tree, with aliases expanded
    depth: int = 0  # of the tree, likewise
    is_shared: bool = False  # through an anchor or an alias
    anchor: str = ""  # that is written here
    is_alias: bool = False
    aliases: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)  # where its anchor is used

    @property
    def is_empty(self) -> bool:
        """Where a name is expected, `null` is one. This is for everywhere else."""
        return self.value is None or (not self.style and self.value in ("null", "Null", "NULL"))

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: item.plain() for key, item in self.value.items()}
        return [item.plain() for item in self.value] if isinstance(self.value, list) else self.value


@dataclass
class Problems:
    """All that is wrong with one file, so that it can be told at once."""

    file: str
    found: set[tuple[int, str]] = field(default_factory=set)

    def add(self, line: int, message: str) -> None:
        if len(self.found) >= limits.PROBLEMS:
            raise self.error()
        self.found.add((line, message))

    def error(self) -> PatchError:
        lines = [f"{self.file}:{line}: {message}" for line, message in sorted(self.found)]
        if len(lines) >= limits.PROBLEMS:
            lines.append(
                f"{self.file}: there may be more than these {len(lines)} problems. Mend them, and check again."
            )
        return PatchError(printable("\n".join(lines)))

    def raise_if_any(self) -> None:
        if self.found:
            raise self.error()

    def fatal(self, line: int, message: str) -> PatchError:
        self.found.add((line, message))
        return self.error()


def parse_document(text: str, problems: Problems) -> Item:
    """Raises PatchError if the text cannot be read on. Lesser faults are added to `problems`."""
    text = text.translate(_ODD_SPACES)
    if control := re.search("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise problems.fatal(line, f"the control character {control[0]!a} is not text. Is this the right file?")
    if text.startswith("{\\rtf1"):
        raise problems.fatal(1, "this was saved as rich text. Save it as plain text.")
    # YAML refuses a tab even on a line that holds nothing else, or only a comment.
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", lambda blank: " " * len(blank[0]), text)
    text = re.sub(r"(?m)^```(?=\w* *$)", "###", text)  # the fence of an example, copied with it
    try:
        try:
            return _Builder(problems).build(text)
        except yaml.scanner.ScannerError:
            # Between double quotes, the backslashes of a Windows path start escapes that YAML may not have.
            return _Builder(problems).build(_QUOTED_PATH.sub(lambda path: path[0].replace("\\", "/"), text))
    except yaml.MarkedYAMLError as error:
        raise problems.fatal(*_explain(error, text)) from None
    except UnicodeError:
        raise problems.fatal(1, "a tag or an escape in this file is not valid Unicode. Remove it.") from None


def _explain(error: yaml.MarkedYAMLError, text: str) -> tuple[int, str]:
    """The line to blame and the message. YAML often stumbles a line after the slip."""
    cause = error.problem or "bad YAML"
    opened = error.context_mark if "expected ','" in cause or "expected ':'" in cause or "end of" in cause else None
    mark, lines = opened or error.problem_mark, text.split("\n")
    row = min(mark.line if mark else 0, len(lines) - 1)
    if "nesting depth" in cause:  # The scanner reads ahead, and has a limit of its own.
        return row + 1, _TOO_DEEP
    before = next((it for it in range(row - 1, -1, -1) if lines[it].strip()[:1] not in ("", "#")), row)
    for suspect in (row, error.problem_mark.line if error.problem_mark else row):
        if re.match(r" *\t", "".join(lines[suspect : suspect + 1])):
            return suspect + 1, "a tab indents this line. Use spaces."
    for suspect in (row, before):
        if squeezed := re.match(r"[ -]*([\w.]+:[^\s\\/].*)", lines[suspect]):
            return suspect + 1, lacks_space(squeezed[1])
    cure = next((it for sign, it in _CURES.items() if sign in cause), "Check the indentation and the brackets")
    return row + 1, f"this is not valid YAML: {cause}. {cure}."


def lacks_space(entry: str) -> str:
    return f"{quoted(entry)} lacks a space after its colon. Write {quoted(entry.replace(':', ': ', 1))}."


def adjoins(left: Item, right: Item) -> bool:
    """Whether two items in brackets may be one number that YAML split at its decimal comma."""
    texts = all(isinstance(item.value, str) and not item.style and len(item.value) < 100 for item in (left, right))
    touching = right.start == (left.end[0], left.end[1] + 1)
    return texts and touching and left.value[-1].isdigit() and right.value[0].isdigit()


def joined(left: Item, right: Item) -> Item:
    return replace(left, value=f"{left.value},{right.value}", end=right.end)


def _text(event: Any) -> str | None:
    """An accent may be saved apart from its letter, and a word processor curls quotation marks."""
    text = unicodedata.normalize("NFC", event.value)
    if event.style:
        return text
    if curled := _TYPOGRAPHIC_QUOTES.fullmatch(text):
        text = curled[1] or curled[2] or ""
    return None if text in ("", "~") else text


class _Builder:
    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.anchors: dict[str, Item] = {}
        self.open: list[tuple[Item, str | None]] = [(Item([], 1), None)]
        self.size = 0

    def build(self, text: str) -> Item:
        event: Any
        for event in yaml.parse(text, _LOADER):
            start, end = ((mark.line, mark.column) for mark in (event.start_mark, event.end_mark))
            item = Item(None, start[0] + 1, start, end)
            if getattr(event, "tag", None) not in _CORE_TAGS:
                cure = "Remove it, or put text that starts with ! in quotes"
                raise self.problems.fatal(item.line, f"the YAML tag {quoted(event.tag)} has no meaning here. {cure}.")
            if isinstance(event, yaml.CollectionStartEvent):
                self._open(item, event)
            elif isinstance(event, yaml.CollectionEndEvent):
                self._close(end, isinstance(event, yaml.MappingEndEvent))
            elif isinstance(event, yaml.ScalarEvent):
                item.style, item.value = event.style or "", _text(event)
                item.size += len(event.value) // _LETTERS_IN_A_VALUE
                self._add(item, event.anchor, item.size)
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in self.anchors:
                    raise self.problems.fatal(item.line, f"no finished anchor &{event.anchor} comes before its use.")
                named = self.anchors[event.anchor]
                if len(self.open) + named.depth > limits.NESTING + 1:
                    raise self.problems.fatal(item.line, _TOO_DEEP)
                named.aliases.append((start, end))
                alias = replace(named, line=item.line, start=start, end=end, anchor="", is_alias=True)
                self._add(alias, None, named.size)
        documents = [item for item in self.open[0][0].value if item.value is not None]
        if len(documents) > 1:
            raise self.problems.fatal(documents[1].line, "a second document starts here. Keep one patch to a file.")
        return documents[0] if documents else Item(None, 1)

    def _open(self, item: Item, event: Any) -> None:
        if len(self.open) > limits.NESTING:
            raise self.problems.fatal(item.line, _TOO_DEEP)
        item.value, item.style = [], "flow" if event.flow_style else ""
        self.open.append((item, event.anchor))

    def _close(self, end: tuple[int, int], is_mapping: bool) -> None:
        item, anchor = self.open.pop()
        item.size += sum(child.size for child in item.value)
        item.depth = 1 + max((child.depth for child in item.value), default=0)
        item.end = end if item.style or not item.value else item.value[-1].end
        if is_mapping:
            item.value = self._mapping(item.value)
        self._add(item, anchor, 1)

    def _add(self, item: Item, anchor: str | None, size: int) -> None:
        self.size += size
        if self.size > limits.EXPANDED_VALUES:
            cause = f"with its aliases expanded, this file has more than {limits.EXPANDED_VALUES} values, the limit"
            raise self.problems.fatal(item.line, f"{cause}. Make it smaller.")
        if anchor:
            item.is_shared, item.anchor, self.anchors[anchor] = True, anchor, item
        self.open[-1][0].value.append(item)

    def _mapping(self, items: list[Item]) -> dict[str, Item]:
        entries: dict[str, Item] = {}
        merged: dict[str, Item] = {}
        last = ""
        for key, item in zip(items[::2], items[1::2], strict=True):
            if item.value is None and last in entries and adjoins(entries[last], key):
                entries[last] = joined(entries[last], key)
            elif not isinstance(key.value, str):
                self.problems.add(key.line, "a key must be a name. Check the brackets and colons here.")
            elif key.value == "<<":
                merged = self._merged(item) | merged
            elif (last := key.value.strip().casefold()) in entries:
                first = entries[last].line
                self.problems.add(key.line, f"{quoted(key.value)} is a duplicate key, first on line {first}. Keep one.")
            else:
                entries[last] = replace(item, line=key.line, key=key.value.strip(), key_start=key.start)
        return {key: item for key, item in merged.items() if key not in entries} | entries

    def _merged(self, item: Item) -> dict[str, Item]:
        merged: dict[str, Item] = {}
        for part in item.value if isinstance(item.value, list) else [item]:
            if isinstance(part.value, dict):
                merged = {key: replace(it, is_shared=True) for key, it in part.value.items()} | merged
            else:
                self.problems.add(item.line, "'<<' merges a mapping. Give it one, or an alias of one.")
        return merged
