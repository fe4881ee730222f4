"""Reading and replacing users' files without surprises."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtfd.common.errors import InputError

_drafts: set[Path] = set()


def working_folder() -> Path:
    """If it has been removed, no relative path leads anywhere, and this is one too."""
    try:
        return Path.cwd()
    except OSError:
        return Path()


def read_limited(path: Path, limit: int, what: str) -> bytes:
    """The bytes of a file that is at most `limit` long. `what` names its kind, as in "a patch"."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read as {what}: {reason}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path}: is larger than {limit // 1024} KiB, the limit for {what}. Is it the right file?")
    return data


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to. It replaces `path` in one step if the block ends well, and is removed if not."""
    if path.exists() and stat.S_ISCHR(path.stat().st_mode):
        yield path  # A device such as the null device must not be replaced by a file.
        return
    if path.exists() and not os.access(path, os.W_OK):  # Renaming would not ask the file's own permission.
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    path = path.resolve()  # Write through a symbolic link, not over it.
    draft = path.with_name(f".{path.stem[:40]}.{secrets.token_hex(4)}.part{path.suffix}")
    _drafts.add(draft)
    draft.touch(exist_ok=False)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
        _drafts.discard(draft)


def remove_drafts() -> None:
    """For a process that is ending: remove whatever `replacing` has not finished."""
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()
