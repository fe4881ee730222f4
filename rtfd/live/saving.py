"""Which file each turned value belongs in: the song's, its entry in the set's, or that of `before` or `after`."""

from collections.abc import Callable, Container
from dataclasses import replace
from functools import partial
from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.common.notices import inform, notify
from rtfd.live.show_files import ShowFiles
from rtfd.params.address import Address
from rtfd.params.parameter import Value
from rtfd.patch.change import with_patches, with_values
from rtfd.patch.library import file_of, shortened
from rtfd.patch.patch import GLOBALS, Patch, SetList, Show
from rtfd.patch.save import save_entry, save_values
from rtfd.patch.tuning import SCALE_PARAMETERS
from rtfd.session.edited_show import Saved
from rtfd.session.session import Session
from rtfd.session.song import Song
from rtfd.tuning.tuning import OWN_SCALE

Values = dict[str, Value]


class Saving:
    """One save. Make it under the session's lock, and `write` without."""

    def __init__(self, session: Session) -> None:
        self.show = session.show  # as the files have it, with what has been written
        self.saved: Saved = {}
        self.paths: list[Path] = []
        session.client.sync()
        song, outer = session.song, session.outer
        self._index, self._song = session.index, song
        self._patches = {it: it.patch for it in (song, *outer)}
        # A freeze that is on would be on, and empty, at the next start.
        self._turned = {it: _without(it.turned, it.holds) for it in (song, *outer)}
        self._in_entry: Values = {}
        own = song.patch.written_values()
        for address, written in song.patch.entry_values.items():
            if address in own:
                self._in_entry |= {address: self._turned[song].pop(address)} if address in self._turned[song] else {}
                continue
            for it in outer:
                self._turned[it].pop(address, None)
            if (value := session.value(address)) != written and not any(address in it.holds for it in outer):
                self._in_entry[address] = value
        if song.patch.tuning.temperament == OWN_SCALE:
            self._turned[song] = _without(self._turned[song], SCALE_PARAMETERS)
        for it in outer:  # The tempo and the pitch are the song's.
            self._turned[it] = _without(self._turned[it], GLOBALS)

    def write(self, files: ShowFiles, always: bool = True) -> None:
        """Raises InputError for the files that could not be saved, once the others have been."""
        steps: list[Callable[[ShowFiles], None]] = [self._write_entry] if self._in_entry else []
        steps += [partial(self._write_patch, song) for song, turned in self._turned.items() if turned]
        errors = []
        for step in steps or [partial(self._write_patch, self._song)] * always:
            try:
                step(files)
            except InputError as error:
                errors.append(error)
        if errors:
            raise type(errors[0])("\n".join(map(str, errors)))

    def _write_entry(self, files: ShowFiles) -> None:
        assert isinstance(self.show, SetList)
        file = _file(self.show)
        path, values = save_entry(file, self._in_entry, self.show, self._index)
        patches = list(self.show.patches)
        patch = patches[self._index]
        own = {address: it for address, it in values.items() if address in patch.written_values()}
        entry_values = patch.entry_values | {Address(address): it for address, it in values.items()}
        patches[self._index] = replace(with_values(patch, own), entry_values=entry_values)
        self.show = with_patches(self.show, patches)
        self.saved[self._song] = {address: self._in_entry[address] for address in own}
        self._note(files, file, path, _without(self._in_entry, values))

    def _write_patch(self, song: Song, files: ShowFiles) -> None:
        file, turned = _file(self._patches[song]), self._turned[song]
        path, values = save_values(file, turned, self._patches[song])

        def as_saved(patch: Patch) -> Patch:
            return replace(with_values(patch, _without(values, patch.entry_values)), path=path)

        self.show = with_patches(self.show, (as_saved(it) if file_of(it) == file else it for it in self.show.patches))
        self.saved[song] = self.saved.get(song, {}) | {address: turned[address] for address in values}
        self._note(files, file, path, _without(turned, values))

    def _note(self, files: ShowFiles, file: Path, path: Path, edited: Values) -> None:
        files.note_saved(file, path)
        self.paths.append(path)
        if edited:
            notify(f"{shortened(path)}: its own edit of {', '.join(edited)} is kept, and not what was turned.")
        inform(f"Saved {shortened(path)}.")


def _without(values: Values, addresses: Container[str]) -> Values:
    return {address: value for address, value in values.items() if address not in addresses}


def _file(show: Show) -> Path:
    if (file := file_of(show)) is None:
        kind = "set list" if isinstance(show, SetList) else "patch"
        raise InputError(f"this {kind} was not loaded from a file, so there is none to save it to.")
    return file
