"""Telling that a file has changed, without reading it."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from rtfd.common import limits

T = TypeVar("T")

Stamp = tuple[int, int, int] | None


def stamp_of(path: Path) -> Stamp:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def until_changed(function: Callable[..., T]) -> Callable[..., T]:
    """Remember what a function found in the file that is its first argument. A thousand nodes may name one file."""

    @functools.lru_cache(maxsize=limits.NODES)
    def of_version(_stamp: Stamp, *arguments: Any) -> T:
        return function(*arguments)

    return functools.wraps(function)(lambda path, *more: of_version(stamp_of(path), path, *more))
