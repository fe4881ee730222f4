"""The patches that the sound passes through: a set list's `before`, the song, and its `after`."""

from rtfd.params.address import Address
from rtfd.patch.patch import Patch, SetList, Show


def around(show: Show) -> tuple[Patch | None, Patch | None]:
    return (show.before, show.after) if isinstance(show, SetList) else (None, None)


def owner(show: Show, song: Patch, address: str) -> Patch:
    """The patch whose node an address names. Where a name is shared, the song's node wins."""
    node, name = Address(address).node, Address(address).name
    having = [it for it in (song, *around(show)) if it and node in it.nodes] or [song]
    return next((it for it in having if node in it.nodes and name in it.nodes[node].kind.parameters), having[0])
