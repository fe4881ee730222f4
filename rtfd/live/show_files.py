"""The files of a show that is playing, and noticing edits to them."""

from pathlib import Path

from rtfd.common.stamps import Stamp, stamp_of
from rtfd.patch.library import file_of
from rtfd.patch.load import load
from rtfd.patch.patch import Show


class ShowFiles:
    """Its paths are absolute."""

    def __init__(self, show: Show) -> None:
        self.path = file_of(show)
        self._loaded = self._seen = _stamps(show)
        self._copies: dict[Path | None, Path] = {}

    def has_changed(self) -> bool:
        """True once after an edit, when the files have been still since the last call: editors save in steps."""
        stamps, before = {path: stamp_of(path) for path in self._loaded}, self._seen
        self._seen = stamps
        if stamps == self._loaded or stamps != before:
            return False
        self._loaded = stamps
        return True

    def read(self) -> Show:
        """Raises PatchError."""
        assert self.path
        show = load(self.path)
        self._loaded = self._seen = {path: self._loaded.get(path, stamp) for path, stamp in _stamps(show).items()}
        return show

    def note_saved(self, old: Path, new: Path) -> None:
        """Saving a shipped patch makes a copy, which is then the one to watch."""
        if old == self.path:
            self.path = new
        self._copies[old] = new
        self._loaded[new] = self._seen[new] = stamp_of(new)

    def now_at(self, path: Path | None) -> Path | None:
        """The file itself, or the copy that it has been saved as."""
        return self._copies.get(path, path)


def _stamps(show: Show) -> dict[Path, Stamp]:
    others = (patch.read_from / path for patch in show.patches for path in patch.other_files)
    return {path: stamp_of(path) for path in (file_of(show), *map(file_of, show.patches), *others) if path}
