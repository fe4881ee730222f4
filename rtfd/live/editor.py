"""Editing a show while it plays. An edit changes texts, which are then loaded; only a save writes them."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rtfd.common import limits
from rtfd.common.errors import InputError, PatchError
from rtfd.common.notices import inform, notify
from rtfd.common.text import quoted
from rtfd.live.builder import Builder
from rtfd.live.drafts import Draft, Drafts, Step, Texts
from rtfd.live.reloader import Reloader
from rtfd.live.turns import Turn, Turns
from rtfd.params.address import Address
from rtfd.params.parameter import Value
from rtfd.patch.edits import Editing
from rtfd.patch.edits.editing import checked_title, path_of
from rtfd.patch.edits.references import relocated
from rtfd.patch.edits.songs import EMPTY_PATCH, chosen_patch, with_song_replaced
from rtfd.patch.edits.values import has_place, titled
from rtfd.patch.library import file_of, is_shipped, named_patches, real, safe_stem, shortened, user_folder
from rtfd.patch.load import from_text
from rtfd.patch.merge import merge
from rtfd.patch.patch import Patch, Show
from rtfd.patch.save import write_new
from rtfd.patch.uploads import choosable
from rtfd.session.edited_show import Saved
from rtfd.session.session import Change, Session


class Outcome(NamedTuple):
    words: str
    made: str | None = None  # the name of a new node or snapshot


class Editor:
    """Any thread may call it. Its methods raise InputError, and then change nothing."""

    def __init__(self, session: Session, reloader: Reloader, builder: Builder, lock: threading.RLock) -> None:
        self._session, self._reloader, self._builder, self._lock = session, reloader, builder, lock
        self._files, self.recovery = reloader.files, reloader.recovery
        self._turns, self._is_closed = Turns(), False
        self._known: dict[str, Path] = {}  # the files that have been played, which may have no name
        self._parsed: dict[Path, tuple[str, dict[str, Value]]] = {}
        root = self._files.path and real(self._files.path)
        if any(real(it.root) == root for it in self.recovery.copies.values()):
            inform(f"{quoted(session.show.name)} has edits that were never saved. The panel can recover them.")

    @property
    def drafts(self) -> Drafts:
        return self._files.drafts

    @property
    def unsaved(self) -> dict[Path, Draft]:
        """What a save writes. A song that has left the set may have a draft too, for an undo."""
        drafts, show = self.drafts.by_path, self._session.show
        files = (real(file) for it in (*show.patches, show) if (file := file_of(it))) if drafts else ()
        return {it: drafts[it] for it in files if it in drafts}

    @property
    def has_turns(self) -> bool:
        return bool(self._turns)

    def patches(self) -> dict[str, Path]:
        """All that can be opened, or join a set."""
        show = self._session.show
        self._known |= {str(path_of(it)): path_of(it) for it in (show, *show.patches) if it.path}
        named = {name: real(it) for name, it in named_patches(self.drafts.by_path).items()}
        return named | {key: it for key, it in self._known.items() if it not in named.values() and it.is_file()}

    def saved_values(self, show: Show, song: Patch) -> dict[str, Value]:
        """Where a file has a draft, the values that the file itself has."""
        values: dict[str, Value] = {}
        for patch in (*show.outer, song) if self.drafts.by_path else ():
            if patch.path and (draft := self.drafts.by_path.get(path := path_of(patch))) and draft.base:
                if self._parsed.get(path, ("",))[0] != draft.base:
                    self._parsed[path] = draft.base, {}
                    with suppress(PatchError):
                        self._parsed[path] = draft.base, from_text(draft.base, path).songs[0].written_values()
                own = (it for it in self._parsed[path][1].items() if it[0] not in song.entry_values)
                values |= {address: it for address, it in own if patch is song or Address(address).node in patch.nodes}
        return values

    def note_turn(self, change: Change, written: Value, index: int) -> None:
        """A value that was set in order to keep it."""
        show = self._session.show
        if index < len(show.songs) and show.path and has_place(show, show.songs[index], change.address):
            self._turns.add(Turn(change, written, index, show.songs[index]))

    def watch(self) -> None:
        with self._reloader.file_lock:
            if self._turns.have_rested and not self._reloader.error:
                self._reloader.catch_up()
                self._write_turns()
            self.recovery.follow(self._session.show.name, self._files.path, self.drafts.by_path)

    def edit(self, edit: Callable[[Editing], str], song: int | None = None) -> Outcome:
        with self._settled(song):
            self._require_loaded()
            editing = self._editing(song)
            with _in_plain_words():
                label = edit(editing)
            roots = (self._root, editing.root) if editing.root else None
            step = self.drafts.step_to(label, dict(editing.texts), roots)
            with self._lock:
                own = [self._session.song] if self._session.index == editing.index else []
                songs = *own, *self._session.outer
                saved = {it: {key: it.value(key) for key in editing.imposed if key in it.start} for it in songs}
            self._play(step, {song: it for song, it in saved.items() if it})
            self.drafts.record(step)
            return Outcome(label, editing.made)

    def undo(self) -> Outcome:
        with self._settled():
            if not self.drafts.done:
                raise InputError("There is nothing to undo.")
            self._play((step := self.drafts.done[-1]).reversed)
            self.drafts.note_undone()
            return Outcome(f"Undone: {step.label}")

    def redo(self) -> Outcome:
        with self._settled():
            if not self.drafts.undone:
                raise InputError("There is nothing to redo.")
            self._play(step := self.drafts.undone[-1])
            self.drafts.note_redone()
            return Outcome(f"Redone: {step.label}")

    def revert(self) -> Outcome:
        """Back to what the files say, as a step that can be undone. What has no file yet stays."""
        with self._settled():
            texts: Texts = {path: it.base for path, it in self.unsaved.items() if it.base is not None}
            self._play(step := self.drafts.step_to("Go back to what is saved", texts))
            self.drafts.record(step)
            return Outcome(step.label)

    def open(self, patch: str) -> Outcome:
        with self._settled():
            return self._open(chosen_patch(self._editing(), patch), {})

    def new(self, name: str) -> Outcome:
        """An empty patch, which has no file until it is saved."""
        with self._settled():
            editing = self._editing()
            path = editing.new_file(name, EMPTY_PATCH)
            return self._open(path, {path: Draft(None, editing.texts[path])})

    def recover(self, copy: str) -> Outcome:
        """Where it clashes with what has been written since, the copy has its way."""
        with self._settled():
            kept, texts = self.recovery.find(copy), Texts()
            is_playing = self._files.path is not None and real(kept.root) == real(self._files.path)
            drafts = self.drafts if is_playing else Drafts()
            for path, (base, text) in kept.drafts.items():
                if base is None and path.exists():
                    raise InputError(f"{shortened(path)} has been made since. Rename that file, and recover again.")
                texts[path] = merge(base, text, drafts.text(path))[0] if base and path.is_file() else text
            step = drafts.step_to(f"Recover {kept.name}", texts)
            if is_playing:
                self._play(step)
                drafts.record(step)
            else:
                drafts.take(step)
                self._open(kept.root, drafts.by_path)
            self.recovery.follow(kept.name, self._files.path, self.drafts.by_path)
            self.recovery.discard(copy)
            return Outcome(f"Recovered {kept.name}")

    def discard(self, copy: str) -> Outcome:
        with self._reloader.file_lock:
            self.recovery.discard(copy)
            return Outcome("Discarded the copy")

    def save(self, song: int | None = None) -> Path:
        """The drafts, and then what has been turned besides."""
        with self._reloader.file_lock:
            if not (self.drafts.by_path or self._turns):
                return self._reloader.save(song)
            with self._settled(song):
                paths = self._write_drafts()
                return self._reloader.save(song, paths[0] if paths else None)

    def save_as(self, name: str, whole_set: bool = False, replace: bool = False, song: int | None = None) -> Outcome:
        """The song, or the set list, as a file of the user's. The one that it came from stays as it was saved."""
        with self._settled(song):
            self._require_loaded()
            editing, name = self._editing(song), checked_title(name)
            old = editing.set_list if whole_set else editing.song
            named = named_patches([it for it in self.drafts.by_path if it != path_of(old)])
            taken, path = named.get(safe_stem(name)), real(user_folder()) / f"{safe_stem(name)}.yaml"
            if taken and not replace:
                raise NameTakenError(f"There is a patch named {quoted(taken.stem)} already. Choose another name.")
            path = path.with_name(taken.name) if taken and not is_shipped(taken) else path
            if path.is_symlink() or (
                path != path_of(old) and path in map(path_of, (editing.show, *editing.show.patches))
            ):
                raise InputError(f"{quoted(path.stem)} is a link, or part of this set. Choose another name.")
            text = titled(relocated(editing.text(old), old, path.parent, list(self.drafts.by_path)), name)
            with _in_plain_words():
                from_text(text, path, unsaved=self.drafts.texts)
            write_new(path, text, like=path_of(old))
            texts: Texts = {}
            if old is not editing.show and path != path_of(old):
                texts[path_of(editing.show)] = with_song_replaced(editing, editing.song, path)
            self._files.note_saved(file_of(old) or path, path)
            self.drafts.note_saved(path, path)
            self.drafts.note_saved(path_of(old), path)
            self._builder.note_moved(path_of(old), path)
            self._play(self.drafts.step_to("", texts))
            self._write_drafts()
            self._reloader.save(None, path)
            return Outcome(f"Saved {shortened(path)}", path.stem)

    def close(self) -> None:
        """Nothing is loaded any more, so the last turns go straight into the texts."""
        is_locked = self._reloader.file_lock.acquire(timeout=0.5)
        try:
            for turn in self._turns.take():
                with suppress(InputError):
                    self.drafts.take(self._step_of(turn))
            self._set_aside(self._session.show, self._files.path, self.drafts.by_path)
            self._files.drafts, self._is_closed = Drafts(), True
        finally:
            if is_locked:
                self._reloader.file_lock.release()

    @property
    def _root(self) -> Path:
        return self._files.path or path_of(self._session.show)

    @contextmanager
    def _settled(self, song: int | None = None) -> Iterator[None]:
        """With the latest of the files and of the knobs in the texts."""
        with self._reloader.file_lock:
            if self._is_closed:
                raise InputError("The host has stopped.")
            with self._lock:
                _require_song(song, self._session.index)
            self._reloader.catch_up()
            if not self._reloader.error:
                self._write_turns()
            yield

    def _require_loaded(self) -> None:
        if self._reloader.error:
            raise InputError(f"{self._reloader.error}\nMend that file first, or undo.")

    def _editing(self, meant: int | None = None) -> Editing:
        """A pedal may have changed the song while the files were being caught up with."""
        with self._lock:
            show, values, index = self._session.show, self._session.values, self._session.index
        _require_song(meant, index)
        song, drafts = show.songs[index], self.drafts
        saved = song.written_values() if song.path and path_of(song) not in drafts.by_path else {}
        saved |= self.saved_values(show, song)
        return Editing(show, index, drafts.text, drafts.by_path, values, saved, self.patches, partial(choosable, song))

    def _play(self, step: Step, saved: Saved | None = None) -> None:
        drafts, files = self.drafts, self._files
        before = drafts.by_path, files.path
        try:
            if any(len(it.encode()) > limits.PATCH_BYTES for it in step.after.values() if it):
                raise InputError(f"That would make a patch larger than {limits.PATCH_BYTES // 1024} KiB, the limit.")
            drafts.take(step)
            files.path = step.roots[1] if step.roots else files.path
            with _in_plain_words():
                self._reloader.load(saved)
        except BaseException:
            drafts.by_path, files.path = before
            raise

    def _open(self, path: Path, drafts: dict[Path, Draft]) -> Outcome:
        files, old = self._files, (self._session.show, self._files.path, self.drafts)
        with self._lock:
            turned = [it for it in self._session.song.turned if it not in self._session.song.holds]
        self.patches()  # So that the way back is known.
        files.path, files.drafts = path, Drafts()
        files.drafts.by_path = drafts
        try:
            self._reloader.load(is_another=True)
        except BaseException:
            files.path, files.drafts = old[1:]
            raise
        inform(f"Opened {self._session.show.name}.")
        if turned:
            notify(f"What was turned in {quoted(old[0].name)} was not saved: {', '.join(turned)}.")
        self._set_aside(old[0], old[1], old[2].by_path)
        return Outcome(f"Opened {self._session.show.name}")

    def _set_aside(self, show: Show, root: Path | None, drafts: dict[Path, Draft]) -> None:
        is_blank = isinstance(show, Patch) and not show.nodes and all(it.base is None for it in drafts.values())
        if drafts and root and not (is_blank and len(drafts) == 1):
            notify(
                f"The edits to {quoted(show.name)} were not saved. {self.recovery.set_aside(show.name, root, drafts)}"
            )
        else:
            self.recovery.follow(show.name, root, {})

    def _write_turns(self) -> None:
        for turn in self._turns.take():
            try:
                self._play(step := self._step_of(turn), turn.saved)
                self.drafts.record(step, is_turn=True)
            except InputError as error:
                notify(f"{turn.change.address} cannot be saved as it stands. {error}")

    def _step_of(self, turn: Turn) -> Step:
        with _in_plain_words():
            return self.drafts.step_to(f"Set {turn.change.address}", dict(turn.texts(self._session.show, self.drafts)))

    def _write_drafts(self) -> list[Path]:
        """A set's songs come first, so that its file never names one that is not there."""
        if self.unsaved:
            self._require_loaded()
        paths = []
        try:
            for path, draft in self.unsaved.items():
                paths.append(self._files.write(path, draft))
                inform(f"Saved {shortened(paths[-1])}.")
        finally:
            if paths:
                self._reloader.reload()
            self.recovery.follow(self._session.show.name, self._files.path, self.drafts.by_path)
        return paths


class NameTakenError(InputError):
    """A save under that name would replace or hide another patch."""


def _require_song(meant: int | None, playing: int) -> None:
    if meant not in (None, playing):
        raise InputError("The song changed before that could be done.")


@contextmanager
def _in_plain_words() -> Iterator[None]:
    """The lines of a text that nobody has seen would mean nothing."""
    try:
        yield
    except PatchError as error:
        causes = (re.sub(r"^(.*\.ya?ml|\S+):\d+: ", "", line, flags=re.I) for line in str(error).split("\n"))
        raise InputError("That was not done: " + " ".join(dict.fromkeys(causes))) from None
