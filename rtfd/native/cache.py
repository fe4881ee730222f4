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
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rtfd.common.files import replacing

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(rb"^(?:from|import) rtfd\.([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


@functools.cache
def folder() -> Path:
    """The first cache folder that can be written, or else one that lasts as long as this process."""
    import platformdirs

    chosen = [Path(os.environ[name]) / "rtfd" for name in ("RTFD_CACHE_DIR", "NUMBA_CACHE_DIR") if os.environ.get(name)]
    for candidate in (*chosen, platformdirs.user_cache_path("rtfd")):
        try:
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
        except OSError:
            continue
        return candidate
    temporary = tempfile.mkdtemp(prefix="rtfd-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)


def processor() -> tuple[str, str]:
    """LLVM's name and features for this processor. numba's variables override them."""
    import llvmlite.binding as llvm

    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return llvm.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", llvm.get_host_cpu_features().flatten())


def symbol(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def path_of(function: Callable[..., Any]) -> Path:
    source = Path(sys.modules[function.__module__].__file__ or "")
    return folder() / f"{symbol(function)}-{_fingerprint(source)}.o"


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
