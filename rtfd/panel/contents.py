"""What there is to edit: a show's wiring, mappings, snapshots and tuning, and the patches and node types to choose."""

import functools
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.common.stamps import Stamp, stamp_of
from rtfd.effect.node import AudioNode, Instrument, Modulator, Node
from rtfd.live.editor import Editor
from rtfd.nodes import built_in_types, node_types
from rtfd.panel.layout import Json, family_of
from rtfd.params.address import Address
from rtfd.params.parameter import AudioFile, written_form
from rtfd.patch import edit
from rtfd.patch.change import in_view
from rtfd.patch.edits.editing import path_of
from rtfd.patch.edits.mappings import mappings_in
from rtfd.patch.edits.routes import OUTPUT, Routes
from rtfd.patch.library import is_shipped, real, user_folder
from rtfd.patch.load import read_text
from rtfd.patch.patch import Patch, SetList, Show
from rtfd.patch.reading import find_file, list_of, path_text_of
from rtfd.patch.uploads import KINDS, choosable
from rtfd.tuning.tuning import TEMPERAMENTS, Tuning


def describe_texts(editor: Editor, show: Show, song: Patch) -> Json:
    """Topics. Raises InputError if a file cannot be read just now."""
    parts: dict[str, Show | None] = {"song": song}
    if isinstance(show, SetList):
        parts |= {"set": show, "before": show.before, "after": show.after}
    texts = {part: editor.drafts.text(path_of(it)) for part, it in parts.items() if it and it.path}
    view = in_view(show, song)
    return {
        "wiring": {part: _wiring(text, it) for part, text in texts.items() if isinstance(it := parts[part], Patch)},
        "mappings": [it for part, text in texts.items() for it in _mappings(text, part, view)],
        "snapshots": [
            {"name": name, "values": {address: written_form(it) for address, it in values.items()}}
            for name, values in song.snapshots.items()
        ],
        "files": {"show": _file(show), "songs": [_file(it) for it in show.songs]},
        "scale": {
            "name": song.tuning.name,
            "written": _scale(texts["song"], song) if texts else {},
            "temperaments": list(TEMPERAMENTS),
        },
    }


def describe_pitches(tuning: Tuning) -> Json:
    """Cents are from equal temperament at the same reference pitch."""
    frequencies, a4 = tuning.table, tuning.a4
    cents = (hertz and 1200 * math.log2(hertz / a4) - 100 * (key - 69) for key, hertz in enumerate(frequencies))
    return {
        "hertz": [it and float(f"{it:.7g}") for it in frequencies],
        "cents": [it if it is None else round(it, 2) + 0.0 for it in cents],
    }


def list_patches(editor: Editor) -> list[Json]:
    drafts, found = editor.drafts.by_path, []
    for key, path in editor.patches().items():
        about = _about(drafts[path].text, path) if path in drafts else _about_file(path, stamp_of(path))
        found.append({"patch": key, "origin": _origin(path)} | about)
    return found


def list_types() -> list[Json]:
    return [
        {
            "type": name,
            "family": family_of(kind),
            "summary": kind.summary(),
            "isAudio": issubclass(kind, AudioNode),
            "isInstrument": issubclass(kind, Instrument),
            "isModulator": issubclass(kind, Modulator),
            "takesFile": any(isinstance(it, AudioFile) for it in kind.parameters.values()),
        }
        for name, kind in sorted(node_types().items(), key=lambda it: family_of(it[1]))
    ]


def list_files(song: Patch, kind: str) -> Json:
    return {"files": list(choosable(song, kind)), "suffixes": KINDS[kind].suffixes, "largest": KINDS[kind].largest}


def _wiring(text: str, patch: Patch) -> Json:
    routes = Routes(text, patch)
    return {
        "order": routes.order,
        "inputs": {name: it for name, it in routes.inputs.items() if name != OUTPUT},
        "sidechains": routes.sides,
        "out": routes.inputs[OUTPUT],
        "modulations": [{"from": it.source, "to": it.address, "depth": str(it.depth)} for it in patch.modulations],
    }


def _mappings(text: str, part: str, view: Patch) -> list[Json]:
    found = []
    for name, entry in mappings_in(text, part).items():
        fields = entry.plain() | {"to": [it.value.strip().casefold() for it in list_of(entry.value["to"])]}
        travel = None
        with suppress(InputError):  # A set's mapping may be for another song.
            view.parameter(fields["to"][0])
            travel = [written_form(it) for it in view.travel(Address(fields["to"][0]))]
        found.append({"mapping": name, "part": part, "fields": fields, "travel": travel})
    return found


def _scale(text: str, song: Patch) -> Json:
    """What its `tuning` says, with each file under the name by which it can be chosen."""
    tuning = edit.find(text, ["tuning"])
    written = tuning.plain() if tuning else {}
    for kind in ("scale", "keymap"):
        if tuning and kind in written:
            path = real(find_file(path_of(song).parent, path_text_of(tuning.value[kind])))
            written[kind] = next((name for name, it in choosable(song, kind).items() if real(it) == path), path.name)
    return written


def _file(show: Show) -> Json | None:
    return show.path and {"file": show.path.name, "origin": _origin(path_of(show))}  # type: ignore[return-value]


def _origin(path: Path) -> str:
    return "shipped" if is_shipped(path) else "user" if path.parent == real(user_folder()) else "other"


@functools.lru_cache(maxsize=4096)
def _about_file(path: Path, stamp: Stamp) -> Json:
    try:
        return _about(read_text(path) if path.is_file() else "", path)
    except InputError:
        return _about("", path)


def _about(text: str, path: Path) -> Json:
    """Without loading it, which may compile an effect."""
    parts: Mapping[str, object] = {}
    with suppress(InputError):
        parts = plain if isinstance(plain := edit.root_of(text).plain(), dict) else {}
    nodes = parts.get("nodes")
    written = (it.get("type") for it in nodes.values() if isinstance(it, dict)) if isinstance(nodes, dict) else ()
    types = list(dict.fromkeys(str(it).casefold() for it in written))
    kinds: list[type[Node]] = [built_in_types()[it] for it in types if it in built_in_types()]
    families = [family_of(it) for it in kinds if issubclass(it, AudioNode)]
    family = min(families, key=lambda it: (it != "instruments", it == "routing"), default="other")
    return {
        "name": str(parts.get("name") or path.stem)[:200],
        "summary": str(parts.get("description") or "")[:400],
        "family": "sets" if "setlist" in parts else family,
        "types": types,
    }
