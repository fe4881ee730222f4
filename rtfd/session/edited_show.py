"""Building a show: the first, or an edited one beside the one that is playing."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from rtfd.params.parameter import Value, written_form
from rtfd.params.units import Quantity
from rtfd.patch.describe import Description, channels_heard, describe_nodes, require_room
from rtfd.patch.library import file_of
from rtfd.patch.patch import INPUT, Patch, SetList, Show
from rtfd.session.code import require_code
from rtfd.session.control_client import ControlClient
from rtfd.session.revision import Proposal, build, propose_edit, propose_new
from rtfd.session.song import Revision, Song
from rtfd.tuning.tuning import Tuning

Saved = dict[Song, dict[str, Value]]
"""The turned values that have just been written into a song's file, as they were before rounding."""


_THROUGH = Patch("", "", None, {}, (INPUT,), Quantity(120.0, "BPM"), Tuning())
"""It stands in for a `before` or an `after` that a show lacks."""


class Moment(NamedTuple):
    """What a session was playing."""

    songs: list[Song]
    song: Song
    outer: list[Song]
    turned: dict[Song, dict[str, Value]]  # for those that had an input
    has_spare: bool
    visit: int


class PreparedShow(NamedTuple):
    show: Show
    songs: list[Song]
    patches: dict[Song, Patch]  # `before` and `after` first, since the songs may name their addresses
    revisions: dict[Song, Revision]  # for those that have something to take
    visit: int | None  # that it was built for; None if it suits any
    warnings: list[str]


def channels_of(show: Show, rate: float, in_channels: int) -> int:
    """How many channels the widest song gives, or `after` if that gives more. Raises PatchError if they do not fit."""
    (before, after), heard = _outer_of(show), list[int]()

    def described() -> Iterator[dict[str, Description]]:
        for index, patch in enumerate((before, *show.songs, after)):
            fed = in_channels if index == 0 else heard[0] if index <= len(show.songs) else max(heard[1:])
            yield (descriptions := describe_nodes(patch, rate, fed))
            heard.append(channels_heard(patch, descriptions, fed))

    require_room(show.name, described())
    return max(heard[1:])


def prepare_first(
    show: Show, settings: Sequence[dict[str, Value]], outer: Sequence[Song], control: ControlClient
) -> PreparedShow:
    """`settings` are by `show.patches`."""
    songs, rest, rate = [Song(control) for _ in show.songs], iter(settings[len(show.songs) :]), control.client.rate
    patches = dict(zip([*outer, *songs], [*_outer_of(show), *show.songs], strict=True))
    given = [*({} if it is _THROUGH else next(rest) for it in _outer_of(show)), *settings]
    proposals = {
        song: propose_new(patch, values, rate, channels)
        for (song, patch), values, channels in zip(patches.items(), given, _in_channels(show, control), strict=False)
    }
    require_room(show.name, (proposal.as_turned for proposal in proposals.values()))
    return PreparedShow(
        show, songs, patches, {it: build(it, proposal, False) for it, proposal in proposals.items()}, None, []
    )


def prepare_show(show: Show, moment: Moment, saved: Saved) -> PreparedShow:
    """It is slow, and changes nothing. Raises PatchError."""
    control = moment.song.control
    songs = [song or Song(control) for song in _match(moment.songs, show)]
    patches = dict(zip([*moment.outer, *songs], [*_outer_of(show), *show.songs], strict=True))
    proposals: dict[Song, Proposal] = {}
    for (song, patch), channels in zip(patches.items(), _in_channels(show, control), strict=True):
        if not song.cells:
            proposals[song] = propose_new(patch, {}, control.client.rate, channels)
        elif song is moment.song or song in saved or (song.patch, song.in_channels) != (patch, channels):
            proposals[song] = propose_edit(song, patch, moment.turned.get(song, {}), saved.get(song, {}), channels)
    require_room(show.name, (proposals[it].as_turned if it in proposals else it.graph.descriptions for it in patches))
    require_code(show, control.client.rate)
    revisions = {it: build(it, proposal, len(songs) > 1 and not it.is_outer) for it, proposal in proposals.items()}
    has_spare = moment.has_spare or any(it.spare for it in revisions.values())
    warnings = [
        f"{address} cannot stay at {written_form(moment.turned[song][address])} after this edit, and has gone back."
        for song, proposal in proposals.items()
        for address in proposal.refused
    ]
    return PreparedShow(show, songs, patches, revisions, moment.visit if has_spare else None, warnings)


def _outer_of(show: Show) -> tuple[Patch, Patch]:
    return (show.before or _THROUGH, show.after or _THROUGH) if isinstance(show, SetList) else (_THROUGH, _THROUGH)


def _in_channels(show: Show, control: ControlClient) -> list[int]:
    """Those of `before`, of `after`, and of each song."""
    engine = control.client.engine
    fed = _channels_from(_outer_of(show)[0], control.client.rate, engine.input.channels)
    return [engine.input.channels, engine.output.channels, *[fed] * len(show.songs)]


def _channels_from(patch: Patch, rate: float, in_channels: int) -> int:
    return channels_heard(patch, describe_nodes(patch, rate, in_channels), in_channels)


def _match(songs: Sequence[Song], show: Show) -> list[Song | None]:
    """For each patch of a show, the song that it is a version of."""
    if len(songs) == len(show.songs) == 1:
        return [songs[0]]
    unmatched = {song: file_of(song.patch) or Path() for song in songs}
    matched: list[Song | None] = [None] * len(show.songs)
    # Saving a shipped patch moves it to the user's folder, under the same name.
    for part in ("parts", "stem"):
        for index, patch in enumerate(show.songs):
            wanted = getattr(file_of(patch) or Path(), part)
            fitting = (song for song, file in unmatched.items() if getattr(file, part) == wanted)
            if matched[index] is None and (song := next(fitting, None)):
                matched[index] = song
                del unmatched[song]
    return matched
