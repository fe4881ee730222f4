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
class Draft:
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


def draft_new(patch: Patch, settings: Values, rate: float, in_channels: int) -> Draft:
    descriptions = describe_nodes(with_values(patch, settings), rate, in_channels)
    return Draft(patch, settings, rate, in_channels, descriptions, descriptions)


def draft_edit(song: Song, patch: Patch, turned: Values, saved: Values, in_channels: int) -> Draft:
    """A setting or a turned value stays, unless the edit is to that very value. One that was `saved` is no edit."""
    renames, own = renames_between(song.patch, patch), song.patch.written_values()
    before, after, start = renamed(own, renames), patch.written_values(), renamed(song.start, renames)
    was, turned = renamed({it: it for it in own}, renames), renamed(turned, renames)
    same = {it for it in before.keys() & after.keys() if patch.parameter(it) == song.patch.parameter(was[it])}
    unedited = {it for it in same if before[it] == after[it] and it not in saved}
    settings = {it: value for it, value in renamed(song.settings, renames).items() if it in unedited}
    draft = draft_new(patch, settings, song.timing.rate, in_channels)
    turned = {
        it: value for it, value in turned.items() if it in unedited or (it in same and saved.get(it, value) != value)
    }
    _turn(draft, turned)
    kept = {it: start[it] for it in unedited} | {it: value for it, value in saved.items() if it in same}
    draft.kept = {it: value for it, value in kept.items() if it in draft.turned or patch.parameter(it).live}
    draft.refused, draft.renames = [was[it] for it in turned if it not in draft.kept], renames
    return draft


def draft_change(song: Song, address: Address, value: Value) -> Draft:
    """Raises PatchError if the value does not go with the song's others."""
    draft, turned = draft_new(song.patch, song.settings, song.timing.rate, song.in_channels), song.turned
    try:
        draft.as_turned = draft.describe(turned | {address: value})
        draft.turned = turned
    except PatchError:
        _turn(draft, turned)
        draft.as_turned = draft.describe(draft.turned | {address: value})
    draft.turned[address] = draft.imposed[address] = value
    draft.kept = song.start
    return draft


def build(song: Song, draft: Draft, may_be_left: bool) -> Revision:
    start = with_values(draft.patch, draft.settings)
    playing = with_values(start, draft.turned)
    build_readers(start, draft.rate)
    instances = song.graph.build(playing, draft.as_turned, draft.in_channels, fade=True, renames=draft.renames)
    spare = None
    can_go_back = (it.can_become(draft.at_start[name], bool(it.late_bypass)) for name, it in instances.items())
    if may_be_left and draft.turned and not all(can_go_back):
        spare = _spare_for(song, draft)
    values = start.written_values()
    return Revision(
        draft.patch,
        draft.settings,
        draft.in_channels,
        values,
        draft.kept,
        draft.imposed,
        playing,
        draft.as_turned,
        instances,
        spare,
        draft.renames,
    )


def _spare_for(song: Song, draft: Draft) -> tuple[Song, Revision]:
    if song.spare and song.patch is draft.patch and song.settings == draft.settings:
        return song.spare
    spare = Song(song.control)
    return spare, build(spare, draft_new(draft.patch, draft.settings, draft.rate, draft.in_channels), False)


def _turn(draft: Draft, turned: Values) -> None:
    """A knob can go where a file may not, such as below a reader's minimum. The others must not jump for that."""

    def add(values: Values) -> None:
        draft.as_turned = draft.describe(draft.turned | values)
        draft.turned = draft.turned | values

    try:
        if turned:
            add(turned)
    except PatchError:
        shaping = [it for it in map(Address, turned) if _shapes_a_node(draft.patch, it)]
        for address in 2 * shaping:  # A time may have to wait for its max_time, or the other way round.
            if address not in draft.turned:
                with suppress(PatchError):
                    add({address: turned[address]})


def _shapes_a_node(patch: Patch, address: Address) -> bool:
    """Whether a node's memory, or the other values that it allows, may depend on this one."""
    if address in GLOBALS:
        return address == "tempo"
    parameter = patch.parameter(address)
    is_time = address.name in patch.nodes[address.node].kind.ceilings
    return is_time or isinstance(parameter, ReaderChoice) or not parameter.live
