"""Where a show has got to, in a small file that outlasts a crash or a power cut."""

import hashlib
import json
import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rtfd.common.errors import InputError
from rtfd.common.files import read_limited, replacing
from rtfd.live.masters import MASTERS
from rtfd.params.units import Timing
from rtfd.patch.library import file_of, is_shipped, user_folder
from rtfd.patch.patch import GLOBALS, Patch, Show

_VERSION = 1
_LARGEST = 1 << 16


@dataclass(frozen=True)
class Bookmark:
    """Values are as a patch would write them."""

    file: str  # the song's; its number would not survive an edit to the set
    name: str
    repeat: int  # how often that file comes earlier in the set
    snapshot: str | None
    masters: dict[str, str]
    imposed: dict[str, str]  # the masters that the song's entry or its snapshot sets
    beneath: dict[str, str]  # what the player had before that, and gets back after it

    def index_in(self, show: Show) -> int | None:
        """A song that has been moved is known by its file's name, and one whose file was renamed by its own."""
        files = list(map(song_file, show.songs))
        for fits in (
            [it == self.file for it in files],
            [Path(it).stem == Path(self.file).stem for it in files],
            [it.name == self.name for it in show.songs],
        ):
            if found := [index for index, does_fit in enumerate(fits) if does_fit]:
                return found[min(self.repeat, len(found) - 1)]
        return 0 if isinstance(show, Patch) else None


def song_file(song: Patch) -> str:
    return os.path.normpath(file_of(song) or "")


def bookmark_path(show: Show) -> Path:
    """A shipped patch keeps its bookmark when saving has made it the user's own."""
    import platformdirs

    file = file_of(show)
    if file is None or not file.is_file():
        name = identity = show.name
    elif is_shipped(file) or file.parent.resolve() == user_folder().resolve():
        name = identity = file.stem.casefold()
    else:
        name, identity = file.resolve().stem, str(file.resolve())
    digest = hashlib.sha256(identity.encode(errors="backslashreplace")).hexdigest()[:12]
    return platformdirs.user_state_path("rtfd") / "resume" / f"{re.sub('[^A-Za-z0-9]+', '-', name)[:40]}-{digest}.json"


def read_bookmark(path: Path) -> Bookmark:
    """Raises InputError."""
    data = read_limited(path, _LARGEST, "a show's place")
    try:
        fields = json.loads(data)
        is_later = fields.pop("version") > _VERSION
        if not is_later and _is_sound(bookmark := Bookmark(**fields)):
            return bookmark
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, InputError):
        is_later = False
    raise InputError(f"{path}: {'was written by a later version of rtfd' if is_later else 'is damaged'}.")


def write_bookmark(path: Path, bookmark: Bookmark) -> None:
    """Whenever the power goes, the file is the old one or the new one. Raises OSError."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_text(json.dumps({"version": _VERSION} | asdict(bookmark), indent=1) + "\n", encoding="ascii")
    with suppress(OSError):  # The renaming must reach the disk too. Windows cannot open a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _is_sound(it: Any) -> bool:
    for values in (it.masters, it.imposed, it.beneath):
        for address, written in values.items():
            if address not in MASTERS or not isinstance(written, str):
                return False
            GLOBALS[address].parse(written, Timing())
    kinds = ((it.file, str), (it.name, str), (it.repeat, int), (it.snapshot, str | None))
    return all(isinstance(*pair) for pair in kinds) and it.repeat >= 0
