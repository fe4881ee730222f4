"""Rewrite the generated part of docs/effects.md from the nodes' declarations and the shipped patches."""

import inspect
import re
from collections import Counter
from pathlib import Path

import rtfd
from rtfd.cli.catalogue import parameter_rows
from rtfd.effect.node import Node
from rtfd.nodes import node_types
from rtfd.patch.library import SHIPPED

PAGE = Path(__file__).resolve().parents[1] / "docs" / "effects.md"
MARK = "<!-- scripts/reference.py writes all that follows. -->\n"
_FIRST = ("delay", "flanger", "chorus", "vibrato", "leslie", "echo", "harmonizer", "string", "sympathetic", "drone")
_SHARED_FROM = 4  # A row that this many nodes have, word for word, is given once.

Row = tuple[str, ...]


def page() -> str:
    patches = [(f"`{path.stem}`", rtfd.load(path).description) for path in sorted(SHIPPED.glob("*.yaml"))]
    kinds = {name: node_types()[name] for name in (*_FIRST, *node_types())}
    counts = Counter(row for kind in kinds.values() for row in _rows(kind))
    heading, *shared = (row for row, count in counts.items() if count >= _SHARED_FROM)
    parts = ["## Patches", _table([("Name", "Sound"), *patches])]
    parts += ["## Shared parameters", "Each node says which of these it has.", _table([heading, *shared])]
    parts += [_section(kind, shared) for kind in kinds.values()]
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n" + "\n\n".join(parts) + "\n"


def _section(kind: type[Node], shared: list[Row]) -> str:
    paragraphs = [f"```text\n{it}\n```" if "──" in it else it for it in (inspect.getdoc(kind) or "").split("\n\n")]
    if (PAGE.parent / (picture := f"images/{kind.type_name}.png")).exists():
        paragraphs.append(f"![A spectrogram of the {kind.type_name} node]({picture})")
    rows = _rows(kind)
    paragraphs.append(_table([it for it in rows if it not in shared]))
    if names := [it[0] for it in rows if it in shared]:
        paragraphs.append(f"[Shared](#shared-parameters): {', '.join(names)}.")
    return "\n\n".join([f"## {kind.type_name}", *paragraphs])


def _rows(kind: type[Node]) -> list[Row]:
    heading, *rows = parameter_rows(kind.parameters)
    families: dict[Row, list[str]] = {}  # Numbered parameters that are otherwise alike, such as a bore's holes.
    for name, *rest, meaning in rows:
        stem = name.rstrip("0123456789")
        general = re.sub(rf"\b{name[len(stem) :]}\b", "N", meaning) if stem != name else meaning
        families.setdefault((stem, *rest, general), []).append(name)
    merged = {names[0]: (f"`{names[0]}` to `{names[-1]}`", *row[1:]) for row, names in families.items() if names[1:]}
    folded = {name for names in families.values() for name in names[1:]}
    return [heading, *(merged.get(name, (f"`{name}`", *rest)) for name, *rest in rows if name not in folded)]


def _table(rows: list[Row]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
