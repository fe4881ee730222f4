"""The same patch with other values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from rtfd.common.errors import InputError
from rtfd.common.text import quoted
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Value
from rtfd.params.units import Quantity
from rtfd.patch.patch import GLOBALS, Patch, SetList, Show
from rtfd.patch.tuning import with_both_views


def with_values(patch: Patch, values: Mapping[str, Value]) -> Patch:
    """A patch that starts at these checked values."""
    nodes, tempo, others = dict(patch.nodes), patch.tempo, dict(patch.host_values)
    for written, value in with_both_views(values).items():
        address = Address(written)
        if address.node in nodes and address.name:
            spec = nodes[address.node]
            nodes[address.node] = replace(spec, values=spec.values | {address.name: value})
        elif address == "tempo" and isinstance(value, Quantity):
            tempo = value
        else:
            others[address] = value
    return replace(patch, nodes=nodes, tempo=tempo, host_values=others)


def with_patches(show: Show, patches: Iterable[Patch]) -> Show:
    """They are in the order of `show.patches`."""
    rest = iter(patches)
    if not isinstance(show, SetList):
        return next(rest)
    songs = tuple(islice(rest, len(show.songs)))
    return replace(show, songs=songs, before=show.before and next(rest), after=show.after and next(rest))


def in_view(show: Show, song: Patch) -> Patch:
    """For looking addresses up: a song, with those nodes of `before` and `after` that its own do not hide."""
    outer = {name: spec for patch in show.outer for name, spec in patch.nodes.items()}
    return replace(song, nodes=outer | song.nodes) if outer else song


def with_settings(show: Show, settings: Sequence[str], option: str = "--set") -> Show:
    return with_patches(show, map(with_values, show.patches, read_settings(show, settings, option)))


def read_settings(show: Show, settings: Sequence[str], option: str = "--set") -> list[dict[str, Value]]:
    """For each of `show.patches`, the values of those `node.parameter=VALUE` settings whose address it has."""
    found: list[dict[str, Value]] = [{} for _ in show.patches]
    for setting in settings:
        name, equals, written = setting.partition("=")
        address = Address(name)
        try:
            if not equals:
                raise InputError("has no '='. Write it as node.parameter=VALUE.")
            for index in _having(show, address) or range(len(show.songs)):
                patch = with_values(show.patches[index], found[index])
                if isinstance(parameter := in_view(show, patch).parameter(address), Action):
                    raise InputError(f"{address} is an action, and has no value to start at. Leave it out.")
                found[index][address] = patch.located(parameter.parse_first(written, patch.timing))
        except InputError as error:
            raise InputError(f"{option} {quoted(setting)}: {error}") from None
    return found


def _having(show: Show, address: Address) -> list[int]:
    is_for_songs = address in GLOBALS or all(address.node in song.nodes for song in show.songs)
    patches = show.songs if is_for_songs else show.patches
    return [index for index, patch in enumerate(patches) if address in patch.written_values()]
