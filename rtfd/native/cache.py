"""Compiled entries on disk, each named by a hash of the processor and of every source file that it can reach."""

import functools
import hashlib
import importlib.util
import os
import re
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rtfd.common.files import replacing
from rtfd.native.outside import origin_of

MOST_BYTES = 32 << 20  # room for dozens of versions
CHANGED = "The source of the audio code has changed since this program read it. Start it again."

_OBJECT_FILE = re.compile(r"[\w.]+-[0-9a-f]{24}\.o")
_LEFTOVER = re.compile(r"\..*\.part\.o")
_PROBE_BYTES = 1 << 18  # more than any entry
_LEFTOVER_SECONDS = 24 * 3600
_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(rb"^(?:from|import) rtfd\.([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


class Target(NamedTuple):
    """A system that code is made for, to be linked into a library. None stands for this process."""

    triple: str
    processor: str


@functools.cache
def folders() -> list[Path]:
    """Where to look, and to write, in order."""
    import platformdirs

    chosen = [Path(os.environ[name]) / "rtfd" for name in ("RTFD_CACHE_DIR", "NUMBA_CACHE_DIR") if os.environ.get(name)]
    return [it.absolute() for it in (*chosen, platformdirs.user_cache_path("rtfd"))]


def processor() -> tuple[str, str]:
    """LLVM's name and features for this processor. numba's variables override them."""
    import llvmlite.binding as llvm

    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return llvm.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", llvm.get_host_cpu_features().flatten())


def symbol(function: Callable[..., Any]) -> str:
    origin = origin_of(function)
    return origin.symbol if origin else f"{function.__module__}.{function.__name__}"


def file_name(function: Callable[..., Any], target: Target | None = None) -> str:
    source = Path(__file__ if origin_of(function) else sys.modules[function.__module__].__file__ or "")
    return f"{symbol(function)}-{_fingerprint(source, target)}.o"


def find(function: Callable[..., Any], target: Target | None = None) -> bytes | None:
    """Its object code, from the first folder that has it whole. Folders after one that can be written are not read."""
    for folder in folders():
        if code := read(path := folder / file_name(function, target)):
            with suppress(OSError):
                os.utime(path)  # What is in use is the last to be pruned.
            return code
        if _has_room(folder):
            break
    return None


def keep(function: Callable[..., Any], code: bytes, target: Target | None = None) -> Path | None:
    """Write it into the first folder that takes it, and return that."""
    for folder in filter(_has_room, folders()):
        with suppress(OSError):
            write(folder / file_name(function, target), code)
            return folder
    return None


def writable_folder() -> Path | None:
    return next(filter(_has_room, folders()), None)


@functools.cache
def _has_room(folder: Path) -> bool:
    """By trying, since neither permissions nor free space tell the whole truth."""
    probe = folder / f".{secrets.token_hex(8)}.part.o"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(bytes(_PROBE_BYTES))
    except OSError:
        return False
    finally:
        with suppress(OSError):
            probe.unlink()
    return True


def read(path: Path) -> bytes | None:
    """The object code at `path`, unless it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, code = stored[:32], stored[32:]
    return code if _checksum(path, code) == checksum else None


def write(path: Path, code: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(_checksum(path, code) + code)


def prune(folder: Path) -> None:
    """Remove the least recently used code beyond `MOST_BYTES`, and what a killed compiler left behind."""
    files = []
    for path in folder.iterdir():
        with suppress(OSError):  # Another process may be pruning too.
            status = path.stat()
            if _OBJECT_FILE.fullmatch(path.name):
                files.append((status.st_mtime, status.st_size, path))
            elif _LEFTOVER.fullmatch(path.name) and time.time() - status.st_mtime > _LEFTOVER_SECONDS:
                path.unlink()
    total = 0
    for _, size, path in sorted(files, reverse=True):
        if (total := total + size) > MOST_BYTES:
            with suppress(OSError):
                path.unlink()


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


@functools.cache
def _fingerprint(source: Path, target: Target | None) -> str:
    waiting, reached = [source], set[Path]()
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting.extend(_scan(path)[1])
    sources = sorted(_scan(path)[0] for path in reached)
    return hashlib.sha256(b"".join([_toolchain(), repr(target).encode(), *sources])).hexdigest()[:24]


@functools.cache
def _toolchain() -> bytes:
    import llvmlite

    numba = importlib.util.find_spec("numba")
    numba_version = Path(numba.origin).with_name("_version.py").read_bytes() if numba and numba.origin else b""
    compiler = sorted(_scan(path)[0] for path in (_PACKAGE / "native").rglob("*.py"))
    return repr((llvmlite.__version__, numba_version, sys.platform, processor(), compiler)).encode()


@functools.cache
def _scan(path: Path) -> tuple[bytes, list[Path]]:
    """A source file's hash, and the files of this package that it imports."""
    text = path.read_bytes()
    imported = []
    for module, names in _IMPORT.findall(text):
        stem = _PACKAGE.joinpath(*module.decode().split("."))
        if stem.is_dir():
            imported += [stem / f"{name.decode()}.py" for name in (b"__init__", *re.findall(rb"\w+", names))]
        else:
            imported.append(stem.with_suffix(".py"))
    return hashlib.sha256(text).digest(), [file for file in imported if file.is_file()]
