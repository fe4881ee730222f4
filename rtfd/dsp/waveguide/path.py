"""A value that is set once in every cell of frames, and is joined up without corners."""

from rtfd.native.kernel import kernel
from rtfd.native.lanes import Lanes, greater, lesser
from rtfd.native.memory import Struct

CELL = 64


class Path(Struct):
    """The last five points of a quadratic B-spline. The middle three shape this cell, and the others its neighbours."""

    oldest: float
    before: float
    middle: float
    after: float
    newest: float


@kernel
def place(path: Path, value: float) -> None:
    path.oldest = path.before = path.middle = path.after = path.newest = value


@kernel
def extend(path: Path, value: float) -> None:
    path.oldest, path.before, path.middle = path.before, path.middle, path.after
    path.after, path.newest = path.newest, value


@kernel
def extent(path: Path) -> tuple[float, float]:
    least = lesser(lesser(lesser(path.oldest, path.before), lesser(path.middle, path.after)), path.newest)
    return least, greater(greater(greater(path.oldest, path.before), greater(path.middle, path.after)), path.newest)


@kernel
def is_level(path: Path) -> bool:
    least, most = extent(path)
    return least == most


@kernel
def along(path: Path, frames: Lanes) -> Lanes:
    """The values so many frames into this cell, or up to a cell outside it."""
    slope, curve = path.middle - path.before, path.after - 2 * path.middle + path.before
    earlier, later = path.middle - 2 * path.before + path.oldest, path.newest - 2 * path.after + path.middle
    early, late = lesser(frames, 0.0), greater(frames - CELL, 0.0)
    bent = frames * frames * curve + early * early * (earlier - curve) + late * late * (later - curve)
    return bent * (0.5 / (CELL * CELL)) + frames * (slope / CELL) + (path.before + path.middle) / 2
