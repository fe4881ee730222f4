"""The files of a show that is playing: noticing edits, and saving into them."""

from pathlib import Path

from rtfd.common.errors import InputError
from rtfd.patch.change import with_settings
from rtfd.patch.load import load
from rtfd.patch.patch import Show

Stamp = tuple[int, int, int] | None


class ShowFiles:
    """`settings` from the command line hold through edits, until that very value is edited."""

    def __init__(self, written: Show, settings: list[str]) -> None:
        self.path = written.path and written.path.absolute()
        self._written, self._settings = written, settings
        self._loaded = self._seen = _stamps(written)

    def first_show(self) -> Show:
        return with_settings(self._written, self._settings)

    def has_changed(self) -> bool:
        """True once after an edit, when the files have been still since the last call: editors save in steps."""
        stamps, before = {path: _stamp(path) for path in self._loaded}, self._seen
        self._seen = stamps
        if stamps == self._loaded or stamps != before:
            return False
        self._loaded = stamps
        return True

    def read(self) -> Show:
        """Raises PatchError."""
        assert self.path
        written = load(self.path)
        self._settings = [it for it in self._settings if _values(written, it) == _values(self._written, it)]
        self._written = written
        self._loaded = self._seen = _stamps(written) | {
            it: self._loaded[it] for it in _stamps(written) if it in self._loaded
        }
        try:
            return self.first_show()
        except InputError:
            return written

    def note_saved(self, old: Path, new: Path) -> None:
        """Saving a shipped patch makes a copy, which is then the one to watch."""
        if old.absolute() == self.path:
            self.path = new.absolute()
        self._loaded[new.absolute()] = self._seen[new.absolute()] = _stamp(new)


def _values(show: Show, setting: str) -> list[object]:
    address = setting.partition("=")[0].strip().casefold()
    return [song.written_values().get(address) for song in show.songs]


def _stamps(show: Show) -> dict[Path, Stamp]:
    paths = [show.path, *(path for song in show.songs for path in (song.path, *song.other_files))]
    return {path.absolute(): _stamp(path) for path in paths if path}


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
