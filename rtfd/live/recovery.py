"""Copies of work that was not saved: a folder for each, with its files as plain YAML."""

import json
import math
import os
import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rtfd.common import limits
from rtfd.common.arguments import as_path, as_text
from rtfd.common.errors import InputError
from rtfd.common.files import read_limited, replacing
from rtfd.common.notices import notify
from rtfd.live.drafts import Draft
from rtfd.patch.library import safe_stem

_INDEX = "index.json"


class Copy(NamedTuple):
    name: str  # the show's
    root: Path
    time: float
    drafts: dict[Path, Draft]


class Recovery:
    """The present drafts are copied as they change, so that a crash loses nothing."""

    def __init__(self) -> None:
        self.copies: dict[str, Copy] = {}  # of earlier work, by folder
        self._own: Path | None = None
        self._written: dict[Path, Draft] = {}
        self._has_failed = False
        folders = sorted(it.parent for it in _folder().glob(f"*/{_INDEX}"))  # Their names begin with the time.
        if len(folders) > limits.UNSAVED_COPIES:
            cause = f"has {len(folders)} copies of unsaved work, and the panel offers the last {limits.UNSAVED_COPIES}"
            notify(f"{_folder()}: {cause}. Remove those that you do not need.")
        for folder in folders[-limits.UNSAVED_COPIES :]:
            try:
                self.copies[folder.name] = read_copy(folder)
            except InputError as error:
                notify(f"{error} Take what you need from the patches beside it, and remove the folder.")

    def follow(self, name: str, root: Path | None, drafts: dict[Path, Draft]) -> None:
        if drafts == self._written or root is None:
            return
        if drafts:
            self._own = self._write(self._own, Copy(name, root, time.time(), drafts)) or self._own
        elif self._own:
            shutil.rmtree(self._own, ignore_errors=True)
            self._own = None
        self._written = drafts

    def set_aside(self, name: str, root: Path, drafts: dict[Path, Draft]) -> str:
        """Keep these for good. Returns a sentence that says where."""
        copy = Copy(name, root, time.time(), drafts)
        if (folder := self._write(self._own, copy)) is None:
            return "No copy could be kept."
        self.copies, self._own, self._written = self.copies | {folder.name: copy}, None, {}
        return f"A copy is kept in {folder}, and the panel can recover it."

    def find(self, name: str) -> Copy:
        if name not in self.copies:
            raise InputError("That copy is no longer there.")
        return self.copies[name]

    def discard(self, name: str) -> None:
        self.find(name)
        self.copies = {key: it for key, it in self.copies.items() if key != name}
        shutil.rmtree(_folder() / name, ignore_errors=True)

    def _write(self, folder: Path | None, copy: Copy) -> Path | None:
        folder = folder or _folder() / f"{time.strftime('%Y%m%d-%H%M%S')}-{safe_stem(copy.name)}-{secrets.token_hex(2)}"
        files = [(str(path), *draft) for path, draft in copy.drafts.items()]
        index = {"name": copy.name, "root": str(copy.root), "time": copy.time, "files": files}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(folder / _INDEX) as file:
                file.write_text(json.dumps(index), encoding="ascii")
            for old in folder.glob("*.yaml"):
                old.unlink()
            for number, (path, draft) in enumerate(copy.drafts.items(), 1):
                (folder / f"{number}-{safe_stem(path.stem)}.yaml").write_text(draft.text, encoding="utf-8")
        except OSError as error:
            if not self._has_failed:
                notify(f"{folder}: cannot be written: {error.strerror}. What is not saved has no copy, so save soon.")
            self._has_failed = True
            return None
        return folder


def _folder() -> Path:
    import platformdirs

    return platformdirs.user_state_path("rtfd") / "unsaved"


def read_copy(folder: Path) -> Copy:
    """Raises InputError."""
    data = read_limited(folder / _INDEX, limits.UNSAVED_BYTES, "a copy of unsaved work")
    with suppress(ValueError, KeyError, TypeError, OverflowError, RecursionError):
        index = json.loads(data)
        drafts = {
            _path(path): Draft(base if base is None else _text(base), _text(it)) for path, base, it in index["files"]
        }
        if math.isfinite(seconds := float(index["time"])):
            return Copy(_text(index["name"]), _path(index["root"]), seconds, drafts)
    raise InputError(f"{folder / _INDEX}: is damaged.")


def _text(value: object) -> str:
    return as_text("a copy's text", value, "")


def _path(value: object) -> Path:
    os.fsencode(path := as_path("a copy's file", value))  # It raises for a name that no file can have.
    return Path(path)
