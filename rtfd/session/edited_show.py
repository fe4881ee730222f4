"""Building an edited show beside the one that is playing."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rtfd.engine.client import EngineClient
from rtfd.params.parameter import Value, written_form
from rtfd.patch.describe import require_room
from rtfd.patch.library import file_of
from rtfd.patch.patch import Patch, Show
from rtfd.session.revision import Draft, build, draft_edit, draft_new
from rtfd.session.song import Revision, Song

Saved = dict[Song, dict[str, Value]]
"""The turned values that have just been written into a song's file, as they were before rounding."""


class Moment(NamedTuple):
    """What a session was playing."""

    songs: list[Song]
    song: Song
    turned: dict[str, Value]
    has_spare: bool
    visit: int


class PreparedShow(NamedTuple):
    show: Show
    songs: list[Song]
    revisions: list[Revision | None]  # None for a song that has nothing to take
    visit: int | None  # that it was built for; None if it suits any
    warnings: list[str]


def prepare_show(show: Show, moment: Moment, saved: Saved, client: EngineClient) -> PreparedShow:
    """It is slow, and changes nothing. Raises PatchError."""

    def draft_of(patch: Patch, song: Song | None) -> Draft | None:
        if song is None:
            return draft_new(patch, {}, client)
        if song is moment.song or song in saved or song.patch != patch:
            return draft_edit(song, patch, moment.turned if song is moment.song else {}, saved.get(song, {}), client)
        return None

    matched = _match(moment.songs, show)
    songs, drafts = [song or Song(client) for song in matched], list(map(draft_of, show.songs, matched))
    pairs = list(zip(songs, drafts, strict=True))
    require_room(show.name, (draft.as_turned if draft else song.graph.descriptions for song, draft in pairs))
    revisions = [build(song, draft, client, may_be_left=len(songs) > 1) if draft else None for song, draft in pairs]
    has_spare = moment.has_spare or any(it and it.spare for it in revisions)
    warnings = [
        f"{address} cannot stay at {written_form(moment.turned[address])} after this edit, and has gone back."
        for draft in filter(None, drafts)
        for address in draft.refused
    ]
    return PreparedShow(show, songs, revisions, moment.visit if has_spare else None, warnings)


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
