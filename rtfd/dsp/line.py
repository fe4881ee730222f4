"""The delay line: storage only. It is addressed by the engine's frame count, so it has no head of its own."""

from rtfd.dsp.control import CHUNK
from rtfd.native.intrinsics import address_of, copy_bytes, shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, load, store
from rtfd.native.memory import Floats, Struct

MIRROR = 512
"""The ring's start is repeated after its end, so that any window this long can be read without wrapping."""
LONGEST_WINDOW = MIRROR - 2 * LANES


class Line(Struct):
    samples: Floats
    mask: int
    longest: float  # the greatest delay that may be read, in samples

    @classmethod
    def new(cls, longest: float) -> "Line":
        length = cls.size_in_bytes(longest) // 4
        return cls(samples=Floats(length), mask=length - MIRROR - 1, longest=longest)

    @staticmethod
    def size_in_bytes(longest: float) -> int:
        return 4 * ((1 << (int(longest) + MIRROR + CHUNK).bit_length()) + MIRROR)


@kernel
def write_lanes(line: Line, frame: int, values: Lanes) -> None:
    """Write from `frame` on. Lanes past the end of a run do no harm: the next run writes over them."""
    index, size = frame & line.mask, line.mask + 1
    store(line.samples, index, values)
    if index < MIRROR:
        store(line.samples, index + size, values)
    elif index + LANES > size:
        store(line.samples, index - size, values)


@kernel
def write_one(line: Line, frame: int, value: float) -> None:
    index = frame & line.mask
    line.samples[index] = value
    if index < MIRROR:
        line.samples[index + line.mask + 1] = value


@kernel
def is_clear_of_ends(line: Line, frame: int, frames: int) -> bool:
    """Whether these frames, with their last lanes, neither wrap nor are mirrored."""
    return MIRROR <= frame & line.mask <= line.mask + 1 - frames - LANES


@kernel
def write(line: Line, frame: int, samples: Floats, frames: int) -> None:
    index, ring = frame & line.mask, line.samples
    if is_clear_of_ends(line, frame, frames):
        for i in range(0, frames, LANES):
            store(ring, index + i, load(samples, i))
    else:
        for i in range(0, frames, LANES):
            write_lanes(line, frame + i, load(samples, i))


@kernel
def copy_line(line: Line, source: Line) -> None:
    """From one of the same length."""
    copy_bytes(address_of(line.samples), address_of(source.samples), 4 * (source.mask + 1 + MIRROR))


@kernel
def window(line: Line, frame: int, history: int) -> Floats:
    """The samples from `frame` on, with `history` more at negative indices. LONGEST_WINDOW of them can be read."""
    return shifted(line.samples, ((frame - history) & line.mask) + history)
