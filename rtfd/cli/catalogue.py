"""`list`, `describe` and `schema`: what there is, all from the declarations."""

import inspect
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from rtfd.cli.options import complete_patch
from rtfd.cli.terminal import print_table
from rtfd.common.errors import InputError, PatchError, nearest
from rtfd.common.text import printable, quoted

if TYPE_CHECKING:
    from rtfd.params.parameter import Parameter
    from rtfd.patch.patch import Patch


def list_all() -> None:
    """List the patches, node types and readers."""
    from rtfd.nodes import node_types
    from rtfd.params.readers import USUAL
    from rtfd.patch.library import named_patches

    print("Patches (rtfd run NAME):")
    print_table((name, _description(name)) for name in named_patches())
    print("\nNode types (rtfd describe NAME):")
    print_table((name, kind.summary()) for name, kind in node_types().items())
    print(f"\nReaders, at these and other sizes (rtfd analyze NAME):\n  {', '.join(USUAL)}")


def describe(name: Annotated[str, typer.Argument(autocompletion=complete_patch)]) -> None:
    """Explain a node type, a patch or a reader.

    The name 'host' gives the master controls.
    """
    from rtfd.nodes import node_types
    from rtfd.params.readers import DESIGNS, ORDERS, USUAL, parse_reader
    from rtfd.patch.library import SUFFIXES, find_patch, named_patches
    from rtfd.patch.load import load
    from rtfd.patch.patch import GLOBALS

    if name.casefold() == "host":
        print_table(parameter_rows(GLOBALS))
        return
    if kind := node_types().get(name.casefold()):
        print(f"Node type {kind.type_name}: {inspect.getdoc(kind)}\n")
        print_table(parameter_rows(kind.parameters))
    try:
        path = find_patch(name)
    except PatchError:
        if kind:
            return
        if "/" in name or name.casefold().endswith(SUFFIXES):
            raise
        try:
            reader = parse_reader(name)
        except InputError:
            if name.casefold().startswith((*ORDERS, *DESIGNS, "{")):
                raise
            cure = nearest(name, dict.fromkeys([*node_types(), *named_patches(), *USUAL]))
            raise InputError(f"{quoted(name)} is not a node type, a patch or a reader. {cure}") from None
        print(f"Reader {reader}: its shortest delay is {reader.minimum:g} samples, and one more with feedback.")
        print("'rtfd analyze' measures its error and its cost.")
        return
    for index, song in enumerate(load(path).songs):
        print("\n" * bool(kind or index), end="")
        _describe_patch(song)


def schema() -> None:
    """Print a JSON Schema of patches, for an editor's completion."""
    from rtfd.patch.schema import schema as build

    print(json.dumps(build(), indent=1))


def parameter_rows(parameters: Mapping[str, "Parameter"]) -> list[tuple[str, str, str, str]]:
    from rtfd.params.parameter import Action, written_form

    rows = [("Parameter", "Default", "Values", "Meaning")]
    for name, it in parameters.items():
        default, allowed = ("", "an action") if isinstance(it, Action) else (written_form(it.default), it.allowed)
        rows.append((name, default, allowed, it.help + ("" if it.live else " (fixed while it plays)")))
    return rows


def _describe_patch(patch: "Patch") -> None:
    from rtfd.params.parameter import Action, written_form

    print(printable(f"Patch {patch.name}: {patch.description}\nFile: {patch.path}\n\nNodes:"))
    rows = []
    for spec in patch.nodes.values():
        written = (f"{name} {written_form(it)}" for name, it in spec.values.items() if name in spec.lines)
        rows.append((spec.name, spec.kind.type_name, ", ".join(written)))
    print_table(rows)
    if patch.mappings:
        print("\nMIDI:")
        rows = []
        for it in patch.mappings:
            travel = "" if isinstance(patch.parameter(it.address), Action) else " to ".join(map(written_form, it.ends))
            rows.append((str(it.source), it.address, it.snapshot or travel + (f" ({it.switch})" if it.switch else "")))
        print_table(rows)
    if patch.snapshots:
        print(printable(f"\nSnapshots: {', '.join(patch.snapshots)}"))


def _description(name: str) -> str:
    from rtfd.patch.load import load

    try:
        return load(name).description
    except PatchError:
        return f"(has errors: run 'rtfd check {name}')"
