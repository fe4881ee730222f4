"""What an edit is given, and where it leaves its texts."""

import os
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.params.parameter import Value
from rtfd.patch import edit
from rtfd.patch.change import in_view
from rtfd.patch.library import file_of, named_patches, real, safe_stem, unused, user_folder
from rtfd.patch.load import from_text, read_text
from rtfd.patch.patch import Patch, SetList, Show

_LONGEST_TITLE = 80


@dataclass
class Editing:
    """One edit. Its paths are real ones."""

    show: Show
    index: int = 0  # of the song that is playing
    read: Callable[[Path], str] = read_text
    unsaved: Collection[Path] = ()
    values: Mapping[str, Value] = field(default_factory=dict)  # as they are now
    saved: Mapping[str, Value] = field(default_factory=dict)  # as the song's file on the disk has them
    patches: Callable[[], Mapping[str, Path]] = named_patches  # that may join a set
    files: Callable[[str], Mapping[str, Path]] = lambda kind: {}  # that may be chosen
    texts: dict[Path, str] = field(default_factory=dict)  # that it has changed
    root: Path | None = None  # the show's file, if that is to be another
    made: str | None = None  # the name of what it added
    imposed: set[str] = field(default_factory=set)  # addresses that go to their written value, even if turned

    @property
    def song(self) -> Patch:
        return self.show.songs[self.index]

    @property
    def view(self) -> Patch:
        return in_view(self.show, self.song)

    @property
    def set_list(self) -> SetList:
        if not isinstance(self.show, SetList):
            raise InputError(f"{quoted(self.show.name)} is one patch. Make a set list first.")
        return self.show

    def text(self, of: Show) -> str:
        return self.texts.get(path_of(of)) or self.read(path_of(of))

    def write(self, of: Show, text: str) -> None:
        if broken := re.search("[\ud800-\udfff]", text):  # half of an emoji, or a file's name in another encoding
            raise InputError(f"{quoted(broken[0])} is not a character that a patch can hold. Leave it out.")
        self.texts[path_of(of)] = text

    def part(self, name: str | None) -> Patch:
        """The song, `before` or `after`."""
        if name in (None, "song"):
            return self.song
        if not (patch := {"before": self.set_list.before, "after": self.set_list.after}.get(name or "")):
            raise InputError(f"This set has no {quoted(name or '')}. Choose the song.")
        return patch

    def having(self, node: str | None, part: str | None = None) -> Patch:
        """The patch that a node is in. Without a `part`, the song's comes first."""
        if node in (None, "input", "output"):
            return self.part(part)
        patches = [self.part(part)] if part else [self.song, *self.show.outer]
        for patch in patches:
            if node in patch.nodes:
                return patch
        raise InputError(f"There is no node {quoted(node or '')}. {nearest(node or '', self.view.nodes)}")

    def alone(self, patch: Patch) -> Patch:
        """As its own file has it, without what a set adds."""
        return from_text(self.text(patch), file_of(patch)).songs[0]

    def new_file(self, title: str, body: str) -> Path:
        """In the user's folder, under a name that hides no other patch."""
        taken = named_patches([*self.unsaved, *self.texts])
        path = real(user_folder()) / f"{unused(safe_stem(title), taken, '-')}.yaml"
        self.texts[path] = f"name: {edit.spelled(checked_title(title))}\n{body}"
        return path


def path_of(show: Show) -> Path:
    if (file := file_of(show)) is None:
        raise InputError(f"{quoted(show.name)} was not loaded from a file, so it has no text to edit.")
    return real(file)


def checked_title(title: str, longest: int = _LONGEST_TITLE) -> str:
    title = unicodedata.normalize("NFC", " ".join(title.split()))
    if not (title.isprintable() and 0 < len(title) <= longest):
        raise InputError(f"{quoted(title)} cannot be a name. Give 1 to {longest} printable characters.")
    return title


def reference(file: Path, folder: Path) -> str:
    """How a patch in a folder names a file: from there if they travel together, or else from the home folder."""
    file, folder, own, home = real(file.parent) / file.name, real(folder), real(user_folder().parent), real(Path.home())
    if file.is_relative_to(folder) or (file.is_relative_to(own) and folder.is_relative_to(own)):
        return Path(os.path.relpath(file, folder)).as_posix()
    return f"~/{file.relative_to(home).as_posix()}" if file.is_relative_to(home) else file.as_posix()
