"""Rewrite the generated part of docs/effects.md from the nodes' declarations and the shipped patches."""

import inspect
from pathlib import Path

import rtfd
from rtfd.cli.catalogue import parameter_rows
from rtfd.effect.node import Lingering, Node
from rtfd.nodes import node_types
from rtfd.patch.library import SHIPPED

PAGE = Path(__file__).resolve().parents[1] / "docs" / "effects.md"
MARK = "<!-- scripts/reference.py writes all that follows. -->\n"
_FIRST = ("delay", "flanger", "chorus", "vibrato", "leslie", "echo", "harmonizer", "string", "sympathetic", "drone")


def page() -> str:
    patches = [(f"`{path.stem}`", rtfd.load(path).description) for path in sorted(SHIPPED.glob("*.yaml"))]
    kinds = {name: node_types()[name] for name in (*_FIRST, *node_types())}
    parts = ["## Patches", _table([("Name", "Sound"), *patches]), *map(_section, kinds.values())]
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n" + "\n\n".join(parts) + "\n"


def _section(kind: type[Node]) -> str:
    paragraphs = [f"```text\n{it}\n```" if "──" in it else it for it in (inspect.getdoc(kind) or "").split("\n\n")]
    if (PAGE.parent / (picture := f"images/{kind.type_name}.png")).exists():
        paragraphs.append(f"![A spectrogram of the {kind.type_name} node]({picture})")
    own = {name: it for name, it in kind.parameters.items() if name not in Lingering.parameters}
    heading, *rows = parameter_rows(own)
    shared = " and ".join(f"`{name}`" for name in sorted(kind.parameters.keys() - own.keys()))
    table = _table([heading, *((f"`{name}`", *rest) for name, *rest in rows)])
    return "\n\n".join([f"## {kind.type_name}", *paragraphs, table, *[f"It also has {shared}."] * bool(shared)])


def _table(rows: list[tuple[str, ...]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
