"""MIDI learn: waiting for a control, mapping it, and saying what that changed."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from rtfd.common.errors import InputError
from rtfd.common.notices import inform, notify
from rtfd.live.builder import Builder
from rtfd.live.show_files import ShowFiles
from rtfd.midi.learning import Learning
from rtfd.params.address import Address
from rtfd.params.parameter import Action, Parameter, Switch, written_form
from rtfd.patch.change import in_view, with_patches
from rtfd.patch.learned import Switches, is_like, is_on, with_learned
from rtfd.patch.library import file_of, is_shipped, real, shortened
from rtfd.patch.patch import Mapping, Patch, SetList, Show, Source
from rtfd.patch.save import save_mapping, with_mapping
from rtfd.patch.warnings import songs_named
from rtfd.session.router import Router
from rtfd.session.session import Session


class _Wish(NamedTuple):
    address: Address
    file: Path | None  # of the song that was playing when it was asked for
    is_for_set: bool  # What outlasts a song belongs to the set.
    awaits_release: bool
    is_edit: bool  # The mapping goes into a draft, and waits for a save.


class Learner:
    """`reload` reads the show's files again, and returns whether they were sound."""

    def __init__(
        self,
        session: Session,
        router: Router,
        builder: Builder,
        lock: threading.RLock,
        files: ShowFiles,
        reload: Callable[[], bool],
    ) -> None:
        self._session, self._router, self._builder, self._lock = session, router, builder, lock
        self._files, self._reload = files, reload
        self._wishes: deque[_Wish] = deque()  # The first is the one that the router listens for.

    def start(self, addresses: Iterable[str], is_edit: bool = False) -> None:
        with self._lock:
            self._wishes = deque(self._wish(Address(address), is_edit) for address in addresses)
            self._listen()

    def watch(self) -> None:
        with self._lock:
            learning = self._router.learning
            if learning is None or not self._wishes:
                return
            if not learning.has_heard:
                self._drop_wishes_of_other_songs()
                return
            if (source := learning.source(self._router.now)) is None:
                return
            wish = self._wishes.popleft()
            self._listen(ignored=source)  # It is probably still moving.
            show, playing = self._session.show, self._session.song.patch
        song = next((it for it in (playing, *show.songs) if self._is_for(wish, it)), None)
        try:
            if song is None:
                raise InputError("its song has left the set.")
            self._map(show, song, wish, learning, source)
        except InputError as error:
            notify(f"{wish.address} was not learned: {error}")

    def _wish(self, address: Address, is_edit: bool) -> _Wish:
        show, song = self._session.show, self._session.song.patch
        if not (parameter := _parameter(show, song, address)).live:
            raise InputError(f"{address} is fixed while a patch plays, so no control can move it.")
        is_for_set = isinstance(show, SetList) and (address.node == "host" or show.owner(address, song) is not song)
        flips = any(it.address == address and it.switch in ("toggle", "trigger") for it in _in_effect(show, song))
        return _Wish(address, file_of(song), is_for_set, flips or isinstance(parameter, Switch), is_edit)

    def _is_for(self, wish: _Wish, song: Patch) -> bool:
        is_alone = not isinstance(self._session.show, SetList)
        return is_alone or wish.is_for_set or self._files.now_at(wish.file) == self._files.now_at(file_of(song))

    def _listen(self, ignored: Source | None = None) -> None:
        learning = Learning(self._wishes[0].address, self._wishes[0].awaits_release) if self._wishes else None
        if learning:
            learning.ignored = ignored
            inform(f"Move the control for {learning.address}.")
        self._router.learning = learning

    def _drop_wishes_of_other_songs(self) -> None:
        """The new song's pedals must work, and must not be taken for an answer."""
        song, first = self._session.song.patch, self._wishes[0]
        if dropped := [it for it in self._wishes if not self._is_for(it, song)]:
            notify(f"Stopped learning {', '.join(it.address for it in dropped)}, because the song has changed.")
            self._wishes = deque(it for it in self._wishes if it not in dropped)
            if first in dropped:
                self._listen()

    def _map(self, show: Show, song: Patch, wish: _Wish, learning: Learning, source: Source) -> None:
        switch, switches = _switches(_parameter(show, song, wish.address), learning)
        learned = Mapping(source, wish.address, in_view(show, song).travel(wish.address), switch=switch)
        may_add = not any(is_like(it, learned) and not it.source.port for it in _in_effect(show, song))
        news, path = f"{source} moves {wish.address}", file_of(show if wish.is_for_set else song)
        try:
            saved = path and self._save(path, wish, learned, switches, may_add)
        except InputError as error:
            notify(f"{error}\n{news} for now, but that could not be saved.")
            saved = None
        if saved and wish.is_for_set:
            self._free_in(show, song, wish, learned)
        if not (saved and self._reload()):
            self._builder.reload(_with_learned(show, song, wish, learned, switches, may_add))
        if not may_add:
            inform(f"Learned: {news}, as it did already.")
        elif saved and real(saved) in self._files.drafts.by_path:
            inform(f"Learned: {news}. It is not saved yet.")
        elif saved:
            inform(f"Learned: {news}. Saved in {shortened(saved)}.")
        elif path is None:
            inform(f"Learned: {news}. The patch has no file, so this lasts until it stops.")
        self._tell_of_others(show, song, wish, learned)

    def _save(self, path: Path, wish: _Wish, learned: Mapping, switches: Switches, may_add: bool) -> Path:
        drafts = self._files.drafts
        if wish.is_edit or drafts.by_path:  # The address may be of a node that no file has yet.
            text = with_mapping(drafts.text(path), path, learned, switches, may_add, drafts.texts)
            drafts.take(step := drafts.step_to(f"Learn {learned.address}", {real(path): text}))
            drafts.record(step)
            return path
        saved = save_mapping(path, learned, switches, may_add)
        self._files.note_saved(path, saved)
        return saved

    def _free_in(self, show: Show, song: Patch, wish: _Wish, learned: Mapping) -> None:
        """Take the control from the patches that are sounding. A copy of a shipped one would change other shows."""
        for patch in (song, *show.outer):
            is_used = any(is_on(it, learned.source) and not is_like(it, learned) for it in patch.mappings)
            if is_used and (path := file_of(patch)) and not is_shipped(path):
                try:
                    self._save(path, wish, learned, {}, may_add=False)
                except InputError as error:
                    notify(str(error))

    def _tell_of_others(self, old: Show, song: Patch, wish: _Wish, learned: Mapping) -> None:
        show, source = self._session.show, learned.source
        rivals: dict[Mapping, list[Patch]] = {}
        for patch in (it for it in show.songs if self._is_for(wish, it)):
            for mapping in _rivals(show, patch, learned):
                rivals.setdefault(mapping, []).append(patch)
        for it in _rivals(old, song, learned):
            if it not in rivals:
                ends = it.snapshot or " to ".join(map(written_form, it.ends))
                detail = "" if it.ends == (False, True) and not it.snapshot else f" ({ends})"
                notify(f"{source} was in use, and no longer moves {it.address}{detail}.")
        if rivals:
            addresses = ", ".join(dict.fromkeys(it.address for it in rivals))
            songs = songs_named(patch for patches in rivals.values() for patch in patches)
            notify(
                f"{source} was in use, and also moves {addresses} in {songs}. That mapping may be needed elsewhere, "
                "so it was kept. Remove it from its file, or learn another control."
            )


def _parameter(show: Show, song: Patch, address: Address) -> Parameter:
    return in_view(show, song).parameter(address)


def _in_effect(show: Show, song: Patch) -> list[Mapping]:
    return [it for patch in (song, *show.outer) for it in patch.mappings]


def _rivals(show: Show, song: Patch, learned: Mapping) -> list[Mapping]:
    """What else the control works while that song plays."""
    mappings = [it for it in dict.fromkeys(_in_effect(show, song)) if is_on(it, learned.source)]
    meant = next((it for it in mappings if is_like(it, learned)), None)
    return [it for it in mappings if it is not meant]


def _switches(parameter: Parameter, learning: Learning) -> tuple[str | None, Switches]:
    """The `switch` of a new mapping, and what that of an old one becomes. Each press must act once."""
    is_action, is_switch = isinstance(parameter, Action), isinstance(parameter, Switch)
    if learning.is_latching:
        unsuited = ("toggle", "momentary", None) if is_action else ("toggle",)
        return "trigger" if is_switch else None, dict.fromkeys(unsuited, "trigger")
    return "toggle" if is_switch and not is_action and learning.is_button else None, {"trigger": "toggle"}


def _with_learned(show: Show, song: Patch, wish: _Wish, learned: Mapping, switches: Switches, may_add: bool) -> Show:
    """For a mapping that no file gives."""
    owner = show.owner(wish.address, song)

    def changed(index: int, patch: Patch) -> Patch:
        is_song = index < len(show.songs)
        takes_it = is_song and (wish.is_for_set or file_of(patch) == file_of(song)) if owner is song else patch is owner
        return with_learned(patch, learned, switches, may_add and takes_it) if takes_it or wish.is_for_set else patch

    return with_patches(show, (changed(*it) for it in enumerate(show.patches)))
