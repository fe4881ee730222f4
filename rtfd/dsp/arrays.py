"""Kernels for signals that are already in memory, so that a reader may look ahead as well as back."""

import math

from rtfd.dsp.control import CHUNK, clamp
from rtfd.dsp.line import Line
from rtfd.dsp.oscillator import quarter_sine
from rtfd.dsp.readers.reader import Reader, read
from rtfd.native.intrinsics import flush_denormals, restore_denormals, scratch_doubles, shifted
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import (
    LANES,
    Lanes,
    double_lanes,
    float_lanes,
    floor,
    greater,
    lane_numbers,
    lesser,
    load,
    select,
    store,
    total,
)
from rtfd.native.memory import Doubles, Floats, Struct

ZERO_CROSSINGS = 92  # of the resampling sinc, on either side
WINDOW_DEGREE = 12
GUARD = 0.0465  # how far below the output's Nyquist frequency the cutoff lies, so that the stop band starts there
GUARD_ONSET = 0.02  # The guard comes in over ratios this far below 1, so that wow does not switch it on and off.
PERIODS = 6  # that share each load of the coefficients; their sums fit in sixteen 256-bit registers
_RUN = 128  # taps summed at a time, which keeps the rounding of a long filter low


class StoredSignal(Struct):
    """A line that holds a whole signal, with silence on either side."""

    line: Line
    start: int  # where in the line the signal starts
    length: int
    margin: int  # this far outside the signal, the reader gives silence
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
    window: Floats  # a polynomial in 1 - u², highest power first
    weights: Floats
    whole: int  # The position is kept in two parts, so that it is as exact after an hour as at the start.
    fraction: float


@kernel
def cutoff_at(ratio: float) -> float:
    """The resampling filter's half-gain point, as a share of the input's Nyquist frequency. Python may call it."""
    return 1.0 if ratio >= 1 else ratio * (1 - GUARD * min((1 - ratio) / GUARD_ONSET, 1.0))


@kernel
def _windowed_sinc(distance: Lanes, cutoff: float, window: Floats) -> Lanes:
    crossings = distance * cutoff
    inside = 1 - crossings * crossings * (1 / ZERO_CROSSINGS**2)
    shape = float_lanes(window[0])
    for k in range(1, WINDOW_DEGREE + 1):
        shape = shape * inside + window[k]
    nearest = floor(crossings + 0.5)
    quarters = 2 * (crossings - nearest)
    sine = quarter_sine(select(floor(nearest * 0.5) * 2 == nearest, quarters, -quarters))
    sinc = select(abs(distance) < 1e-9, cutoff, sine / (distance * math.pi))
    return select(inside > 0, sinc * shape, 0.0)


@entry
def resample_varying(state: Varispeed, ratios: Doubles, out: Floats, frames: int) -> None:
    """Each frame has a cutoff of its own, so its filter is computed afresh. `out` is interleaved."""
    saved, weights = flush_denormals(), state.weights
    for frame in range(frames):
        whole, fraction, cutoff = state.whole, state.fraction, cutoff_at(ratios[frame])
        reach = int(ZERO_CROSSINGS / cutoff) + 1
        first = greater(whole - reach + 1, 0)
        taps = lesser(whole + reach + 1, state.length) - first
        for k in range(0, taps, LANES):
            distance = float_lanes(lane_numbers() + (first + k - whole)) - fraction
            store(weights, k, _windowed_sinc(distance, cutoff, state.window))
        for channel in range(state.channels):
            samples, sums = shifted(state.samples, channel * (state.length + LANES) + first), float_lanes(0.0)
            for k in range(0, taps, LANES):
                sums += load(weights, k) * load(samples, k)
            out[frame * state.channels + channel] = total(sums)
        fraction += 1 / ratios[frame]
        state.whole, state.fraction = whole + int(fraction), fraction - int(fraction)
    restore_denormals(saved)
