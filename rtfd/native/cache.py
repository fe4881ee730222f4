"""Compiled entries on disk, each named by a hash of the processor and of every source file that it can reach."""

import atexit
import functools
import hashlib
import importlib.util
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtfd.common.files import replacing

MOST_BYTES = 16 << 20  # room for dozens of versions
CLAIMS = "compiling-"  # the start of the name of a compile's working folder

_PASSING = "rtfd-cache-"
_OBJECT_FILE = re.compile(r"[\w.]+-[0-9a-f]{24}\.o")
_LEFTOVER = re.compile(rf"{CLAIMS}\w+|\..*\.part\.o")
_LEFTOVER_SECONDS = 24 * 3600
_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(rb"^(?:from|import) rtfd\.([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


@functools.cache
def folders() -> list[Path]:
    """Where to look. Only the last can be written, and if no usual folder can be, it lasts as long as this process."""
    import platformdirs

    chosen = [Path(os.environ[name]) / "rtfd" for name in ("RTFD_CACHE_DIR", "NUMBA_CACHE_DIR") if os.environ.get(name)]
    candidates = [it.absolute() for it in (*chosen, platformdirs.user_cache_path("rtfd"))]
    for index, candidate in enumerate(candidates):
        with suppress(OSError):
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
            return candidates[: index + 1]
    temporary = tempfile.mkdtemp(prefix=_PASSING)
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return [*candidates, Path(temporary)]


def is_lasting() -> bool:
    return not folders()[-1].name.startswith(_PASSING)


def processor() -> tuple[str, str]:
    """LLVM's name and features for this processor. numba's variables override them."""
    import llvmlite.binding as llvm

    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return llvm.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", llvm.get_host_cpu_features().flatten())


def symbol(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def path_of(function: Callable[..., Any]) -> Path:
    """Where its object code is to be written."""
    source = Path(sys.modules[function.__module__].__file__ or "")
    return folders()[-1] / f"{symbol(function)}-{_fingerprint(source)}.o"


def find(function: Callable[..., Any]) -> bytes | None:
    """Its object code, from the first folder that has it whole."""
    for path in (folder / path_of(function).name for folder in folders()):
        if code := read(path):
            with suppress(OSError):
                os.utime(path)  # What is in use is the last to be pruned.
            return code
    return None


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


def prune() -> None:
    """Remove the least recently used code beyond `MOST_BYTES`, and what a killed compiler left behind."""
    files = []
    for path in folders()[-1].iterdir():
        with suppress(OSError):  # Another process may be pruning too.
            status = path.stat()
            if _OBJECT_FILE.fullmatch(path.name):
                files.append((status.st_mtime, status.st_size, path))
            elif _LEFTOVER.fullmatch(path.name) and time.time() - status.st_mtime > _LEFTOVER_SECONDS:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
    total = 0
    for _, size, path in sorted(files, reverse=True):
        if (total := total + size) > MOST_BYTES:
            with suppress(OSError):
                path.unlink()


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


@functools.cache
def _fingerprint(source: Path) -> str:
    waiting, reached = [source], set[Path]()
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting.extend(_scan(path)[1])
    return hashlib.sha256(b"".join([_toolchain(), *sorted(_scan(path)[0] for path in reached)])).hexdigest()[:24]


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
