"""A looper's storage: three takes of one loop, which share the pages in which they agree.

A page is copied when it is first written to. So an overdub begins, and is undone exactly, with no long copy.
"""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.control import CHUNK, clamp
from rtfd.dsp.line import Line
from rtfd.dsp.sinc import Sinc, cutoff_at, fill_weights, weighted_sum
from rtfd.dsp.splice import best_match
from rtfd.native.intrinsics import address_of, copy_bytes, scratch_floats, shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import (
    LANES,
    floor,
    greater,
)
from rtfd.native.memory import Array, Doubles, Floats, Ints, Struct

TAKES = 3  # what is heard, what an undo goes back to, and an overdub that may turn out to be a long press
INPUT = -1  # in place of a take: the last moments of the input, by `clock`
PAGE = 1024
REACH = 16  # samples to either side that a read between samples takes in, at its own speed
STRAY_SECONDS = 0.014  # how far a head may be from its place before it is spliced

_RECENT_SECONDS = 0.15
_WINDOW_SECONDS = 0.02
_LEAST_JUMP_SECONDS = 0.008


class Tape(Struct):
    resets = False

    rate: float
    pages: int
    tracks: Array[Floats]  # by channel: TAKES planes of pages
    planes: Array[Ints]  # by take: the plane that holds each page
    lengths: Ints  # by take
    written_at: Doubles  # by page: the clock after it was last written to
    clock: int  # counts the frames that it has been given
    recent: Array[Floats]
    mask: int
    sinc: Sinc
    guide: Line  # for the correlator

    @classmethod
    def new(cls, rate: float, channels: int, frames: int) -> Self:
        sinc, size = Sinc.new(REACH), recent_frames(rate)
        tape = cls(rate=rate, lengths=Ints(TAKES), mask=size - 1, sinc=sinc, guide=Line.new(_RECENT_SECONDS * rate))
        tape.recent = Array(Floats(size) for _ in range(channels))
        tape.allocate(frames)
        return tape

    @staticmethod
    def size_in_bytes(rate: float, channels: int, frames: int) -> int:
        samples = channels * (TAKES * (frames + PAGE) + recent_frames(rate)) + (TAKES + 2) * frames // PAGE
        return 4 * samples + Line.size_in_bytes(_RECENT_SECONDS * rate)

    def allocate(self, frames: int) -> None:
        self.pages = -(-frames // PAGE)
        self.tracks = Array(Floats(TAKES * self.pages * PAGE) for _ in self.recent.items)
        self.planes, self.written_at = Array(Ints(self.pages) for _ in range(TAKES)), Doubles(self.pages)

    def paged(self, channel: int) -> NDArray[np.float32]:
        """By plane, page and frame. A tape with too few channels repeats its last."""
        return self.tracks[min(channel, len(self.tracks) - 1)].array.reshape(TAKES, self.pages, PAGE)

    def audio(self, take: int) -> NDArray[np.float32]:
        """A copy, as (frames, channels)."""
        length = self.lengths[take]
        pages = np.arange(-(-length // PAGE))
        planes = self.planes[take].array[pages]
        return np.stack([self.paged(it)[planes, pages].ravel()[:length] for it in range(len(self.tracks))], axis=1)


def recent_frames(rate: float) -> int:
    return 1 << (int(_RECENT_SECONDS * rate) + 16 * REACH + CHUNK).bit_length()


@kernel
def rise(share: float) -> float:
    """From 0 to 1, with no corner in its slope either."""
    x = clamp(share, 0.0, 1.0)
    return float(x * x * x * (10 + x * (6 * x - 15)))


@kernel
def _spot(tape: Tape, take: int, index: int) -> int:
    return tape.planes[take][index // PAGE] * tape.pages * PAGE + index


@kernel
def wrapped(tape: Tape, take: int, index: int) -> int:
    length = tape.lengths[take]
    return index if 0 <= index < length else index % greater(length, 1)


@kernel
def sample_at(tape: Tape, take: int, channel: int, index: int) -> float:
    if take == INPUT:
        return tape.recent[channel][index & tape.mask]
    return tape.tracks[channel][_spot(tape, take, wrapped(tape, take, index))]


@kernel
def writable(tape: Tape, take: int, index: int) -> int:
    """Where a frame is in each track, on a page that no other take has."""
    page = index // PAGE
    plane, second = tape.planes[take][page], tape.planes[(take + 1) % TAKES][page]
    third = tape.planes[(take + 2) % TAKES][page]
    if plane == second or plane == third:  # noqa: SIM109
        free = 0
        while free == second or free == third:  # noqa: SIM109
            free += 1
        for channel in range(len(tape.tracks)):
            track = tape.tracks[channel]
            copy_bytes(_page_address(tape, track, free, page), _page_address(tape, track, plane, page), 4 * PAGE)
        tape.planes[take][page] = free
    tape.written_at[page] = tape.clock + 1
    return _spot(tape, take, index)


@kernel
def _page_address(tape: Tape, track: Floats, plane: int, page: int) -> int:
    return address_of(shifted(track, (plane * tape.pages + page) * PAGE))


@kernel
def duplicate(tape: Tape, take: int, original: int) -> None:
    copy_bytes(address_of(tape.planes[take]), address_of(tape.planes[original]), 4 * tape.pages)
    tape.lengths[take] = tape.lengths[original]


@cold
def catch_up(tape: Tape, old: Tape, since: int) -> None:
    """Copy the pages that another tape has written since its clock read `since`."""
    for page in range(min(tape.pages, old.pages)):
        if old.written_at[page] <= since:
            continue
        tape.written_at[page] = old.written_at[page]
        for channel in range(len(tape.tracks)):
            track, source = tape.tracks[channel], old.tracks[min(channel, len(old.tracks) - 1)]
            for plane in range(TAKES):
                copy_bytes(_page_address(tape, track, plane, page), _page_address(old, source, plane, page), 4 * PAGE)


@kernel
def add_sound(tape: Tape, take: int, place: float, step: float, gain: float, sums: Doubles) -> None:
    """Add the sound at a place to each channel's sum. A head whose `step` is over 1 hears a narrower band."""
    whole = floor(place)
    if place == whole and step <= 1:
        for channel in range(len(tape.tracks)):
            sums[channel] += gain * sample_at(tape, take, channel, int(whole))
    else:
        _add_between(tape, take, place, cutoff_at(1 / step, tape.sinc.guard), gain, sums)


@cold
def _add_between(tape: Tape, take: int, place: float, cutoff: float, gain: float, sums: Doubles) -> None:
    first, weights, whole = int(floor(place - REACH / cutoff)) + 1, scratch_floats(), floor(place)
    count = int(floor(place + REACH / cutoff)) + 1 - first
    gain /= fill_weights(tape.sinc, cutoff, first - int(whole), place - whole, weights, count)
    if take == INPUT:
        spot, is_whole = first & tape.mask, (first & tape.mask) + count <= tape.mask
    else:
        is_whole = first >= 0 and first + count <= tape.lengths[take] and first % PAGE + count <= PAGE
        spot = _spot(tape, take, first) if is_whole else 0
    edge = scratch_floats()
    for channel in range(len(tape.tracks)):
        samples = shifted(tape.recent[channel] if take == INPUT else tape.tracks[channel], spot)
        if not is_whole:  # It crosses the seam, or from one page to another.
            samples = edge
            for i in range(count + LANES):
                edge[i] = sample_at(tape, take, channel, first + i)
        sums[channel] += gain * weighted_sum(weights, samples, count)


@cold
def splice_jump(tape: Tape, take: int, place: float, direction: int, stray: float) -> float:
    """Whole samples that bring a head back from being `stray` off its place, to where the sound repeats itself."""
    window, slack = int(_WINDOW_SECONDS * tape.rate), STRAY_SECONDS * tape.rate
    size = min(abs(stray), 2 * slack)
    least, most = size - slack + _LEAST_JUMP_SECONDS * tape.rate, size + slack
    is_back = stray * direction > 0
    ahead = 0 if is_back else int(most) + 2
    count = window + int(most) + 4
    for i in range(count):  # In the order in which they are played, up to `ahead` past the head.
        together = 0.0
        for channel in range(len(tape.tracks)):
            sample = sample_at(tape, take, channel, int(place) + direction * (i + 1 - count + ahead))
            together += sample * (0.625 if channel & 1 else 1.0)  # Channels in antiphase must not cancel.
        tape.guide.samples[i] = together
    limits = (least, most, most) if is_back else (ahead - most, ahead - most, ahead - least)  # The farthest is best.
    delay = best_match(tape.guide, count, float(ahead), limits, window)[0]
    return floor(direction * (ahead - delay) - math.copysign(abs(stray) - size, stray) + 0.5)
