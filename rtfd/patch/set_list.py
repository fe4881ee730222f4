"""A set list: its entries, the patches before and after them, and what they all share."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.stamps import stamp_of
from rtfd.common.text import quoted
from rtfd.params.address import Address
from rtfd.params.file_name import FileName
from rtfd.params.parameter import Action, Value
from rtfd.params.units import Timing
from rtfd.patch.change import in_view, with_values
from rtfd.patch.controls import check_one_scale, read_channel, read_mappings
from rtfd.patch.describe import describe_nodes, require_room, too_large
from rtfd.patch.document import Item, Problems
from rtfd.patch.library import find_patch
from rtfd.patch.midi_out import read_midi_out
from rtfd.patch.patch import Mapping, Patch, SetList
from rtfd.patch.reading import list_of, located, mapping_of, noting, path_text_of, value_of

OUTER_KEYS = ("before", "after")
SET_LIST_KEYS = ("rtfd", "name", "description", "setlist", *OUTER_KEYS, "channel", "midi", "midi_out")
ENTRY_KEYS = ("song", "tempo", "set")
_MOST_FAULTY_BYTES = 1 << 15  # Songs that are refused count toward no other limit.

T = TypeVar("T")


def read_set_list(
    parts: dict[str, Item],
    blank: SetList,
    read_patch: Callable[[Path, str], Patch],
    problems: Problems,
    unsaved: Collection[Path],
) -> SetList:
    """`blank` has the name and the path. `read_patch` is told what the patch is to be, for its errors."""
    entries = list_of(parts["setlist"])
    if not 1 <= len(entries) <= limits.SONGS:
        raise problems.fatal(parts["setlist"].line, f"a set list has {len(entries)} songs. List 1 to {limits.SONGS}.")
    folder = blank.path.parent if blank.path else Path()
    files = _Files(folder, read_patch, problems, unsaved)
    outer = {key: files.read(parts[key], key) for key in OUTER_KEYS if key in parts and not parts[key].is_empty}
    listed = [_entry_parts(entry, problems) for entry in entries]
    songs = [files.read(it["song"], "song", is_as_written=len(it) == 1) if "song" in it else None for it in listed]
    midi_out = read_midi_out(parts.get("midi_out"), problems)
    sending = {id(song): replace(song, midi_out=song.midi_out + midi_out) for song in songs if song}
    show = replace(
        blank,
        songs=tuple(sending[id(song)] for song in songs if song),
        channel=read_channel(parts.get("channel"), problems),
        before=outer.get("before"),
        after=outer.get("after"),
    )
    if None in (*songs, *outer.values()):
        return show
    if show.before and show.after and (shared := [it for it in show.after.nodes if it in show.before.nodes]):
        cause = f"'before' and 'after' both have a node named {quoted(shared[0])}, so its addresses would be unclear"
        problems.add(parts["after"].line, f"{cause}. Rename one.")
    for index, entry in enumerate(listed):
        show = _with_entry(show, index, entry, folder, problems)
    show = _with_mappings(show, parts.get("midi"), problems)
    problems.raise_if_any()
    require_room(problems.file, _each_once(show.patches, lambda it: describe_nodes(it, Timing().rate, None)))
    return show


def _each_once(patches: Iterable[Patch], work: Callable[[Patch], T]) -> Iterator[T]:
    """A result for each patch, worked out once for one that is listed many times."""
    done: dict[int, T] = {}
    for patch in patches:
        if id(patch) not in done:
            done[id(patch)] = work(patch)
        yield done[id(patch)]


class _Files:
    """A file is read once, however often it is listed."""

    def __init__(
        self, folder: Path, read_patch: Callable[[Path, str], Patch], problems: Problems, unsaved: Collection[Path]
    ) -> None:
        self._folder, self._read_patch, self._problems = folder, read_patch, problems
        self._read: dict[Path, Patch | None] = {}
        self._unsaved = unsaved
        self._nodes = self._bytes = self._faulty_bytes = 0

    def read(self, item: Item, key: str, is_as_written: bool = True) -> Patch | None:
        """None if it is not sound. An entry that sets values may make its song smaller, so that one counts later."""
        if self._faulty_bytes > _MOST_FAULTY_BYTES:
            raise self._problems.fatal(item.line, "the songs from here on were not checked. Mend those above first.")
        patch = None
        with noting(self._problems, item, key):
            if (path := find_patch(path_text_of(item), self._folder, self._unsaved)) not in self._read:
                self._read[path] = None
                self._read[path] = self._counting_faults(path, key)
            patch = self._read[path]
        self._nodes += len(patch.nodes) if patch else 0
        if self._nodes > limits.SET_NODES:
            cause = f"with this song, the set has more than {limits.SET_NODES} nodes, the limit"
            raise self._problems.fatal(item.line, f"{cause}. Split the set.")
        self._bytes += patch.size_in_bytes if patch and is_as_written else 0
        if self._bytes > limits.DELAY_BYTES:
            raise self._problems.fatal(item.line, too_large(f"together with {quoted(path_text_of(item))}, the set's"))
        return patch

    def _counting_faults(self, path: Path, key: str) -> Patch:
        try:
            return self._read_patch(path, key)
        except InputError:
            self._faulty_bytes += stamp[1] if (stamp := stamp_of(path)) else 0
            raise


def _entry_parts(entry: Item, problems: Problems) -> dict[str, Item]:
    if not isinstance(entry.value, dict):
        return {"song": entry}
    parts = mapping_of(entry, "an entry of a set list", problems, ENTRY_KEYS)
    if "song" not in parts and len(parts) == len(entry.value):
        problems.add(entry.line, "this entry needs 'song', as in {song: leslie, tempo: 72}.")
    return parts


def _with_entry(show: SetList, index: int, parts: dict[str, Item], folder: Path, problems: Problems) -> SetList:
    song = show.songs[index]
    settings = mapping_of(parts.get("set"), "'set'", problems, example="echo.mix: 50%")
    if "tempo" in parts and "tempo" in settings:
        problems.add(settings["tempo"].line, "this entry gives its tempo twice. Keep one.")
    settings |= {"tempo": parts["tempo"]} if "tempo" in parts else {}
    if not settings:
        return show
    if (count := sum(Address(it).node not in song.nodes for it in settings)) > limits.ENTRY_VALUES:
        cause = f"this entry sets {count} addresses outside its song, and the limit is {limits.ENTRY_VALUES}"
        raise problems.fatal(parts["set"].line, f"{cause}. Write what the songs share in 'before' or 'after'.")
    view, values = in_view(show, song), dict[Address, Value]()
    for key in sorted(settings, key=lambda it: it != "tempo"):  # Note values are checked at the entry's tempo.
        address = Address(key)
        with noting(problems, settings[key], "tempo" if key == "tempo" else "set"):
            values[address] = located(_value(settings[key], address, song, view), folder)
            view = with_values(view, {key: values[address]}) if key == "tempo" else view
    if not values:
        return show
    with noting(problems, parts.get("set", parts["song"]), "set"):
        values = check_one_scale(values)
    written = song.written_values()
    named = (it.path for it in values.values() if isinstance(it, FileName) and it.path)
    song = replace(
        with_values(song, {address: it for address, it in values.items() if address in written}),
        entry_values=values,
        other_files=(*song.other_files, *named),
    )
    outside = [(address, it) for address, it in values.items() if address.node not in song.nodes]
    touched = (_touched(it, outside) for it in (show.before, show.after) if it)
    if not all(_fits(it, settings, problems) for it in (song, *touched)):
        return show
    before, after = (it and _reaching(it, outside) for it in (show.before, show.after))
    return replace(show, songs=(*show.songs[:index], song, *show.songs[index + 1 :]), before=before, after=after)


def _value(item: Item, address: Address, song: Patch, view: Patch) -> Value:
    parameter = view.parameter(address)
    if isinstance(parameter, Action):
        raise InputError(f"{address} is an action, and has no value to start at. Remove it.")
    if not parameter.live and address.node not in song.nodes:
        raise InputError(f"{address} is fixed while a patch plays, and its node outlasts the song. Write it there.")
    try:
        return value_of(item, parameter, view.timing)
    except InputError as error:
        raise InputError(str(error) if address == "tempo" else f"{address}: {error}") from None


def _own(patch: Patch, values: list[tuple[Address, Value]]) -> tuple[tuple[Address, Value], ...]:
    return tuple(it for it in values if it[0].name and it[0].node in patch.nodes)


def _reaching(patch: Patch, values: list[tuple[Address, Value]]) -> Patch:
    return replace(patch, set_by_entries=patch.set_by_entries + _own(patch, values))


def _touched(patch: Patch, values: list[tuple[Address, Value]]) -> Patch:
    """Only the nodes that these values reach. To check all of `before` for each entry would be slow."""
    own = _own(patch, values)
    nodes = {address.node: patch.nodes[address.node] for address, _ in own}
    swings = tuple(it for it in patch.modulations if it.address.node in nodes)
    return replace(patch, nodes=nodes, modulations=swings, mappings=(), snapshots={}, set_by_entries=own)


def _fits(patch: Patch, settings: dict[str, Item], problems: Problems) -> bool:
    """The patch was sound without the entry, so the entry's line takes the blame."""
    first = min(it.line for it in settings.values())
    lines = {name: {"": first} for name in patch.nodes}
    for key, item in settings.items():
        lines.get(Address(key).node, {})[Address(key).name] = item.line
    nodes = {name: replace(spec, lines=lines[name]) for name, spec in patch.nodes.items()}
    found = Problems(problems.file)
    describe_nodes(replace(patch, nodes=nodes), Timing().rate, None, found)
    for line, message in found.found:
        problems.add(line, message)
    return not found.found


def _target_of(entry: Item) -> Item | None:
    return entry.value.get("to") if isinstance(entry.value, dict) else None


def _with_mappings(show: SetList, item: Item | None, problems: Problems) -> SetList:
    """The set's mappings reach each patch that has their address. One that none has is a mistake."""
    if not list_of(item):
        return show
    distinct = {id(song): song for song in show.songs}.values()
    snapshots = {name: values for song in distinct for name, values in song.snapshots.items()}
    targets = {Address(str(it.value)) for entry in list_of(item) for it in list_of(_target_of(entry))}
    views = {id(song): replace(in_view(show, song), snapshots=snapshots) for song in distinct}
    having = {key: {it for it in targets if view.has(it)} for key, view in views.items()}
    anywhere, outside = set[str]().union(*having.values()), dict[Mapping, None]()

    def mapped(song: Patch) -> Patch:
        shared = read_mappings(item, views[id(song)], anywhere - having[id(song)], problems)
        outside.update(dict.fromkeys(it for it in shared if show.owner(it.address, song) is not song))
        return replace(
            song, mappings=song.mappings + tuple(it for it in shared if show.owner(it.address, song) is song)
        )

    songs = list(_each_once(show.songs, mapped))
    before, after = (
        patch and replace(patch, mappings=(*patch.mappings, *(it for it in outside if it.address.node in patch.nodes)))
        for patch in (show.before, show.after)
    )
    return replace(show, songs=tuple(songs), before=before, after=after)
