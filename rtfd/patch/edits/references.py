"""Whatever names a node or a file: following a new name, and going when it goes."""

from collections.abc import Callable, Iterator
from pathlib import Path

from rtfd.params.address import Address
from rtfd.params.file_name import FileName
from rtfd.patch import arrange, edit
from rtfd.patch.document import Item
from rtfd.patch.edits.editing import Editing, path_of, reference
from rtfd.patch.library import named_patches, real
from rtfd.patch.patch import Patch, SetList, Show
from rtfd.patch.reading import find_file, list_of, path_text_of

Keys = list[edit.Key]


def with_node_renamed(text: str, old: str, new: str) -> str:
    root = edit.root_of(text).value
    nodes: dict[str, Item] = root["nodes"].value
    wires = [root.get("out"), *(it.value.get(key) for it in nodes.values() for key in ("in", "sidechain"))]
    wires += [it.value["from"] for it in list_of(root.get("modulate"))]
    names = [it for wire in wires if wire for it in list_of(wire) or [wire] if Address(str(it.value)) == old]
    targets = [it for section in ("modulate", "midi") for _, it in _targets(text, section, old)]
    settings = [it for _, it in _in_snapshots(text, old)]
    return arrange.respell(
        text,
        [(it, edit.scalar(new)) for it in names] + [(it, _renamed(it.value, new)) for it in targets],
        [(nodes[old], edit.scalar(new))] + [(it, _renamed(it.key, new)) for it in settings],
    )


def without_node(text: str, node: str) -> str:
    """Its modulations, mappings and snapshot values."""

    def places(text: str) -> Iterator[Keys]:
        for index, entry in enumerate(list_of(edit.find(text, ["modulate"]))):
            if node in (Address(entry.value["from"].value), Address(entry.value["to"].value).node):
                yield ["modulate", index]
        yield from (keys for keys, _ in _targets(text, "midi", node))
        yield from (keys for keys, _ in _in_snapshots(text, node))

    return without(text, places)


def without(text: str, places: Callable[[str], Iterator[Keys]]) -> str:
    """A mapping goes with its last target."""
    while keys := next(places(text), None):
        is_last = keys[2:3] == ["to"] and keys[0] == "midi" and len(list_of(edit.find(text, keys[:3]))) == 1
        text = arrange.delete(text, keys[:2] if is_last else keys, everywhere=True)
    return text


def follow_in_set(editing: Editing, patch: Patch, old: str, new: str | None) -> None:
    """What a set list says of a node that has been renamed, or with no `new` removed."""
    if not isinstance(show := editing.show, SetList):
        return
    text, file, address = editing.text(show), path_of(patch), Address.of(old, "bypass")
    for index, song in enumerate(show.songs):
        keys: Keys = ["setlist", index, "set"]
        for key in (it for it in song.entry_values if it.node == old and path_of(show.owner(address, song)) == file):
            if new:
                text = arrange.rename_key(text, [*keys, key], _renamed(key, new))
            else:
                text = arrange.delete(text, keys if len(edit.item_at(text, keys).value) == 1 else [*keys, key])
    others = {it for other in show.patches if path_of(other) != file for it in other.addresses()}
    own = patch.addresses()

    def targets(text: str, are_shared: bool) -> Iterator[tuple[Keys, Item]]:
        found = _targets(text, "midi", old)
        return (it for it in found if (name := Address(it[1].value)) in own and (name in others) == are_shared)

    if not new:
        text = without(text, lambda text: (keys for keys, _ in targets(text, False)))
    else:
        text = arrange.respell(text, [(it, _renamed(it.value, new)) for _, it in targets(text, False)])
        for keys, item in list(targets(text, True)):  # Other songs still need the old address.
            listed = [edit.in_flow(it) for it in list_of(edit.find(text, keys[:3]))]
            text = arrange.put(text, keys[:3], list(dict.fromkeys([*listed, _renamed(item.value, new)])))
    editing.write(show, text)


def song_reference(file: Path, folder: Path, unsaved: list[Path]) -> str:
    """A patch that has a name is listed by it, so that a shipped one gives way to the user's copy."""
    name, named = file.stem.casefold(), named_patches(unsaved)
    has_name = name in named and real(named[name]) == real(file) and not (folder / name).is_file()
    return edit.spelled(name if has_name else reference(file, folder))


def relocated(text: str, show: Show, folder: Path, unsaved: list[Path]) -> str:
    """For a copy in another folder, which must find the same files."""
    root, old = edit.root_of(text).value, path_of(show).parent
    if real(folder) == old:
        return text
    files: list[Item | None] = [edit.find(text, ["tuning", key]) for key in ("scale", "keymap")]
    songs: list[tuple[Item, Patch]] = []
    if isinstance(show, SetList):
        songs += [(root[key], it) for key, it in (("before", show.before), ("after", show.after)) if it]
        for index, (entry, song) in enumerate(zip(list_of(root["setlist"]), show.songs, strict=True)):
            songs.append((entry.value["song"] if isinstance(entry.value, dict) else entry, song))
            named = (address for address, it in song.entry_values.items() if isinstance(it, FileName))
            files += [edit.find(text, ["setlist", index, "set", address]) for address in named]
    else:
        for spec in show.nodes.values():
            named_keys = (key for key, it in spec.values.items() if isinstance(it, FileName))
            files += [edit.find(text, ["nodes", spec.name, key]) for key in named_keys]
    values = [(it, edit.spelled(reference(find_file(old, path_text_of(it)), folder))) for it in files if it]
    return arrange.respell(text, values + [(it, song_reference(path_of(song), folder, unsaved)) for it, song in songs])


def _targets(text: str, section: str, node: str) -> Iterator[tuple[Keys, Item]]:
    for index, entry in enumerate(list_of(edit.find(text, [section]))):
        for place, target in enumerate(list_of(entry.value["to"])):
            if (address := Address(target.value)).node == node and address.name:
                yield [section, index, "to", place], target


def _in_snapshots(text: str, node: str) -> Iterator[tuple[Keys, Item]]:
    snapshots = edit.find(text, ["snapshots"])
    for name, snapshot in snapshots.value.items() if snapshots else ():
        for key, item in () if snapshot.is_empty else snapshot.value.items():
            if Address(key).node == node and Address(key).name:
                yield ["snapshots", name, key], item


def _renamed(address: str, node: str) -> str:
    return edit.scalar(f"{node}.{address.strip().partition('.')[2]}")
