"""The frames of the chord shifter, and the order of its work.

A frame is long, to tell a chord's partials apart, but what is heard of it is two hops close to its newest end. It is
worked on during the hop after it, a job at a time. For each chunk, `take` every channel, `advance`, and `give` them.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.chords.moving import Mover, aim, draw, survey
from rtfd.dsp.chords.partials import Finder, Partials, find, spectrum_of
from rtfd.dsp.chords.sines import Sines, bins_of, subtract, subtract_foretold
from rtfd.dsp.line import Line, window, write, write_lanes
from rtfd.dsp.spectrum import Transform, hann, samples_at, transform, transform_back
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, lesser, load, store
from rtfd.native.memory import Array, Floats, Ints, Struct

_SHORTEST_FRAME, _LONGEST_HOP, _DELAY = 0.16, 0.006, 0.028  # seconds


class _Lengths(NamedTuple):
    size: int
    hop: int
    ahead: int  # of the middle of what is heard

    @classmethod
    def at(cls, rate: float) -> Self:
        hop = 1 << int(math.log2(_LONGEST_HOP * rate))
        return cls(
            1 << math.ceil(math.log2(_SHORTEST_FRAME * rate)), hop, round(_DELAY * rate / LANES) * LANES - 2 * hop
        )


def _window(lengths: _Lengths) -> NDArray[np.float64]:
    """It rises slowly and falls quickly, and so smoothly that a sine's skirts are short."""
    fall = round(0.85 * (lengths.ahead + lengths.hop))
    falling = np.cumsum(np.kaiser(fall, 4) - np.kaiser(fall, 4)[0])
    weights = np.sin(np.pi / 4 * np.arange(lengths.size) / (lengths.size - fall)) ** 2
    weights[-fall:] *= falling[::-1] / falling[-1]
    return weights


def _schedule(hop: int, channels: int) -> NDArray[np.int64]:
    """The jobs of `_do_job`, spread over a hop by their rough costs. One more is never due."""
    spent = np.cumsum([*[2, 2] * channels, 4, *[1, 1] * channels, 1, 2, *[1, 2] * channels])
    return np.append(spent * hop // spent[-1], hop + 1)


class ChordShifter(Struct):
    hop: int
    plan: Transform
    hann: Floats  # to find the partials
    late_taper: Floats  # to move them
    fade: Floats  # over the two hops that are heard; it also undoes the taper
    finder: Finder
    mover: Mover
    partials: Partials
    before: Partials  # the last frame's
    inputs: Array[Line]
    outputs: Array[Line]
    overlaps: Floats  # each channel's second hop

    age: int  # frames; not the engine's count, because a hop must start at its beginning
    jobs: int  # done in this hop
    due: Ints  # for each job, how far into the hop it is done
    speed: float

    @classmethod
    def new(cls, rate: float, channels: int) -> Self:
        size, hop, ahead = lengths = _Lengths.at(rate)
        plan, weights, origin = Transform.new(size, ahead), _window(lengths), size - ahead
        fade = np.sin(np.pi / 2 * np.arange(2 * hop) / hop) ** 2 / weights[origin - hop : origin + hop]
        return cls(
            hop=hop,
            plan=plan,
            hann=plan.taper(hann(size)),
            late_taper=plan.taper(weights * 2 / size),
            fade=Floats.table(fade),
            finder=Finder.new(size // 2, channels, hop / size),
            mover=Mover.new(Sines.new(weights, origin, channels, hop / size)),
            partials=Partials.new(size // 2, channels),
            before=Partials.new(size // 2, channels),
            inputs=Array(Line.new(size + hop) for _ in range(channels)),
            outputs=Array(Line.new(2 * hop) for _ in range(channels)),
            overlaps=Floats(hop * channels),
            due=Ints.table(_schedule(hop, channels)),
        )

    @staticmethod
    def delay(rate: float) -> int:
        """In frames, at any speed. At a speed of 1 it gives its input, so much later."""
        lengths = _Lengths.at(rate)
        return lengths.ahead + 2 * lengths.hop

    @staticmethod
    def tail(rate: float) -> int:
        lengths = _Lengths.at(rate)
        return lengths.size + 3 * lengths.hop

    @staticmethod
    def size_in_bytes(rate: float, channels: int) -> int:
        size, hop, _ = _Lengths.at(rate)
        parts = Finder.size_in_bytes(size // 2, channels, hop / size) + Sines.size_in_bytes(size // 2, channels)
        lines = channels * (Line.size_in_bytes(size + hop) + Line.size_in_bytes(2 * hop))
        partials = 2 * Partials.size_in_bytes(size // 2, channels)
        return Transform.size_in_bytes(size) + parts + lines + partials + 12 * size


@kernel
def take(shifter: ChordShifter, channel: int, samples: Floats, frames: int) -> None:
    write(shifter.inputs[channel], shifter.age, samples, frames)


@kernel
def advance(shifter: ChordShifter, speeds: Floats, frames: int) -> None:
    """`speeds` has a ratio of frequencies for each frame of the chunk. Each hop uses its first."""
    done = 0
    while done < frames:
        position = (shifter.age + done) & (shifter.hop - 1)
        if position == 0:
            shifter.speed, shifter.jobs = speeds[done], 0
            shifter.partials, shifter.before = shifter.before, shifter.partials
        count = lesser(frames - done, shifter.hop - position)
        while shifter.due[shifter.jobs] <= position + count:
            _do_job(shifter, shifter.jobs, shifter.age + done - position)
            shifter.jobs += 1
        done += count
    shifter.age += frames


@kernel
def give(shifter: ChordShifter, channel: int, out: Floats, frames: int) -> None:
    samples = window(shifter.outputs[channel], shifter.age - frames, 0)
    for i in range(0, frames, LANES):
        store(out, i, load(samples, i))


@cold
def _do_job(shifter: ChordShifter, job: int, end: int) -> None:
    """Of the frame before `end`. A channel has two jobs in each of three rounds, with shared jobs between those."""
    plan, finder, mover, partials = shifter.plan, shifter.finder, shifter.mover, shifter.partials
    sines, each = mover.sines, 2 * len(shifter.inputs)
    if job < each:
        channel = job >> 1
        if job & 1:
            transform(plan, shifter.inputs[channel], end, shifter.late_taper, bins_of(sines, channel), sines.bins)
        else:
            transform(plan, shifter.inputs[channel], end, shifter.hann, spectrum_of(finder, channel, 0), sines.bins)
    elif job == each:
        find(finder, partials, shifter.before)
    elif job <= 2 * each:
        if job & 1:
            subtract_foretold(sines, partials, shifter.before, (job - each - 1) >> 1)
        subtract(sines, partials, (job - each - 1) >> 1)
    elif job == 2 * each + 1:
        survey(mover, partials, finder.powers)
    elif job == 2 * each + 2:
        aim(mover, partials, shifter.before, shifter.speed)
    elif job & 1:
        draw(mover, partials, (job - 2 * each - 3) >> 1)
    else:
        transform_back(plan, bins_of(sines, sines.channels))
        _overlap(shifter, (job - 2 * each - 3) >> 1, end + shifter.hop)


@kernel
def _overlap(shifter: ChordShifter, channel: int, frame: int) -> None:
    hop = shifter.hop
    for i in range(0, hop, LANES):
        rising = samples_at(shifter.plan, i - hop) * load(shifter.fade, i)
        write_lanes(shifter.outputs[channel], frame + i, rising + load(shifter.overlaps, channel * hop + i))
        store(shifter.overlaps, channel * hop + i, samples_at(shifter.plan, i) * load(shifter.fade, hop + i))
