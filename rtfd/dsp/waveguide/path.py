"""A value that is set once in every cell of frames, and is joined up without corners."""

from rtfd.native.kernel import kernel
from rtfd.native.lanes import Lanes
from rtfd.native.memory import Struct

CELL = 64


class Path(Struct):
    """The last three points of a quadratic B-spline."""

    oldest: float
    middle: float
    newest: float


@kernel
def place(path: Path, value: float) -> None:
    path.oldest = path.middle = path.newest = value


@kernel
def extend(path: Path, value: float) -> None:
    path.oldest, path.middle, path.newest = path.middle, path.newest, value


@kernel
def is_level(path: Path) -> bool:
    return path.oldest == path.middle and path.middle == path.newest


@kernel
def along(path: Path, frames: Lanes) -> Lanes:
    """The values so many frames into this cell."""
    slope, curve = path.middle - path.oldest, path.newest - 2 * path.middle + path.oldest
    return (frames * (curve / (2 * CELL * CELL)) + slope / CELL) * frames + (path.oldest + path.middle) / 2
