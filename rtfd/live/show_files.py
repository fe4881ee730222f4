"""The files of a show that is playing, with their drafts, and noticing edits to them."""

from pathlib import Path

from rtfd.common.errors import PatchError
from rtfd.common.stamps import Stamp, stamp_of
from rtfd.live.drafts import Draft, Drafts
from rtfd.patch.library import file_of, real
from rtfd.patch.load import from_text, load, read_text
from rtfd.patch.merge import merge
from rtfd.patch.patch import Show
from rtfd.patch.save import save_text


class ShowFiles:
    """Its paths are absolute."""

    def __init__(self, show: Show) -> None:
        self.path = file_of(show)
        self.drafts = Drafts()
        self._loaded = self._seen = _stamps(show)
        self._copies: dict[Path | None, Path] = {}

    def has_changed(self, at_once: bool = False) -> bool:
        """True once after an edit, when the files have been still since the last call: editors save in steps."""
        stamps, before = {path: stamp_of(path) for path in self._loaded}, self._seen
        self._seen = stamps
        if stamps == self._loaded or (stamps != before and not at_once):
            return False
        self._loaded = stamps
        return True

    def read(self) -> tuple[Show, dict[Path, Draft], list[Path]]:
        """The show, the drafts joined with what has been written meanwhile, and where that has overruled a draft.

        Raises PatchError.
        """
        drafts, changed, clashes = dict(self.drafts.by_path), [], []
        for path, (base, text) in self.drafts.by_path.items():
            if path.is_file() and (written := read_text(path)) != base:
                text, is_clean = merge(base, written, text) if base else (written, False)
                drafts[path] = Draft(written, text)
                changed.append(path)
                clashes += [] if is_clean else [path]
        try:
            show = self._load(drafts)
        except PatchError:
            if not changed:
                raise
            drafts, clashes = {path: it for path, it in drafts.items() if path not in changed}, changed
            show = self._load(drafts)
        self._loaded = self._seen = {path: self._loaded.get(path, stamp) for path, stamp in _stamps(show).items()}
        return show, {path: it for path, it in drafts.items() if it.text != it.base}, clashes

    def write(self, path: Path, draft: Draft) -> Path:
        """Returns where the patch now is. Raises InputError."""
        saved = save_text(path, *draft)
        self.drafts.note_saved(path, real(saved))
        for known in [it for it in self._loaded if real(it) == path]:
            self.note_saved(known, known if saved == path else saved)
        return saved

    def note_saved(self, old: Path, new: Path) -> None:
        """Saving a shipped patch makes a copy, which is then the one to watch."""
        if old == self.path:
            self.path = new
        self._copies[old] = new
        self._loaded[new] = self._seen[new] = stamp_of(new)

    def now_at(self, path: Path | None) -> Path | None:
        """The file itself, or the copy that it has been saved as."""
        return self._copies.get(path, path)

    def _load(self, drafts: dict[Path, Draft]) -> Show:
        assert self.path
        texts = {path: it.text for path, it in drafts.items()}
        if not texts:
            return load(self.path)
        return from_text(texts.get(real(self.path)) or read_text(self.path), self.path, unsaved=texts)


def _stamps(show: Show) -> dict[Path, Stamp]:
    others = (patch.read_from / path for patch in show.patches for path in patch.other_files)
    return {path: stamp_of(path) for path in (file_of(show), *map(file_of, show.patches), *others) if path}
