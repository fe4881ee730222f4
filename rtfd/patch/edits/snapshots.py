"""Edits to a song's snapshots."""

from collections.abc import Iterator

from rtfd.common.errors import InputError
from rtfd.common.text import quoted
from rtfd.params.address import Address
from rtfd.params.parameter import Value, written_form
from rtfd.patch import arrange, edit
from rtfd.patch.controls import snapshot_named
from rtfd.patch.edits.editing import Editing, checked_title, path_of
from rtfd.patch.edits.references import Keys, without
from rtfd.patch.patch import SetList
from rtfd.patch.reading import list_of
from rtfd.patch.value_text import rounded


def add_snapshot(editing: Editing, name: str) -> str:
    name, values = _new_name(editing, name), _present(editing, {})
    text = arrange.insert(
        _with_others_kept(editing, values, ""), "snapshots", None, edit.spelled(name), _written(values)
    )
    editing.write(editing.song, text)
    editing.made = name
    return f"Add the snapshot {name}"


def update_snapshot(editing: Editing, snapshot: str) -> str:
    name = snapshot_named(editing.song, snapshot)
    old = editing.song.snapshots[name]
    values = _present(editing, old)
    text = _with_others_kept(editing, values, name)
    for address, value in values.items():
        text = text if old.get(address) == value else _put(text, name, address, value)
    editing.write(editing.song, text)
    return f"Update the snapshot {name}"


def rename_snapshot(editing: Editing, snapshot: str, name: str) -> str:
    song, old = editing.song, snapshot_named(editing.song, snapshot)
    editing.made = name = _new_name(editing, name, old)
    editing.write(song, arrange.rename_key(editing.text(song), ["snapshots", old.casefold()], edit.spelled(name)))
    for show in (song, editing.show):
        text = editing.text(show)
        if show is song or not _is_in_other_songs(editing, old):
            named = [(edit.item_at(text, [*keys, "snapshot"]), edit.spelled(name)) for keys in _mappings(text, old)]
            text = arrange.respell(text, named)
        elif name.casefold() != old.casefold():
            for keys in list(_mappings(text, old)):
                entry = {key: edit.in_flow(it) for key, it in edit.item_at(text, keys).value.items()}
                text = arrange.insert(text, "midi", None, None, entry | {"snapshot": edit.spelled(name)})
        editing.write(show, text)
    return f"Rename the snapshot {old} to {name}"


def move_snapshot(editing: Editing, snapshot: str, to: int) -> str:
    name = snapshot_named(editing.song, snapshot)
    editing.write(editing.song, arrange.move(editing.text(editing.song), "snapshots", name.casefold(), to))
    return f"Move the snapshot {name}"


def remove_snapshot(editing: Editing, snapshot: str) -> str:
    song, name = editing.song, snapshot_named(editing.song, snapshot)
    editing.write(song, arrange.delete(editing.text(song), ["snapshots", name.casefold()]))
    for show in (song,) if _is_in_other_songs(editing, name) else (song, editing.show):
        editing.write(show, without(editing.text(show), lambda text: _mappings(text, name)))
    return f"Remove the snapshot {name}"


def _present(editing: Editing, own: dict[Address, Value]) -> dict[Address, Value]:
    """Each switch of an effect, each knob that is off its default, and what any snapshot sets."""
    song, values = editing.song, {}
    start = song.written_values()
    named = {it for snapshot in song.snapshots.values() for it in snapshot if it in start}
    for address in map(Address, dict.fromkeys([*own, *start])):
        parameter, value = song.parameter(address), editing.values.get(address, own.get(address, start.get(address)))
        is_node = address.node in song.nodes and address.name
        is_set = value != start.get(address) or (is_node and (value != parameter.default or address.name == "bypass"))
        is_hold = is_node and address.name in song.nodes[address.node].kind.holds
        if parameter.live and value is not None and (address in own or address in named or (is_set and not is_hold)):
            values[address] = rounded(value)
    return values


def _with_others_kept(editing: Editing, values: dict[Address, Value], name: str) -> str:
    """A snapshot that leaves a knob out has the node's value. If that was edited for this one, it keeps the old."""
    song = editing.song
    text, start = editing.text(song), song.written_values()
    for other, its in song.snapshots.items():
        for address in values if other != name else ():
            is_edited = (old := editing.saved.get(address, song.parameter(address).default)) != start.get(address, old)
            if is_edited and old is not None and address not in its and Address.of(address.node, "bypass") in its:
                text = _put(text, other, address, old)
    return text


def _put(text: str, name: str, address: Address, value: Value) -> str:
    keys = ["snapshots", name.casefold()]
    if edit.find(text, keys) is None:
        return arrange.put(text, keys, _written({address: value}))
    return arrange.put(text, [*keys, address], written_form(value))


def _written(values: dict[Address, Value]) -> dict[str, str]:
    return {edit.scalar(address): written_form(value) for address, value in values.items()}


def _new_name(editing: Editing, name: str, old: str = "") -> str:
    name = checked_title(name)
    if name == "<<" or name.casefold() in (it.casefold() for it in editing.song.snapshots if it != old):
        raise InputError(f"The name {quoted(name)} is taken. Choose another for the snapshot.")
    return name


def _is_in_other_songs(editing: Editing, name: str) -> bool:
    others = (it for it in editing.show.songs if path_of(it) != path_of(editing.song))
    is_named = (it.casefold() == name.casefold() for song in others for it in song.snapshots)
    return isinstance(editing.show, SetList) and any(is_named)


def _mappings(text: str, name: str) -> Iterator[Keys]:
    for index, entry in enumerate(list_of(edit.find(text, ["midi"]))):
        if "snapshot" in entry.value and entry.value["snapshot"].value.strip().casefold() == name.casefold():
            yield ["midi", index]
