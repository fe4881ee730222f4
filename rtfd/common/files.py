"""Reading and replacing users' files without surprises."""

import errno
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtfd.common.errors import InputError

_HELD_SECONDS = 1.0  # for which a virus scanner or an indexer may have a file open
_drafts: set[Path] = set()


def working_folder() -> Path:
    """If it has been removed, no relative path leads anywhere, and this is one too."""
    try:
        return Path.cwd()
    except OSError:
        return Path()


def is_null_device(path: Path) -> bool:
    return os.path.normcase(os.path.abspath(path)) == os.path.normcase(os.path.abspath(os.devnull))  # noqa: PTH100


def takes_files(folder: Path) -> bool:
    """By trying once. `os.access` knows nothing of Windows' ACLs, and `tempfile` believes it and tries without end."""
    probe = folder / f".{secrets.token_hex(4)}.part"
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def explained(error: Exception, path: Path, cure: str) -> str:
    """Why `path` cannot be read or written, and then `cure`, unless the cause has a better one."""
    if isinstance(error, PermissionError) and _is_held(path):
        return "another program has it open. Close it there, and try again."
    return f"{str(getattr(error, 'strerror', None) or error).rstrip('.')}. {cure}"


def read_limited(path: Path, limit: int, what: str) -> bytes:
    """The bytes of a file that is at most `limit` long. `what` names its kind, as in "a patch"."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as {what}: {explained(error, path, 'Check the path.')}") from None
    if len(data) > limit:
        raise InputError(f"{path}: is larger than {limit // 1024} KiB, the limit for {what}. Is it the right file?")
    return data


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to. It replaces `path` in one step if the block ends well, and is removed if not."""
    if is_null_device(path) or (path.exists() and stat.S_ISCHR(path.stat().st_mode)):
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
        _rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)
        _drafts.discard(draft)


def _rename(draft: Path, path: Path) -> None:
    """Windows refuses while anything has either file open, be it only our own thread that watches for edits."""
    deadline = time.monotonic() + _HELD_SECONDS
    while sys.platform == "win32" and time.monotonic() < deadline:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(0.02)
    draft.replace(path)


def _is_held(path: Path) -> bool:
    """Windows says only that access is denied. Asking to have the file alone tells why."""
    if sys.platform == "win32":
        import _winapi

        try:
            _winapi.CloseHandle(_winapi.CreateFile(str(path), _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, 0, 0))
        except OSError as error:
            return error.winerror == 32  # ERROR_SHARING_VIOLATION
    return False


def remove_drafts() -> None:
    """For a process that is ending: remove whatever `replacing` has not finished."""
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()
