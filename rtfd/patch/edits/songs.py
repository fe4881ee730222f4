"""Edits to a set list."""

from collections.abc import Iterator
from pathlib import Path

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.params.address import Address
from rtfd.patch import arrange, edit
from rtfd.patch.edits.editing import Editing, path_of
from rtfd.patch.edits.references import Keys, song_reference, without
from rtfd.patch.edits.values import titled
from rtfd.patch.library import user_folder
from rtfd.patch.patch import GLOBALS, Patch
from rtfd.patch.reading import list_of

EMPTY_PATCH = "nodes: {}\n"


def make_set(editing: Editing, name: str) -> str:
    """The song that is playing is its first."""
    first = song_reference(path_of(editing.song), user_folder(), list(editing.unsaved))
    editing.root = editing.new_file(name, f"setlist:\n  - {first}\n")
    return f"Make the set list {name}"


def add_song(editing: Editing, patch: str | None = None, name: str | None = None, to: int | None = None) -> str:
    """One that exists, or else a new and empty one with that name."""
    show = editing.set_list
    file = editing.new_file(name or "Untitled", EMPTY_PATCH) if patch is None else chosen_patch(editing, patch)
    entry = song_reference(file, path_of(show).parent, [*editing.unsaved, *editing.texts])
    editing.write(show, arrange.insert(editing.text(show), "setlist", None if to is None else max(to, 0), None, entry))
    return f"Add the song {name or file.stem}"


def add_part(editing: Editing, part: str) -> str:
    """An empty `before` or `after`."""
    show = editing.set_list
    if {"before": show.before, "after": show.after}.get(part, show) is not None:
        raise InputError(f"This set cannot be given another {quoted(part)}. Add effects to the one that it has.")
    file = editing.new_file(f"{show.name[:60]} {part}", EMPTY_PATCH)
    entry = song_reference(file, path_of(show).parent, [*editing.unsaved, *editing.texts])
    editing.write(show, arrange.put(editing.text(show), [part], entry))
    return f"Add effects {part} every song"


def move_song(editing: Editing, index: int, title: str, to: int) -> str:
    _song_at(editing, index, title)
    editing.write(editing.set_list, arrange.move(editing.text(editing.show), "setlist", index, to))
    return f"Move {title}"


def rename_song(editing: Editing, index: int, title: str, name: str) -> str:
    """Its file keeps its name, since other sets may list it."""
    song = _song_at(editing, index, title)
    editing.write(song, titled(editing.text(song), name))
    return f"Rename {title}"


def remove_song(editing: Editing, index: int, title: str) -> str:
    """The set's mappings to what only that song had go with it. Its file stays."""
    show = editing.set_list
    _song_at(editing, index, title)
    if len(show.songs) == 1:
        raise InputError("A set list needs a song. Add another before you remove this one.")
    others = [it for place, it in enumerate(show.patches) if place != index]
    addresses = {*GLOBALS, *(it for patch in others for it in patch.addresses())}
    snapshots = {it.casefold() for patch in others[: len(show.songs) - 1] for it in patch.snapshots}

    def places(text: str) -> Iterator[Keys]:
        for number, entry in enumerate(list_of(edit.find(text, ["midi"]))):
            if "snapshot" in entry.value and entry.value["snapshot"].value.strip().casefold() not in snapshots:
                yield ["midi", number]
            for place, target in enumerate(list_of(entry.value["to"])):
                if Address(target.value) not in addresses:
                    yield ["midi", number, "to", place]

    editing.write(show, without(arrange.delete(editing.text(show), ["setlist", index]), places))
    return f"Remove {title} from the set"


def with_song_replaced(editing: Editing, song: Patch, file: Path) -> str:
    """The set's text, with another file in each entry for a song."""
    show, text = editing.set_list, editing.text(editing.show)
    entries = zip(list_of(edit.find(text, ["setlist"])), show.songs, strict=True)
    items = (it.value["song"] if it.depth else it for it, its in entries if path_of(its) == path_of(song))
    return arrange.respell(text, [(it, song_reference(file, path_of(show).parent, [file])) for it in items])


def chosen_patch(editing: Editing, name: str) -> Path:
    if name not in (patches := editing.patches()):
        raise InputError(f"There is no patch named {quoted(name)}. {nearest(name, patches)}")
    return patches[name]


def _song_at(editing: Editing, index: int, title: str) -> Patch:
    songs = editing.show.songs
    if not (0 <= index < len(songs) and songs[index].name == title):
        raise InputError(f"The set has been changed elsewhere, and {quoted(title)} is not there now. Look again.")
    return songs[index]
