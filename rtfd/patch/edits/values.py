"""Edits to values, files, the tuning and titles."""

from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.common.text import quoted
from rtfd.params.address import Address
from rtfd.params.parameter import Action, AudioFile, Value
from rtfd.patch import arrange, edit
from rtfd.patch.edits.editing import Editing, checked_title, path_of, reference
from rtfd.patch.patch import Patch, Show
from rtfd.patch.tuning import EDO, SCALE_PARAMETERS, TEMPERAMENT, with_both_views
from rtfd.patch.value_text import put_entry_value, put_value
from rtfd.tuning.tuning import OWN_SCALE

_LONGEST_DESCRIPTION = 400


def set_value(editing: Editing, address: str, value: str) -> str:
    """Where it starts. `auto` leaves the choice to the node, where it has one."""
    parameter = editing.view.parameter(address)
    if isinstance(parameter, AudioFile) and value.strip().casefold() != "auto":
        return set_file(editing, address, value)
    if isinstance(parameter, Action) or not has_place(editing.show, editing.song, Address(address)):
        raise InputError(f"{address} is not kept in a file. Play it instead.")
    try:
        parsed = parameter.parse_first(value, editing.song.timing)
    except InputError as error:
        raise InputError(f"{address}: {error}") from None
    write_value(editing, editing.index, Address(address), parsed)
    editing.imposed.add(Address(address))
    return f"Set {address}"


def has_place(show: Show, song: Patch, address: Address) -> bool:
    """Whether a save would keep it. A freeze that is on would be on, and empty, at the next start."""
    owner = show.owner(address, song)
    if address.node in owner.nodes and address.name in owner.nodes[address.node].kind.holds:
        return False
    if address in SCALE_PARAMETERS and song.tuning.temperament == OWN_SCALE:
        return address in song.entry_values
    return address in song.entry_values or address in owner.written_values()


def write_value(editing: Editing, index: int, address: Address, value: Value) -> None:
    """Where a save would put it: in the song's entry if that sets it, or else in its node's file."""
    show, song = editing.show, editing.show.songs[index]
    if address in song.entry_values:
        if value != song.entry_values[address]:
            editing.write(show, put_entry_value(editing.text(show), index, address, value))
        return
    patch = show.owner(address, song)
    text, keys = editing.text(patch), ["nodes", address.node, address.name]
    if value is None:
        editing.write(patch, arrange.delete(text, keys) if edit.find(text, keys) else text)
    elif address in (TEMPERAMENT, EDO):
        for view, its in with_both_views({address: value}).items():
            text = text if its == patch.written_values()[view] else put_value(text, view, its, patch)
        editing.write(patch, text)
    elif value != patch.written_values()[address]:
        if address == "tempo" and not edit.find(text, ["tempo"]):
            text = arrange.put(text, ["tempo"], "120")
        editing.write(patch, put_value(text, address, value, patch))


def set_file(editing: Editing, address: str, file: str) -> str:
    target = Address(address)
    if not isinstance(parameter := editing.view.parameter(target), AudioFile):
        raise InputError(f"{target} does not name a file.")
    holder = editing.show if target in editing.song.entry_values else editing.having(target.node)
    written = reference(_chosen(editing, "response", file), path_of(holder).parent)
    write_value(editing, editing.index, target, parameter.parse(written, editing.song.timing))
    editing.imposed.add(target)
    return f"Choose the file of {target.node}"


def file_written(editing: Editing, patch: Patch, kind: str, file: str) -> str:
    return edit.spelled(reference(_chosen(editing, kind, file), path_of(patch).parent))


def _chosen(editing: Editing, kind: str, file: str) -> Path:
    if (path := editing.files(kind).get(file)) is None:
        raise InputError(f"There is no {kind} {quoted(file)} to choose. Upload it first.")
    return path


def set_tuning(
    editing: Editing,
    temperament: str | None = None,
    root: str | None = None,
    edo: int | None = None,
    scale: str | None = None,
    keymap: str | None = None,
) -> str:
    """These are the whole tuning, but for its reference pitch."""
    song = editing.song
    wanted = {
        "temperament": temperament and edit.spelled(temperament),
        "root": root and edit.spelled(root),
        "edo": None if edo is None else str(edo),
        "scale": scale and file_written(editing, song, "scale", scale),
        "keymap": keymap and file_written(editing, song, "keymap", keymap),
    }
    text = editing.text(song)
    for key, value in wanted.items():
        old = edit.find(text, ["tuning", key])
        if value and not edit.find(text, ["tuning"]):
            text = arrange.put(text, ["tuning"], {key: value})
        elif value and not (old and edit.in_flow(old) == value):
            text = arrange.put(text, ["tuning", key], value)
    for key in (it for it, value in wanted.items() if not value and edit.find(text, ["tuning", it])):
        text = arrange.delete(text, ["tuning", key])
    editing.write(song, text)
    editing.imposed.update(SCALE_PARAMETERS)
    return "Change the tuning"


def set_title(
    editing: Editing, name: str | None = None, description: str | None = None, part: str | None = None
) -> str:
    show = editing.set_list if part == "set" else editing.part(part)
    text = editing.text(show) if name is None else titled(editing.text(show), name)
    if description and description.strip():
        text = _put_text(text, "description", checked_title(description, _LONGEST_DESCRIPTION))
    elif description is not None and edit.find(text, ["description"]):
        text = arrange.delete(text, ["description"])
    editing.write(show, text)
    return f"{'Describe' if name is None else 'Rename'} {show.name}"


def titled(text: str, name: str) -> str:
    return _put_text(text, "name", checked_title(name))


def _put_text(text: str, key: str, words: str) -> str:
    old = edit.find(text, [key])
    if old and old.style in ("|", ">"):  # Its end is the start of the next line.
        text = arrange.delete(text, [key])
    return arrange.put(text, [key], edit.spelled(words))
