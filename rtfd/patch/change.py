"""The same patch with other values."""

from collections.abc import Mapping
from dataclasses import replace

from rtfd.common.errors import InputError
from rtfd.common.text import quoted
from rtfd.params.parameter import Action, Value
from rtfd.params.units import Quantity
from rtfd.patch.patch import Patch, SetList, Show


def with_values(patch: Patch, values: Mapping[str, Value]) -> Patch:
    """A patch that starts at these checked values."""
    nodes, tempo, others = dict(patch.nodes), patch.tempo, dict(patch.host_values)
    for address, value in values.items():
        node, _, name = address.partition(".")
        if node in nodes and name:
            nodes[node] = replace(nodes[node], values=nodes[node].values | {name: value})
        elif address == "tempo" and isinstance(value, Quantity):
            tempo = value
        else:
            others[address] = value
    return replace(patch, nodes=nodes, tempo=tempo, host_values=others)


def with_settings(show: Show, settings: list[str], option: str = "--set") -> Show:
    """Apply `node.parameter=VALUE` settings to each song that has the address."""
    songs = list(show.songs)
    for setting in settings:
        address, equals, written = setting.partition("=")
        address = address.strip().casefold()
        try:
            if not equals:
                raise InputError("has no '='. Write it as node.parameter=VALUE.")
            having = [index for index, song in enumerate(songs) if address in song.written_values()]
            for index in having or range(len(songs)):
                if isinstance(parameter := songs[index].parameter(address), Action):
                    raise InputError(f"{address} is an action, and has no value to start at. Leave it out.")
                songs[index] = with_values(songs[index], {address: parameter.parse_first(written, songs[index].timing)})
        except InputError as error:
            raise InputError(f"{option} {quoted(setting)}: {error}") from None
    return replace(show, songs=tuple(songs)) if isinstance(show, SetList) else songs[0]
