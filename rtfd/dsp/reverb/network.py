"""A feedback delay network: sixteen slowly swept lines, each of which feeds them all.

Delays, and the weights of their eight-point Lagrange readers, are worked out once for each group, with a line in each
lane. Through the group, a line's output slides from the last group's reading to this one's.
"""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.control import clamp
from rtfd.dsp.exponential import exponential
from rtfd.dsp.line import Line
from rtfd.dsp.oscillator import quarter_sine, triangle
from rtfd.dsp.reverb.damper import Damper, damp
from rtfd.dsp.reverb.paths import MIXING_SCALE, PATHS, mix_paths, places_for, ramp, scattered, write_paths
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, double_lanes, float_lanes, floor, greater, int_lanes, lesser, load, store
from rtfd.native.memory import Doubles, Floats, Ints, Struct

SHORTEST_SECONDS, LONGEST_SECONDS = 0.025, 0.09  # of the lines, at a scale of 1
_SWEEP_SECONDS = 0.001  # to either side, at full depth
_SLOWEST_HERTZ, _FASTEST_HERTZ = 0.5, 1.3
_DAMPING_HERTZ = 4000.0
_LAG_SECONDS = 0.01
_FASTEST_GLIDE = 0.02  # samples of delay per sample: a third of a semitone
_POINTS = 8
_LEAST_DELAY = float(LANES + _POINTS)
_MOST_LOSS = 40.0  # nepers in one trip


class Reading(Struct):
    """How each line is read at one moment."""

    oldest: Ints  # how far back its oldest point is
    weights: Floats  # for each point in turn, with the line's gain
    cuts: Floats  # the share of the treble that it loses besides

    @classmethod
    def new(cls) -> Self:
        return cls(oldest=Ints(PATHS), weights=Floats(_POINTS * PATHS), cuts=Floats(PATHS))


class Network(Struct):
    line: Line  # shared by all sixteen
    places: Ints
    lengths: Doubles  # at a scale of 1
    mean_length: float
    divisors: Floats  # of Lagrange's weights, with the scale for mixing
    reach: float  # of the sweep
    speeds: Doubles  # of the sweeps, in cycles for each group
    starts: Doubles
    swept: float  # for so many groups
    pace: float
    leads: Doubles  # a delay passes two lags, of which this is the first
    delays: Doubles
    started: bool
    last: Reading
    present: Reading
    is_damped: bool
    was_damped: bool
    damper: Damper
    returns: Floats

    @classmethod
    def new(cls, rate: float, largest_scale: float, seed: int) -> Self:
        lengths, places = _lengths(rate, seed), _places(rate, largest_scale, seed)
        divisors = [math.prod(k - j for j in range(_POINTS) if j != k) for k in range(_POINTS)]
        hertz = _SLOWEST_HERTZ + (_FASTEST_HERTZ - _SLOWEST_HERTZ) * scattered(seed + 1)
        return cls(
            line=Line.new(places[-1]),
            places=Ints.table(places),
            lengths=Doubles.table(lengths),
            mean_length=lengths.mean(),
            divisors=Floats.table(MIXING_SCALE / np.array(divisors)),
            reach=_SWEEP_SECONDS * rate,
            speeds=Doubles.table(hertz * LANES / rate),
            starts=Doubles.table(scattered(seed + 2)),
            pace=-math.expm1(-LANES / (_LAG_SECONDS * rate)),
            leads=Doubles(PATHS),
            delays=Doubles(PATHS),
            last=Reading.new(),
            present=Reading.new(),
            damper=Damper.new(min(_DAMPING_HERTZ / rate, 0.25)),
            returns=Floats(PATHS * LANES),
        )

    @staticmethod
    def size_in_bytes(rate: float, largest_scale: float, seed: int) -> int:
        return Line.size_in_bytes(_places(rate, largest_scale, seed)[-1])


def _lengths(rate: float, seed: int) -> NDArray[np.float64]:
    return rate * SHORTEST_SECONDS * (LONGEST_SECONDS / SHORTEST_SECONDS) ** scattered(seed)


def _places(rate: float, largest_scale: float, seed: int) -> NDArray[np.int64]:
    return places_for(_lengths(rate, seed) * largest_scale + _SWEEP_SECONDS * rate + _LEAST_DELAY)


@kernel
def sweep_lines(network: Network, scale: float, depth: float, is_held: bool) -> None:
    """Move the delays on by a group. Held, they rest on whole samples, where a reader loses nothing."""
    leads, delays = load(network.leads, 0), load(network.delays, 0)
    if is_held and network.started:
        wanted = floor(leads + 0.5)
    else:
        network.swept += 1
        waves = quarter_sine(float_lanes(triangle(load(network.speeds, 0) * network.swept + load(network.starts, 0))))
        reach = network.reach * depth * math.sqrt(lesser(scale, 1.0))  # Short lines bend the pitch more often.
        wanted = greater(load(network.lengths, 0) * scale + double_lanes(waves) * reach, _LEAST_DELAY)
    if not network.started:
        network.started, leads, delays = True, wanted, wanted
    leads += clamp((wanted - leads) * network.pace, -_FASTEST_GLIDE * LANES, _FASTEST_GLIDE * LANES)
    store(network.leads, 0, leads)
    store(network.delays, 0, delays + (leads - delays) * network.pace)


@kernel
def weigh_lines(network: Network, loss: float, treble_loss: float) -> None:
    """Prepare this group's reading. The losses are in nepers for each sample, and the treble suffers both."""
    network.last, network.present = network.present, network.last
    reading, delays = network.present, load(network.delays, 0)
    whole, lengths = floor(delays), float_lanes(delays)
    store(reading.oldest, 0, int_lanes(whole) + _POINTS // 2 + load(network.places, 0))
    store(reading.cuts, 0, 1 - 1 / exponential(lesser(lengths * treble_loss, _MOST_LOSS)))
    network.was_damped, network.is_damped = network.is_damped, treble_loss != 0
    position = _POINTS // 2 - float_lanes(delays - whole)
    before, after = 1 / exponential(lesser(lengths * loss, _MOST_LOSS)), float_lanes(1.0)
    for point in range(_POINTS):
        store(reading.weights, point * PATHS, before * network.divisors[point])
        before *= position - point
    for point in range(_POINTS - 1, -1, -1):
        store(reading.weights, point * PATHS, load(reading.weights, point * PATHS) * after)
        after *= position - point


@kernel
def circulate(network: Network, frame: int, paths: Floats) -> tuple[Lanes, Lanes]:
    """Add what the lines return to `paths`, mix them, and send them round again. It gives the left and the right."""
    line, returns = network.line, network.returns
    _read_lines(line, network.last, network.present, frame, returns)
    if network.is_damped or network.was_damped:
        damp(network.damper, returns, network.last.cuts, network.present.cuts)
    else:
        store(network.damper.states, 0, 0.0)
    for path in range(PATHS):
        store(paths, path * LANES, load(paths, path * LANES) + load(returns, path * LANES))
    mix_paths(paths)
    write_paths(line, frame, network.places, paths)
    # Each side hears eight lines, which are not the two that it feeds. So it has no echo of itself, which would colour.
    return load(paths, LANES) + load(paths, 2 * LANES), load(paths, 4 * LANES) - load(paths, 7 * LANES)


@kernel
def _read_lines(line: Line, last: Reading, present: Reading, frame: int, returns: Floats) -> None:
    samples, mask, onward = line.samples, line.mask, ramp(0.0, 1.0)
    for path in range(PATHS):
        weights = shifted(last.weights, path), shifted(present.weights, path)
        points = shifted(samples, (frame - present.oldest[path]) & mask)
        if last.oldest[path] == present.oldest[path]:  # As is usual, the two can share their loads.
            store(returns, path * LANES, _between(points, points, weights, onward))
        else:
            old_points = shifted(samples, (frame - last.oldest[path]) & mask)
            store(returns, path * LANES, _between(old_points, points, weights, onward))


@kernel
def _between(old_points: Floats, points: Floats, weights: tuple[Floats, Floats], onward: Lanes) -> Lanes:
    old, new = load(old_points, 0) * weights[0][0], load(points, 0) * weights[1][0]
    for point in range(1, _POINTS):
        old += load(old_points, point) * weights[0][point * PATHS]
        new += load(points, point) * weights[1][point * PATHS]
    return old + (new - old) * onward
