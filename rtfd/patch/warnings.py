"""What is allowed in a show, but will probably not do what was meant."""

from collections.abc import Iterable, Iterator

from rtfd.common import limits
from rtfd.common.text import quoted
from rtfd.params.parameter import Action, Switch
from rtfd.patch.patch import GLOBALS, Mapping, Patch, SetList, Show

_MOST_NAMED = 3


def warnings_of(show: Show) -> list[str]:
    warnings = [it for patch in show.patches for it in patch.tuning.warnings]
    names = {it.source.port.casefold() for patch in show.patches for it in patch.mappings if it.source.port}
    if len(names) > limits.PORT_NAMES:
        cause = f"the mappings name {len(names)} ports, and those past the limit of {limits.PORT_NAMES} may be ignored"
        warnings.append(f"{show.path or show.name}: warning: {cause}. Name fewer.")
    if isinstance(show, SetList):
        warnings += [*_hidden_nodes(show), *_stranded_controls(show)]
    return list(dict.fromkeys(warnings))


def songs_named(songs: Iterable[Patch]) -> str:
    """For a message, which a long set must not swamp."""
    names = list(dict.fromkeys(quoted(song.name) for song in songs))
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else "")


def _hidden_nodes(show: SetList) -> Iterator[str]:
    for key, outer in (("before", show.before), ("after", show.after)):
        for song in show.songs:
            if outer and (names := [quoted(name) for name in song.nodes if name in outer.nodes]):
                yield (
                    f"{song.path}: warning: the set's '{key}', {outer.path}, also has a node named {', '.join(names)}. "
                    "While this song plays, that name means the song's node. Rename one to reach both."
                )


def _stranded_controls(show: SetList) -> Iterator[str]:
    """A master control keeps its value from song to song, but a song's mapping ends with the song."""
    always = {address for patch in show.outer for address in _turnable(patch)}
    reaches = [_turnable(song) | always | song.entry_values.keys() for song in show.songs]
    for song in show.songs:
        for address in dict.fromkeys(it.address for it in song.mappings if _outlasts_song(it)):
            if helpless := [other for other, reach in zip(show.songs, reaches, strict=True) if address not in reach]:
                yield (
                    f"{song.path}: warning: this song maps a control to {address}, which stays where the song leaves "
                    f"it, and nothing turns it back in {songs_named(helpless)}. "
                    "Move the mapping to the set list, or map a node of the song instead."
                )


def _turnable(patch: Patch) -> set[str]:
    return {it.address for it in patch.mappings if it.switch != "hold"}


def _outlasts_song(mapping: Mapping) -> bool:
    """A switch that is held lets go in any song."""
    parameter = GLOBALS.get(mapping.address)
    if parameter is None or mapping.address.node != "host" or isinstance(parameter, Action):
        return False
    is_key_to_switch = mapping.source.kind == "note" and isinstance(parameter, Switch) and not mapping.switch
    if mapping.switch == "momentary" or is_key_to_switch:
        return bool(mapping.ends[0] != parameter.default)
    return mapping.switch != "hold"
