"""From a file or text to a checked patch or set list."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtfd.common import limits
from rtfd.common.arguments import as_path
from rtfd.common.errors import InputError, PatchError
from rtfd.common.files import read_limited
from rtfd.common.text import decode, printable, tidy
from rtfd.params.file_name import FileName
from rtfd.params.units import Timing
from rtfd.patch.capacity import excesses
from rtfd.patch.controls import read_mappings, read_snapshots
from rtfd.patch.describe import describe_nodes
from rtfd.patch.document import Item, Problems, parse_document
from rtfd.patch.library import find_patch, real
from rtfd.patch.midi_out import read_midi_out
from rtfd.patch.nodes import read_modulations, read_nodes
from rtfd.patch.patch import FORMAT_VERSION, GLOBALS, Patch, SetList, Show
from rtfd.patch.reading import find_file, mapping_of, noting, path_text_of, text_of, value_of, whole_of
from rtfd.patch.set_list import SET_LIST_KEYS, read_set_list
from rtfd.patch.wiring import in_running_order
from rtfd.tuning.tuning import Tuning, make_tuning

PATCH_KEYS = (
    *("rtfd", "name", "description", "tempo", "tuning", "nodes", "out", "modulate"),
    *("midi", "midi_out", "snapshots"),
)
TUNING_KEYS = ("a4", "edo", "scale", "keymap", "temperament", "root")


def load(patch: str | os.PathLike[str]) -> Show:
    """Read a patch or a set list from a path, or by its name. Raises PatchError, with every problem found."""
    path = find_patch(as_path("a patch", patch))
    return from_text(read_text(path), path)


def loads(text: str | bytes) -> Show:
    """As `load`, from text. Paths in it are relative to the working folder."""
    if not isinstance(text, str | bytes):
        raise PatchError(f"{type(text).__name__} is not the text of a patch. For a path or a name, use rtfd.load.")
    if len(text) > limits.PATCH_BYTES:
        raise PatchError(f"<text>: is larger than {limits.PATCH_BYTES // 1024} KiB, the limit for a patch. Split it.")
    return from_text(decode(text) if isinstance(text, bytes) else tidy(text), None)


def as_show(patch: Show | str | os.PathLike[str]) -> Show:
    if not isinstance(patch, Patch | SetList | str | os.PathLike):
        raise PatchError(f"{type(patch).__name__} is not a patch. Give a name, a path, or what rtfd.load returns.")
    return patch if isinstance(patch, Patch | SetList) else load(patch)


def read_text(path: Path) -> str:
    try:
        return decode(read_limited(path, limits.PATCH_BYTES, "a patch"))
    except InputError as error:
        raise PatchError(printable(str(error))) from None


def from_text(
    text: str, path: Path | None, listed_as: str | None = None, unsaved: Mapping[Path, str] | None = None
) -> Show:
    """`unsaved` has texts that stand in for a set's files, by their real paths."""
    problems = Problems(str(path or "<text>"))
    root = parse_document(text, problems)
    if not isinstance(root.value, dict):
        hint = "Put a space after each colon" if ":" in str(root.value) else "Start with 'nodes:' or 'setlist:'"
        raise problems.fatal(root.line, f"this is {'empty' if root.value is None else 'not a patch'}. {hint}.")
    _check_version(root.value.get("rtfd"), problems)
    if "setlist" in root.value and listed_as:
        refusal = "a song. List its songs" if listed_as == "song" else f"another's '{listed_as}'. Name a patch"
        raise problems.fatal(root.value["setlist"].line, f"a set list cannot be {refusal} instead.")
    show = _set_list(root, path, problems, unsaved or {}) if "setlist" in root.value else _patch(root, path, problems)
    problems.raise_if_any()
    for key, message in excesses(show):
        problems.add((root.value.get(key) or root.value.get("setlist") or root).line, message)
    problems.raise_if_any()
    return show


def _check_version(item: Item | None, problems: Problems) -> None:
    if item is None:
        return
    version = FORMAT_VERSION
    with noting(problems, item, "rtfd (the format's version)"):
        version = whole_of(item, 1, 10**9)
    if version > FORMAT_VERSION:
        cause = f"this file is in format version {version}, newer than version {FORMAT_VERSION}, which this rtfd reads"
        raise problems.fatal(item.line, f"{cause}. Upgrade rtfd.")


def _title(parts: dict[str, Item], path: Path | None, problems: Problems) -> tuple[str, str]:
    texts = {"name": path.stem if path else "untitled", "description": ""}
    for key in texts:
        if key in parts and not parts[key].is_empty:
            with noting(problems, parts[key], key):
                texts[key] = text_of(parts[key])
    return texts["name"], texts["description"]


def _patch(root: Item, path: Path | None, problems: Problems) -> Patch:
    parts = mapping_of(root, "a patch", problems, PATCH_KEYS)
    if "nodes" not in parts:
        raise problems.fatal(root.line, "a patch needs 'nodes:', as in 'nodes: {echo: {type: delay}}'.")
    tempo: Any = GLOBALS["tempo"].default
    if "tempo" in parts:
        with noting(problems, parts["tempo"], "tempo"):
            tempo = value_of(parts["tempo"], GLOBALS["tempo"], Timing())
    folder = path.parent if path else Path()
    nodes, outputs, broken = read_nodes(parts["nodes"], parts.get("out"), Timing(tempo=tempo.number), folder, problems)
    tuning, files = _tuning(parts.get("tuning"), folder, problems)
    for spec in nodes.values():
        files += (*spec.kind.source_files, *(it.path for it in spec.values.values() if isinstance(it, FileName)))
    patch = Patch(*_title(parts, path, problems), path, nodes, outputs, tempo, tuning, other_files=files)
    patch = replace(
        patch,
        modulations=read_modulations(parts.get("modulate"), patch, broken, problems),
        snapshots=read_snapshots(parts.get("snapshots"), patch, broken, problems),
    )
    patch = replace(
        patch,
        mappings=read_mappings(parts.get("midi"), patch, broken, problems),
        midi_out=read_midi_out(parts.get("midi_out"), problems),
        nodes=in_running_order(patch, problems),
    )
    return replace(patch, size_in_bytes=_describe_once(patch, problems))


def _describe_once(patch: Patch, problems: Problems) -> int:
    """Returns its bytes. A value that was refused has been replaced by its default, which must not be blamed too."""
    more = Problems(problems.file, set(problems.found))
    descriptions = describe_nodes(patch, Timing().rate, None, more)
    blamed = {message.partition(":")[0] for _, message in problems.found}
    problems.found |= {(line, message) for line, message in more.found if message.partition(":")[0] not in blamed}
    return sum(it.traits.size_in_bytes for it in descriptions.values())


def _tuning(item: Item | None, folder: Path, problems: Problems) -> tuple[Tuning, tuple[Path, ...]]:
    settings: dict[str, Any] = {}
    for key, entry in mapping_of(item, "tuning", problems, TUNING_KEYS, "a4: 442 Hz, temperament: meantone").items():
        with noting(problems, entry, f"tuning.{key}"):
            if key == "a4":
                pitch: Any = GLOBALS["tuning.a4"]
                settings[key] = pitch.dimension.in_base_unit(value_of(entry, pitch, Timing()), Timing())
            elif key == "edo":
                settings[key] = whole_of(entry, 1, 10**6)
            else:
                settings[key] = find_file(folder, path_text_of(entry)) if key in ("scale", "keymap") else text_of(entry)
    if item:
        with noting(problems, item, "tuning"):
            return make_tuning(**settings), tuple(it for it in settings.values() if isinstance(it, Path))
    return Tuning(), ()


def _set_list(root: Item, path: Path | None, problems: Problems, unsaved: Mapping[Path, str]) -> SetList:
    def listed_patch(file: Path, key: str) -> Patch:
        return from_text(unsaved.get(real(file)) or read_text(file), file, listed_as=key).songs[0]

    parts = mapping_of(root, "a set list", problems, SET_LIST_KEYS)
    return read_set_list(parts, SetList(*_title(parts, path, problems), path, ()), listed_patch, problems, unsaved)
