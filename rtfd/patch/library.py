"""Patches by name: those that ship with rtfd, and the user's own copies, which come first."""

import os
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

from rtfd.common.errors import PatchError, nearest
from rtfd.common.files import working_folder
from rtfd.common.text import quoted
from rtfd.patch.patch import Show
from rtfd.patch.reading import find_file

_PACKAGE = Path(__file__).resolve().parents[1]
SHIPPED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
SUFFIXES = (".yaml", ".yml")
_DEVICE_NAME = re.compile(r"con|prn|aux|nul|(com|lpt)\d")  # of Windows, with any suffix


def user_folder() -> Path:
    import platformdirs

    return platformdirs.user_config_path("rtfd") / "patches"


def named_patches(unsaved: Collection[Path] = ()) -> dict[str, Path]:
    """`unsaved` are real paths that count as files, whether or not they exist."""
    files = [path for folder in (SHIPPED, user_folder()) for path in folder.glob("[!.]*")]
    files += [path for path in unsaved if path.parent == real(user_folder())]
    return dict(sorted({path.stem.casefold(): path for path in files if path.suffix.lower() in SUFFIXES}.items()))


def safe_stem(title: str) -> str:
    """A name for a file that stays in its folder and can be used on any system."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", title).casefold())
    stem = "-".join(words)[:48].rstrip("-") or "untitled"
    return f"{stem}-1" if _DEVICE_NAME.fullmatch(stem) else stem


def unused(name: str, taken: Collection[str], joint: str = "") -> str:
    """The name, or it with the first number from 2 that makes it new."""
    return next(it for n in range(1, len(taken) + 2) if (it := f"{name}{joint}{n}" if n > 1 else name) not in taken)


def real(path: Path) -> Path:
    """The one path of a file, however it was reached."""
    try:
        return Path(os.path.realpath(path))
    except (OSError, ValueError):
        return path


def is_shipped(path: Path) -> bool:
    return path.resolve().is_relative_to(SHIPPED) or path.resolve().is_relative_to(_PACKAGE)


def file_of(show: Show) -> Path | None:
    """Its file, whatever the working folder has since become."""
    return show.path and show.read_from / show.path


def shortened(path: Path) -> Path:
    """For a message: from the working folder, if it starts there."""
    folder = working_folder()
    return path.relative_to(folder) if path.is_relative_to(folder) and folder != folder.parent else path


def find_patch(written: str, folder: Path = Path(), unsaved: Collection[Path] = ()) -> Path:
    """A path from `folder`, or else a name, or else a path whose suffix was left off."""
    if _is_readable(exact := folder / written) or (unsaved and real(exact) in unsaved):
        return exact
    written, named = written.replace("\\", "/"), named_patches(unsaved)
    if written.casefold() in named:
        return named[written.casefold()]
    for suffix in ("", *SUFFIXES):
        if _is_readable(path := find_file(folder, written + suffix)):
            return path
    if written and os.path.isdir(exact):  # noqa: PTH112  (Path's own raises for a name that is too long)
        raise PatchError(f"{quoted(str(exact), 300)} is a folder. Name a patch in it.")
    stem, _, suffix = written.casefold().rpartition(".")
    if "/" in written or f".{suffix}" in SUFFIXES:
        cure = f"For the patch that ships with rtfd, write '{stem}'." if stem in named else "Check the path."
        raise PatchError(f"there is no file {quoted(str(folder / written), 300)}. {cure}")
    raise PatchError(f"there is no file or patch named {quoted(written)}. {nearest(written, named)}")


def _is_readable(path: Path) -> bool:
    try:
        return path.exists() and not path.is_dir()
    except OSError:
        return False
