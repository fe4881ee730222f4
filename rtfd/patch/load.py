"""From a file or text to a checked patch or set list."""

import os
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
from rtfd.patch.controls import read_channel, read_mappings, read_snapshots
from rtfd.patch.describe import describe_nodes, require_room
from rtfd.patch.document import Item, Problems, parse_document
from rtfd.patch.library import find_patch
from rtfd.patch.nodes import read_modulations, read_nodes
from rtfd.patch.patch import FORMAT_VERSION, GLOBALS, Patch, SetList, Show
from rtfd.patch.reading import find_file, list_of, mapping_of, noting, path_text_of, text_of, value_of, whole_of
from rtfd.patch.wiring import in_running_order
from rtfd.tuning.tuning import Tuning, make_tuning

PATCH_KEYS = ("rtfd", "name", "description", "tempo", "tuning", "nodes", "out", "modulate", "midi", "snapshots")
SET_LIST_KEYS = ("rtfd", "name", "description", "setlist", "channel", "midi")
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


def from_text(text: str, path: Path | None, may_be_set_list: bool = True) -> Show:
    problems = Problems(str(path or "<text>"))
    root = parse_document(text, problems)
    if not isinstance(root.value, dict):
        hint = "Put a space after each colon" if ":" in str(root.value) else "Start with 'nodes:' or 'setlist:'"
        raise problems.fatal(root.line, f"this is {'empty' if root.value is None else 'not a patch'}. {hint}.")
    _check_version(root.value.get("rtfd"), problems)
    if "setlist" in root.value and not may_be_set_list:
        raise problems.fatal(root.value["setlist"].line, "a set list cannot be a song. List its songs instead.")
    show = _set_list(root, path, problems) if "setlist" in root.value else _patch(root, path, problems)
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
        nodes=in_running_order(patch, problems),
    )
    _describe_once(patch, problems)
    return patch


def _describe_once(patch: Patch, problems: Problems) -> None:
    """A value that was refused has been replaced by its default, which must not be blamed in its turn."""
    more = Problems(problems.file, set(problems.found))
    describe_nodes(patch, Timing().rate, 1, more)
    blamed = {message.partition(":")[0] for _, message in problems.found}
    problems.found |= {(line, message) for line, message in more.found if message.partition(":")[0] not in blamed}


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


def _set_list(root: Item, path: Path | None, problems: Problems) -> SetList:
    parts = mapping_of(root, "a set list", problems, SET_LIST_KEYS)
    entries = list_of(parts["setlist"])
    if not 1 <= len(entries) <= limits.SONGS:
        raise problems.fatal(parts["setlist"].line, f"a set list has {len(entries)} songs. List 1 to {limits.SONGS}.")
    songs = _songs(entries, path.parent if path else Path(), problems)
    if len(songs) == len(entries):
        # The set's mappings reach each song that has their address. One that no song has is a mistake.
        addresses = [song.addresses() for song in songs]
        anywhere = {address for known in addresses for address in known}
        snapshots = {name: values for song in songs for name, values in song.snapshots.items()}
        for index, song in enumerate(songs):
            shared = read_mappings(
                parts.get("midi"), replace(song, snapshots=snapshots), anywhere - addresses[index], problems
            )
            songs[index] = replace(song, mappings=song.mappings + shared)
        require_room(problems.file, (describe_nodes(song, Timing().rate, 1) for song in songs))
    return SetList(*_title(parts, path, problems), path, tuple(songs), read_channel(parts.get("channel"), problems))


def _songs(entries: list[Item], folder: Path, problems: Problems) -> list[Patch]:
    """Those that are sound. A file is read once, however often it is listed."""
    read: dict[Path, Patch | None] = {}
    songs: list[Patch] = []
    for entry in entries:
        with noting(problems, entry, "song"):
            if (path := find_patch(path_text_of(entry), folder)) not in read:
                read[path] = None
                read[path] = from_text(read_text(path), path, may_be_set_list=False).songs[0]
            songs += filter(None, [read[path]])
        if sum(len(song.nodes) for song in songs) > limits.SET_NODES:
            cause = f"with this song, the set has more than {limits.SET_NODES} nodes, the limit"
            raise problems.fatal(entry.line, f"{cause}. Split the set.")
    return songs
