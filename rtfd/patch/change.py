"""The same patch with other values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from rtfd.common.errors import InputError
from rtfd.common.text import quoted
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Value
from rtfd.params.units import Quantity
from rtfd.patch.patch import Patch, SetList, Show


def with_values(patch: Patch, values: Mapping[str, Value]) -> Patch:
    """A patch that starts at these checked values."""
    nodes, tempo, others = dict(patch.nodes), patch.tempo, dict(patch.host_values)
    for written, value in values.items():
        address = Address(written)
        if address.node in nodes and address.name:
            spec = nodes[address.node]
            nodes[address.node] = replace(spec, values=spec.values | {address.name: value})
        elif address == "tempo" and isinstance(value, Quantity):
            tempo = value
        else:
            others[address] = value
    return replace(patch, nodes=nodes, tempo=tempo, host_values=others)


def with_songs(show: Show, songs: Iterable[Patch]) -> Show:
    return replace(show, songs=tuple(songs)) if isinstance(show, SetList) else next(iter(songs))


def with_settings(show: Show, settings: Sequence[str], option: str = "--set") -> Show:
    return with_songs(show, map(with_values, show.songs, read_settings(show, settings, option)))


def read_settings(show: Show, settings: Sequence[str], option: str = "--set") -> list[dict[str, Value]]:
    """For each song, the values of those `node.parameter=VALUE` settings whose address it has."""
    found: list[dict[str, Value]] = [{} for _ in show.songs]
    for setting in settings:
        name, equals, written = setting.partition("=")
        address = Address(name)
        try:
            if not equals:
                raise InputError("has no '='. Write it as node.parameter=VALUE.")
            having = [index for index, song in enumerate(show.songs) if address in song.written_values()]
            for index in having or range(len(found)):
                patch = with_values(show.songs[index], found[index])
                if isinstance(parameter := patch.parameter(address), Action):
                    raise InputError(f"{address} is an action, and has no value to start at. Leave it out.")
                found[index][address] = patch.located(parameter.parse_first(written, patch.timing))
        except InputError as error:
            raise InputError(f"{option} {quoted(setting)}: {error}") from None
    return found
