"""Building a song's next version. This is slow and changes nothing, so the song can be played in the meantime."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from rtfd.common.errors import PatchError
from rtfd.params.address import Address
from rtfd.params.parameter import ReaderChoice, Value
from rtfd.patch.change import with_values
from rtfd.patch.describe import Description, describe_nodes
from rtfd.patch.patch import GLOBALS, Patch
from rtfd.patch.renames import renamed, renames_between
from rtfd.session.code import build_readers
from rtfd.session.song import Revision, Song

Values = dict[str, Value]
Descriptions = dict[str, Description]


@dataclass
class Proposal:
    """A version of a song that has been checked, and has not taken its memory yet."""

    patch: Patch
    settings: Values
    rate: float
    in_channels: int
    at_start: Descriptions
    as_turned: Descriptions
    turned: Values = field(default_factory=dict)  # what `as_turned` was described with
    kept: Values = field(default_factory=dict)  # as in a Revision
    imposed: Values = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)  # fixed values that were turned, and no longer fit
    renames: dict[str, str] = field(default_factory=dict)

    def describe(self, turned: Mapping[str, Value]) -> Descriptions:
        return describe_nodes(with_values(self.patch, {**self.settings, **turned}), self.rate, self.in_channels)


def propose_new(patch: Patch, settings: Values, rate: float, in_channels: int) -> Proposal:
    descriptions = describe_nodes(with_values(patch, settings), rate, in_channels)
    return Proposal(patch, settings, rate, in_channels, descriptions, descriptions)


def propose_edit(song: Song, patch: Patch, turned: Values, saved: Values, in_channels: int) -> Proposal:
    """A setting or a turned value stays, unless the edit is to that very value. One that was `saved` is no edit."""
    renames, own = renames_between(song.patch, patch), song.patch.written_values()
    before, after, start = renamed(own, renames), patch.written_values(), renamed(song.start, renames)
    was, turned = renamed({it: it for it in own}, renames), renamed(turned, renames)
    same = {it for it in before.keys() & after.keys() if patch.parameter(it) == song.patch.parameter(was[it])}
    unedited = {it for it in same if before[it] == after[it] and it not in saved}
    settings = {it: value for it, value in renamed(song.settings, renames).items() if it in unedited}
    proposal = propose_new(patch, settings, song.timing.rate, in_channels)
    turned = {
        it: value for it, value in turned.items() if it in unedited or (it in same and saved.get(it, value) != value)
    }
    _turn(proposal, turned)
    kept = {it: start[it] for it in unedited} | {it: value for it, value in saved.items() if it in same}
    proposal.kept = {it: value for it, value in kept.items() if it in proposal.turned or patch.parameter(it).live}
    proposal.refused, proposal.renames = [was[it] for it in turned if it not in proposal.kept], renames
    return proposal


def propose_change(song: Song, address: Address, value: Value) -> Proposal:
    """Raises PatchError if the value does not go with the song's others."""
    proposal, turned = propose_new(song.patch, song.settings, song.timing.rate, song.in_channels), song.turned
    try:
        proposal.as_turned = proposal.describe(turned | {address: value})
        proposal.turned = turned
    except PatchError:
        _turn(proposal, turned)
        proposal.as_turned = proposal.describe(proposal.turned | {address: value})
    proposal.turned[address] = proposal.imposed[address] = value
    proposal.kept = song.start
    return proposal


def build(song: Song, proposal: Proposal, may_be_left: bool) -> Revision:
    start = with_values(proposal.patch, proposal.settings)
    playing = with_values(start, proposal.turned)
    build_readers(start, proposal.rate)
    instances = song.graph.build(playing, proposal.as_turned, proposal.in_channels, fade=True, renames=proposal.renames)
    spare = None
    can_go_back = (it.can_become(proposal.at_start[name], bool(it.late_bypass)) for name, it in instances.items())
    if may_be_left and proposal.turned and not all(can_go_back):
        spare = _spare_for(song, proposal)
    values = start.written_values()
    return Revision(
        proposal.patch,
        proposal.settings,
        proposal.in_channels,
        values,
        proposal.kept,
        proposal.imposed,
        playing,
        proposal.as_turned,
        instances,
        spare,
        proposal.renames,
    )


def _spare_for(song: Song, proposal: Proposal) -> tuple[Song, Revision]:
    if song.spare and song.patch is proposal.patch and song.settings == proposal.settings:
        return song.spare
    spare = Song(song.control)
    return spare, build(
        spare, propose_new(proposal.patch, proposal.settings, proposal.rate, proposal.in_channels), False
    )


def _turn(proposal: Proposal, turned: Values) -> None:
    """A knob can go where a file may not, such as below a reader's minimum. The others must not jump for that."""

    def add(values: Values) -> None:
        proposal.as_turned = proposal.describe(proposal.turned | values)
        proposal.turned = proposal.turned | values

    try:
        if turned:
            add(turned)
    except PatchError:
        shaping = [it for it in map(Address, turned) if _shapes_a_node(proposal.patch, it)]
        for address in 2 * shaping:  # A time may have to wait for its max_time, or the other way round.
            if address not in proposal.turned:
                with suppress(PatchError):
                    add({address: turned[address]})


def _shapes_a_node(patch: Patch, address: Address) -> bool:
    """Whether a node's memory, or the other values that it allows, may depend on this one."""
    if address in GLOBALS:
        return address == "tempo"
    parameter = patch.parameter(address)
    is_time = address.name in patch.nodes[address.node].kind.ceilings
    return is_time or isinstance(parameter, ReaderChoice) or not parameter.live
