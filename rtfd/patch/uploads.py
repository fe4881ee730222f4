"""Impulse responses and Scala files that a page may choose, and taking new ones into the user's folders."""

import os
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.files import replacing
from rtfd.common.text import quoted
from rtfd.files.impulse_response import read_response
from rtfd.patch.library import file_of, safe_stem, unused, user_folder
from rtfd.patch.patch import Patch
from rtfd.tuning.scala import read_keymap, read_scale

_FOLDER_BYTES = 1 << 30
_FOLDER_FILES = 5000


class Kind(NamedTuple):
    folder: str
    suffixes: tuple[str, ...]
    largest: int  # bytes
    read: Callable[[Path], object]


KINDS = {
    "response": Kind("responses", (".wav", ".flac", ".aif", ".aiff"), 32 << 20, lambda it: read_response(it, 48000)),
    "scale": Kind("scales", (".scl",), limits.SCALA_BYTES, read_scale),
    "keymap": Kind("scales", (".kbm",), limits.SCALA_BYTES, read_keymap),
}


def choosable(song: Patch, kind: str) -> dict[str, Path]:
    """By name, the user's own. After them, as "./name", those that the song uses or that lie beside it."""
    if kind not in KINDS:
        raise InputError(f"{quoted(kind)} is not a kind of file. Choose from: {', '.join(KINDS)}.")
    folder, file = user_folder().with_name(KINDS[kind].folder), file_of(song)
    own = {it.name: it for it in sorted(folder.glob("[!.]*"))}
    others = [*(sorted(file.parent.glob("[!.]*")) if file else ()), *(song.read_from / it for it in song.other_files)]
    found = own | {f"./{it.name}": it for it in others if os.path.realpath(it.parent) != os.path.realpath(folder)}
    return {name: it for name, it in found.items() if it.suffix.lower() in KINDS[kind].suffixes and it.is_file()}


def store(kind: str, name: str, data: bytes) -> str:
    """Returns the name that it has been given. No file is replaced, and one that cannot be read is not kept."""
    (folder_name, suffixes, _, read), given = KINDS[kind], PurePosixPath(name.replace("\\", "/"))
    if (suffix := given.suffix.lower()) not in suffixes:
        raise InputError(f"{quoted(name)} is not a {kind}. Choose a file that ends in {' or '.join(suffixes)}.")
    folder, stem = user_folder().with_name(folder_name), safe_stem(given.stem)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        sizes = {it: it.lstat().st_size for it in folder.iterdir()}
        for path, size in sizes.items():
            is_alike = size == len(data) and path.name.startswith(stem) and path.suffix == suffix
            if is_alike and not path.is_symlink() and path.read_bytes() == data:
                return path.name
        if len(sizes) >= _FOLDER_FILES or sum(sizes.values()) + len(data) > _FOLDER_BYTES:
            raise InputError(f"{folder} is full. Remove some of its files.")
        path = folder / (
            unused(stem, {it.stem.casefold() for it in sizes if it.suffix.lower() == suffix}, "-") + suffix
        )
        with replacing(path) as draft:
            draft.write_bytes(data)
            try:
                read(draft)
            except InputError as error:
                raise InputError(str(error).replace(str(draft), quoted(given.name))) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
    return path.name
