"""One string's loop. It counts frames from its own start, and takes what its line held before then as silence.

drive ──► + ──► line ──► reader ──► damping ──► stiffness ─┐
          ▲                                                │
          └────────────────────────────────────────────────┘

At rest the reader and the damping are one FIR filter. While anything changes, the reader itself sweeps the line.
"""

from collections.abc import Callable
from typing import Any, Self

from rtfd.dsp.control import CHUNK
from rtfd.dsp.line import Line, window, write, write_lanes
from rtfd.dsp.shapes import ease
from rtfd.dsp.waveguide.filters import Filters
from rtfd.dsp.waveguide.output import add_panned
from rtfd.dsp.waveguide.path import CELL, Path, along, extent
from rtfd.dsp.waveguide.solver import MOST_TAPS, Coefficients, Solution
from rtfd.native.intrinsics import address_of, call, prefetch, scratch_doubles, scratch_floats, shifted
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import (
    LANES,
    Lanes,
    double_lanes,
    float_lanes,
    greater,
    lane_numbers,
    lesser,
    load,
    store,
)
from rtfd.native.memory import Floats, Struct

FADE = 4 * CELL  # from one set of filters to the next


class Loop(Struct):
    line: Line
    clock: int
    is_steady: bool
    stride: int  # of the stiffness filter; 0 leaves it out
    solution: Solution
    filters: Filters
    former: Filters
    solved_at: int
    delay: Path
    unstiffened: Line  # what went into the stiffness filter

    @classmethod
    def new(cls, line: Line, unstiffened: Line) -> Self:
        parts = {"filters": Filters.new(), "former": Filters.new(), "solution": Solution(taps=Coefficients(MOST_TAPS))}
        return cls(line=line, unstiffened=unstiffened, delay=Path(), **parts)


@kernel
def restart(loop: Loop, stride: int) -> None:
    loop.clock, loop.stride = 0, stride
    _silence(loop.unstiffened, -4 * stride, 0)


@kernel
def end_fade(loop: Loop) -> None:
    """The former filters are no longer heard, so they need not hold the loop back."""
    loop.former.reader, loop.former.reach = loop.filters.reader, 0


@kernel
def vibrate(loop: Loop, drive: Floats, is_driven: bool, frames: int) -> Floats:
    """Run on, and return the sound. Unless the loop is steady, the frames must lie within one cell."""
    line, solution, start = loop.line, loop.solution, loop.clock
    returned = scratch_floats()
    run = lesser(solution.lag, CHUNK) if loop.is_steady else _prepare_sweep(loop, frames)
    if loop.is_steady and start < solution.lag + solution.count:
        _silence(line, start - solution.lag - solution.count, start + frames - solution.lag)
    if run > LANES:
        run &= -LANES
    done = 0
    while done < frames:
        count, now = lesser(run, frames - done), start + done
        if loop.is_steady:
            _unrolled(_convolve, solution.count, (line, solution, now, returned, count))
        else:
            _sweep(loop, now, returned, count)
        if loop.stride:
            _stiffen(loop, now, returned, count)
        for i in range(0, count if is_driven else 0, LANES):
            store(returned, i, load(returned, i) + load(drive, done + i))
        write(line, now, returned, count)
        done += count
    loop.clock = start + frames
    return window(line, start, 0)


@kernel
def can_ring(loop: Loop) -> bool:
    """Whether `ring` can stand in for an undriven `vibrate`, as it can for most of a note."""
    solution = loop.solution
    is_plain = loop.is_steady and not loop.stride and solution.lag >= LANES
    return is_plain and loop.clock >= solution.lag + solution.count


@kernel
def expect(loop: Loop) -> None:
    """Fetch what `ring` will need first, which the other loops' sound has pushed out of the cache."""
    prefetch(address_of(loop.solution.taps))
    prefetch(address_of(window(loop.line, loop.clock - loop.solution.lag, LANES)))


@kernel
def ring(loop: Loop, middle: Floats, side: Floats, pan: float, frames: int) -> None:
    """Run on, and add the sound to a mix. It takes one pass, as each group of lanes needs only those before it."""
    _unrolled(_ring, loop.solution.count, (loop, middle, side, pan, frames))
    loop.clock += frames


@kernel
def _ring(count: int, loop: Loop, middle: Floats, side: Floats, pan: float, frames: int) -> None:
    line, solution, now = loop.line, loop.solution, loop.clock
    for i in range(0, frames, LANES):
        sound = _returned(line, solution, count, now + i)
        write_lanes(line, now + i, sound)
        add_panned(middle, side, i, sound, pan)


@kernel
def _silence(line: Line, first: int, stop: int) -> None:
    """Clear only what is about to be read from before the start, so that no pluck pays for a whole line."""
    for frame in range(first & -LANES, lesser(stop, 0), LANES):
        write_lanes(line, frame, float_lanes(0.0))


@kernel
def _unrolled(run: Callable[..., None], count: int, arguments: tuple[Any, ...]) -> None:
    """With a constant count, the taps stay in registers. These are those of the usual readers."""
    if count == 10:
        run(10, *arguments)
    elif count == 12:
        run(12, *arguments)
    elif count == 8:
        run(8, *arguments)
    elif count == 6:
        run(6, *arguments)
    else:
        run(count, *arguments)


@kernel
def _convolve(count: int, line: Line, solution: Solution, now: int, out: Floats, frames: int) -> None:
    for i in range(0, frames, LANES):
        store(out, i, _returned(line, solution, count, now + i))


@kernel
def _returned(line: Line, solution: Solution, count: int, now: int) -> Lanes:
    taps, newest = solution.taps, window(line, now - solution.lag, count)
    even = odd = float_lanes(0.0)
    for pair in range(count >> 1):  # Two sums do not wait for each other.
        even += load(newest, -2 * pair) * taps[2 * pair]
        odd += load(newest, -2 * pair - 1) * taps[2 * pair + 1]
    if count & 1:
        even += load(newest, 1 - count) * taps[count - 1]
    return even + odd


@kernel
def _reach(loop: Loop) -> int:
    return greater(loop.filters.reach, loop.former.reach)


@cold
def _prepare_sweep(loop: Loop, frames: int) -> int:
    """Returns how many frames can be read before one is needed that is not yet written."""
    new, old = loop.filters.reader, loop.former.reader
    least, most = extent(loop.delay)
    margin = _reach(loop)  # The damping filter looks this far to either side.
    taps = greater(new.window, old.window)
    _silence(loop.line, loop.clock - int(most + margin) - taps - 2, loop.clock + frames - int(least - margin) + taps)
    return int(greater(least - margin - greater(new.minimum, old.minimum), 1.0))


@kernel
def _progress(loop: Loop, now: int) -> Lanes:
    return ease((float_lanes(lane_numbers()) + (now - loop.solved_at)) * (1 / FADE))


@cold
def _sweep(loop: Loop, now: int, out: Floats, frames: int) -> None:
    new, old, reach = loop.filters, loop.former, _reach(loop)
    delays, arriving = scratch_doubles(), scratch_floats()
    is_exchanged = address_of(new.reader) != address_of(old.reader)
    leaving = shifted(arriving, CHUNK * is_exchanged)
    for i in range(0, frames + 2 * reach, LANES):
        store(delays, i, along(loop.delay, double_lanes(lane_numbers() + (now % CELL + i - reach))))
    for index in range(1 + is_exchanged):
        reader, into = (old.reader, leaving) if index else (new.reader, arriving)
        call(
            reader.run,
            reader,
            loop.line,
            now - reach,
            0.0,
            delays,
            into,
            frames + 2 * reach,
            reader.minimum + reach + 1,
        )
    for i in range(0, frames, LANES):
        after = before = float_lanes(0.0)
        for k in range(-reach, reach + 1):
            after += load(arriving, i + reach + k) * new.damping[abs(k)]
            before += load(leaving, i + reach + k) * old.damping[abs(k)]
        store(out, i, before + (after - before) * _progress(loop, now + i))


@kernel
def _stiffen(loop: Loop, now: int, samples: Floats, frames: int) -> None:
    line, stride, new, old = loop.unstiffened, loop.stride, loop.filters, loop.former
    write(line, now, samples, frames)
    for i in range(0, frames, LANES):
        skew, sag = float_lanes(new.skew / 2), float_lanes(new.sag / 4)
        if not loop.is_steady:
            remaining = 1 - _progress(loop, now + i)
            skew, sag = skew + remaining * ((old.skew - new.skew) / 2), sag + remaining * ((old.sag - new.sag) / 4)
        early = load(line.samples, (now + i - stride) & line.mask)
        middle = load(line.samples, (now + i - 2 * stride) & line.mask)
        late = load(line.samples, (now + i - 3 * stride) & line.mask)
        ends = load(samples, i) + load(line.samples, (now + i - 4 * stride) & line.mask)
        store(samples, i, middle + skew * (late - early) + sag * (ends - 2 * middle))
