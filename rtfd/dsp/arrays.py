"""Kernels for signals that are already in memory, so that a reader may look ahead as well as back."""

from rtfd.dsp.control import CHUNK, clamp
from rtfd.dsp.line import Line
from rtfd.dsp.readers.reader import Reader, narrow, read
from rtfd.dsp.sinc import Sinc, cutoff_at, fill_weights, weighted_sum
from rtfd.native.intrinsics import flush_denormals, restore_denormals, scratch_doubles, shifted
from rtfd.native.kernel import entry, kernel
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
from rtfd.native.memory import Doubles, Floats, Struct

PERIODS = 6  # that share each load of the coefficients; their sums fit in sixteen 256-bit registers
_RUN = 128  # taps summed at a time, which keeps the rounding of a long filter low


class StoredSignal(Struct):
    """A line that holds a whole signal, with silence on either side."""

    line: Line
    start: int  # where in the line the signal starts
    length: int
    margin: int  # this far outside the signal, the reader gives silence
    last: float  # the delay of the frame before
    lead: int  # a whole delay, added to every delay and to the frame, that lifts them over the reader's minimum


@entry
def read_stored(
    reader: Reader, stored: StoredSignal, first: int, delays: Doubles, stride: int, out: Floats, frames: int
) -> None:
    """out[i] = signal(first + i - delays[i * stride]). `stride` is 1, or 0 for lanes that all hold one delay."""
    saved, bounded, lead = flush_denormals(), scratch_doubles(), stored.lead
    for done in range(0, frames, CHUNK):
        count, frame = lesser(frames - done, CHUNK), first + done
        for i in range(0, count, LANES):
            longest = double_lanes(lane_numbers()) + (frame + i + stored.margin)
            shortest = longest - (stored.length + 2 * stored.margin)
            store(bounded, i, clamp(load(delays, (done + i) * stride), shortest, longest))
        read(reader, stored.line, stored.start + frame + lead, float(lead), bounded, shifted(out, done), count)
        way = (0.0, stored.last + lead)
        narrow(reader, stored.line, stored.start + frame + lead, float(lead), bounded, shifted(out, done), count, way)
        stored.last = bounded[count - 1]
    restore_denormals(saved)


class Polyphase(Struct):
    """A ratio of whole numbers, whose filters repeat. A period's outputs are in groups, an output in each lane."""

    inputs: int  # of one period
    groups: int
    taps: int
    starts: Doubles  # each group's first input
    coefficients: Floats  # by group, tap and lane


@kernel
def _add(out: Floats, index: int, sums: Lanes) -> None:
    store(out, index, load(out, index) + sums)


@entry
def resample_periods(bank: Polyphase, samples: Floats, out: Floats, periods: int) -> None:
    """Add to `out`, which has a row of whole groups for each period. `periods` is a multiple of PERIODS."""
    saved, step, width = flush_denormals(), bank.inputs, bank.groups * LANES
    for period in range(0, periods, PERIODS):
        for group in range(bank.groups):
            x = shifted(samples, period * step + int(bank.starts[group]))
            coefficients = shifted(bank.coefficients, group * bank.taps * LANES)
            for run in range(0, bank.taps, _RUN):
                a = b = c = d = e = f = float_lanes(0.0)
                for k in range(run, lesser(run + _RUN, bank.taps)):
                    weights = load(coefficients, k * LANES)
                    a += weights * x[k]
                    b += weights * x[k + step]
                    c += weights * x[k + 2 * step]
                    d += weights * x[k + 3 * step]
                    e += weights * x[k + 4 * step]
                    f += weights * x[k + 5 * step]
                rows = shifted(out, period * width + group * LANES)
                _add(rows, 0, a)
                _add(rows, width, b)
                _add(rows, 2 * width, c)
                _add(rows, 3 * width, d)
                _add(rows, 4 * width, e)
                _add(rows, 5 * width, f)
    restore_denormals(saved)


class Varispeed(Struct):
    samples: Floats  # one channel after another, each followed by a group of zeros
    length: int
    channels: int
    sinc: Sinc
    weights: Floats
    whole: int  # The position is kept in two parts, so that it is as exact after an hour as at the start.
    fraction: float


@entry
def resample_varying(state: Varispeed, ratios: Doubles, out: Floats, frames: int) -> None:
    """Each frame has a cutoff of its own, so its filter is computed afresh. `out` is interleaved."""
    saved, weights = flush_denormals(), state.weights
    for frame in range(frames):
        whole, fraction, cutoff = state.whole, state.fraction, cutoff_at(ratios[frame], state.sinc.guard)
        reach = int(state.sinc.crossings / cutoff) + 1
        first = greater(whole - reach + 1, 0)
        taps = lesser(whole + reach + 1, state.length) - first
        fill_weights(state.sinc, cutoff, first - whole, fraction, weights, taps)
        for channel in range(state.channels):
            samples = shifted(state.samples, channel * (state.length + LANES) + first)
            out[frame * state.channels + channel] = weighted_sum(weights, samples, taps)
        fraction += 1 / ratios[frame]
        state.whole, state.fraction = whole + int(fraction), fraction - int(fraction)
    restore_denormals(saved)
