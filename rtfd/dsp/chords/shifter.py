"""The frames of the chord shifter, and the order of its work.

A frame is long, to tell a chord's partials apart, but what is heard of it is two hops close to its newest end. It is
worked on during the hop after it, a job at a time. For each chunk, `take` every channel, `advance`, and `give` them.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.chords.moving import Mover, aim, bins_of, draw, subtract
from rtfd.dsp.chords.partials import Finder, Partials, find, spectrum_of
from rtfd.dsp.line import Line, window, write, write_lanes
from rtfd.dsp.spectrum import Transform, hann, samples_at, transform, transform_back
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, lesser, load, store
from rtfd.native.memory import Array, Floats, Struct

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
    fall = int(lengths.ahead + lengths.hop)
    falling = np.cumsum(np.kaiser(fall, 4) - np.kaiser(fall, 4)[0])
    weights = np.sin(np.pi / 2 * np.minimum(np.arange(lengths.size) / (lengths.size - fall), 1)) ** 2
    weights[-fall:] *= falling[::-1] / falling[-1]
    return weights


class ChordShifter(Struct):
    hop: int
    plan: Transform
    even_taper: Floats  # to find the partials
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
    speed: float

    @classmethod
    def new(cls, rate: float, channels: int) -> Self:
        size, hop, ahead = lengths = _Lengths.at(rate)
        plan, weights, origin = Transform.new(size, ahead), _window(lengths), size - ahead
        fade = np.sin(np.pi / 2 * np.arange(2 * hop) / hop) ** 2 / weights[origin - hop : origin + hop]
        return cls(
            hop=hop,
            plan=plan,
            even_taper=plan.taper(hann(size)),
            late_taper=plan.taper(weights * 2 / size),
            fade=Floats.table(fade),
            finder=Finder.new(size // 2, channels, hop / size),
            mover=Mover.new(weights, origin, channels, hop / size),
            partials=Partials.new(size // 2),
            before=Partials.new(size // 2),
            inputs=Array(Line.new(size + hop) for _ in range(channels)),
            outputs=Array(Line.new(2 * hop) for _ in range(channels)),
            overlaps=Floats(hop * channels),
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
        return _Lengths.at(rate).size * (80 + 28 * channels) + 82_000


@kernel
def take(shifter: ChordShifter, channel: int, samples: Floats, frames: int) -> None:
    write(shifter.inputs[channel], shifter.age, samples, frames)


@kernel
def advance(shifter: ChordShifter, speeds: Floats, frames: int) -> None:
    """`speeds` has a ratio of frequencies for each frame of the chunk. Each hop uses its first."""
    done, jobs = 0, 6 * len(shifter.inputs) + 2
    while done < frames:
        position = (shifter.age + done) & (shifter.hop - 1)
        if position == 0:
            shifter.speed, shifter.jobs = speeds[done], 0
            shifter.partials, shifter.before = shifter.before, shifter.partials
        count = lesser(frames - done, shifter.hop - position)
        while (shifter.jobs + 1) * shifter.hop <= jobs * (position + count):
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
    """Of the frame before `end`. Each channel has two jobs in each of three rounds, and there is one between rounds."""
    plan, mover, partials, each = shifter.plan, shifter.mover, shifter.partials, 2 * len(shifter.inputs) + 1
    stage = 0
    while job >= each:
        stage, job = stage + 1, job - each
    channel, is_first = job >> 1, job & 1 == 0
    if job == each - 1:
        if stage == 0:
            find(shifter.finder, partials)
        else:
            aim(mover, partials, shifter.before, shifter.speed)
    elif stage == 0:
        out = spectrum_of(shifter.finder, channel, 0) if is_first else bins_of(mover, channel)
        taper = shifter.even_taper if is_first else shifter.late_taper
        transform(plan, shifter.inputs[channel], end, taper, out, mover.bins)
    elif stage == 1:
        subtract(mover, partials, channel, is_first)
    elif is_first:
        draw(mover, partials, channel)
    else:
        transform_back(plan, bins_of(mover, mover.channels))
        _overlap(shifter, channel, end + shifter.hop)


@kernel
def _overlap(shifter: ChordShifter, channel: int, frame: int) -> None:
    hop = shifter.hop
    for i in range(0, hop, LANES):
        rising = samples_at(shifter.plan, i - hop) * load(shifter.fade, i)
        write_lanes(shifter.outputs[channel], frame + i, rising + load(shifter.overlaps, channel * hop + i))
        store(shifter.overlaps, channel * hop + i, samples_at(shifter.plan, i) * load(shifter.fade, hop + i))
