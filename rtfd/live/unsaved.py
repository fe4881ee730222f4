"""What a save would write, and what it would not."""

from typing import NamedTuple

from rtfd.live.masters import MASTERS
from rtfd.live.state import State
from rtfd.params.address import Address
from rtfd.patch.change import in_view
from rtfd.patch.edits.values import has_place
from rtfd.patch.patch import GLOBALS

REASONS = {
    "master": "a master control, which no file holds",
    "hold": "a freeze, which would start empty",
    "scale": "the song keeps its Scala scale",
    "setting": "given with --set",
}


class Turned(NamedTuple):
    kept: list[str]  # the addresses whose present values a save writes
    not_kept: dict[str, str]  # the others that are not as the files have them, each with one of REASONS

    @property
    def caveat(self) -> str:
        reasons = [f"{address} ({REASONS[it]})" for address, it in self.not_kept.items()]
        return f"Not kept: {', '.join(reasons)}." if reasons else ""


def turned_in(state: State) -> Turned:
    song, turned = state.show.songs[state.index], Turned([], {})
    entry = {str(address): it for address, it in song.entry_values.items()}
    written = {it: GLOBALS[it].default for it in MASTERS} | in_view(state.show, song).written_values() | entry
    start = entry | {address: it for address, it in state.start.items() if Address(address).node in song.nodes}
    for address, value in state.values.items():
        if address not in written:
            continue
        is_turned = value != start.get(address, entry.get(address, state.start.get(address, written[address])))
        if not is_turned and value != written[address]:
            turned.not_kept[address] = "setting"
        elif is_turned and has_place(state.show, song, Address(address)):
            turned.kept.append(address)
        elif is_turned:
            turned.not_kept[address] = "master" if address in MASTERS else "scale" if address in GLOBALS else "hold"
    return turned
