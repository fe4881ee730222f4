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
    from rtfd.patch.patch import MidiOut, Patch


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
    from rtfd.patch.patch import GLOBALS, SetList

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
    show = load(path)
    parts = [(show.before, "Before every song: patch")] if isinstance(show, SetList) else []
    parts += [(song, "Patch") for song in show.songs]
    parts += [(show.after, "After every song: patch")] if isinstance(show, SetList) else []
    for index, (patch, title) in enumerate((patch, title) for patch, title in parts if patch):
        print("\n" * bool(kind or index), end="")
        _describe_patch(patch, title)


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


def _describe_patch(patch: "Patch", title: str) -> None:
    from rtfd.params.parameter import Action, written_form

    print(printable(f"{title} {patch.name}: {patch.description}\nFile: {patch.path}\n\nNodes:"))
    rows = []
    for spec in patch.nodes.values():
        written = (f"{name} {written_form(it)}" for name, it in spec.values.items() if name in spec.lines)
        rows.append((spec.name, spec.kind.type_name, ", ".join(written)))
    print_table(rows)
    if patch.mappings:
        print("\nMIDI:")
        rows = []
        for it in patch.mappings:
            ends = dict.fromkeys(it.ends)
            travel = "" if isinstance(patch.parameter(it.address), Action) else " to ".join(map(written_form, ends))
            ways = [it.switch, f"{it.press} press" if it.press != "short" else "", "follow" if it.follow else ""]
            way = ", ".join(filter(None, ways))
            rows.append((str(it.source), it.address, f"{it.snapshot or travel}{way and f' ({way})'}".strip()))
        print_table(rows)
    if patch.midi_out:
        print("\nMIDI out:")
        print_table((it.port or "rtfd's own port", _what_is_sent(it)) for it in patch.midi_out)
    if patch.entry_values:
        values = (f"{address} {written_form(it)}" for address, it in patch.entry_values.items())
        print(printable(f"\nIts entry sets: {', '.join(values)}"))
    if patch.snapshots:
        print(printable(f"\nSnapshots: {', '.join(patch.snapshots)}"))


def _what_is_sent(out: "MidiOut") -> str:
    from rtfd.patch.midi_out import message_in_words

    mirror = "mirror" + (f" on channel {out.channel}" if out.channel else "")
    on_load = f"on load: {', '.join(map(message_in_words, out.on_load))}"
    zone = f" on {out.voices} channels that bend {out.bend_range} semitones" * (out.tuning == "mpe")
    tuning = [f"the tuning, by {out.tuning.upper()}{zone}"] if out.tuning else []
    return "; ".join([mirror] * out.mirror + ["clock"] * out.clock + [on_load] * bool(out.on_load) + tuning)


def _description(name: str) -> str:
    from rtfd.patch.load import load

    try:
        return load(name).description
    except PatchError:
        return f"(has errors: run 'rtfd check {name}')"
