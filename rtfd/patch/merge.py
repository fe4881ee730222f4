"""Joining two edits of one text."""

import difflib
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

_MOST_PAIRS = 100_000
_SPLITS: tuple[Callable[[str], list[str]], ...] = (
    lambda text: re.findall(r".*\n|.+", text),
    lambda text: re.findall(r"#.*|[,{}\[\]\n]|[^,{}\[\]\n#]+", text),  # A node in brackets has many values on a line.
)


class _Change(NamedTuple):
    start: int
    stop: int
    side: int
    new: list[str]


def merge(base: str, first: str, second: str, level: int = 0) -> tuple[str, bool]:
    """The text with the changes of both, and whether all fitted. Where they clash, `first` has its way."""
    if first == second or base in (first, second):
        return second if first == base else first, True
    if level == len(_SPLITS):
        return first, False
    if level == 0:  # Lines may be added after the last.
        base, first, second = (it if it.endswith("\n") or not it else it + "\n" for it in (base, first, second))
    old, *sides = map(_SPLITS[level], (base, first, second))
    changes = sorted(it for side, new in enumerate(sides) for it in _changes(old, new, side))
    merged, place, is_clean = "", 0, True
    while changes:
        group, start, stop = [changes[0]], changes[0].start, changes.pop(0).stop
        while changes and (changes[0].start < stop or (changes[0].stop, changes[0].new) == (start, group[0].new)):
            group.append(changes.pop(0))
            stop = max(stop, group[-1].stop)
        one, other = (_applied(old, start, stop, [it for it in group if it.side == side]) for side in (0, 1))
        text, fits = merge("".join(old[start:stop]), one, other, level + 1)
        merged, place, is_clean = merged + "".join(old[place:start]) + text, stop, is_clean and fits
    return merged + "".join(old[place:]), is_clean


def _changes(old: list[str], new: list[str], side: int) -> list[_Change]:
    counts = Counter(new)
    # difflib looks at every pair of equal parts, and again for each change. So a long text goes by unique ones.
    is_slow = sum(counts[it] for it in old) > _MOST_PAIRS
    opcodes = difflib.SequenceMatcher(lambda it: is_slow and counts[it] > 1, old, new, autojunk=False).get_opcodes()
    return [
        _Change(start, stop, side, new[first:last]) for kind, start, stop, first, last in opcodes if kind != "equal"
    ]


def _applied(old: list[str], start: int, stop: int, changes: list[_Change]) -> str:
    parts = []
    for change in changes:
        parts += old[start : change.start] + change.new
        start = change.stop
    return "".join(parts + old[start:stop])
