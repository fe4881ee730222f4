"""Recursive filters whose cutoff may move at every sample. Both are trapezoidal, so the cutoff is exact at any rate.

Tune a filter once in each chunk, then run it over each channel's frames in order, in runs of any length.
"""

import math
from typing import Self

from rtfd.dsp.control import CHUNK, Control, clamp
from rtfd.dsp.oscillator import quarter_sine
from rtfd.native.intrinsics import shifted
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, Lanes, float_lanes, lane_numbers, lesser, load, select, store
from rtfd.native.memory import Array, Doubles, Floats, Struct

_HIGHEST = 0.49  # cycles per sample


@kernel
def prewarped(cutoff: Lanes) -> Lanes:
    """tan(π cutoff), of a number or lanes."""
    angle = 2 * clamp(cutoff, 0.0, _HIGHEST)
    return quarter_sine(angle) / quarter_sine(1 - angle)


class OpenGroup(Struct):
    """A group of frames that the last run ended in."""

    state: float  # before it
    added: Floats
    next_frame: int


class OnePole(Struct):
    """6 dB an octave, 3 dB down at the cutoff, and never a gain. All its channels share the cutoff."""

    states: Doubles  # one for each channel
    groups: Array[OpenGroup]
    frame: int  # this chunk's first
    cutoff: float  # that the tables are for; NaN while it moves
    gains: Doubles  # at each frame while it moves, and else only the first
    decays: Doubles  # what is left of the state after 0 ... LANES frames
    float_decays: Floats
    response: Floats  # of the state to an impulse at index LANES

    @classmethod
    def new(cls, channels: int = 1) -> Self:
        tables = {"decays": Doubles(LANES + 1), "float_decays": Floats(LANES), "response": Floats(2 * LANES + 1)}
        groups = Array(OpenGroup(added=Floats(LANES)) for _ in range(channels))
        return cls(states=Doubles(channels), groups=groups, cutoff=math.nan, gains=Doubles(CHUNK), **tables)


@kernel
def copy_channel(pole: OnePole, channel: int, source: int) -> None:
    group, its = pole.groups[channel], pole.groups[source]
    pole.states[channel], group.state, group.next_frame = pole.states[source], its.state, its.next_frame
    store(group.added, 0, load(its.added, 0))


@kernel
def tune_one_pole(pole: OnePole, cutoff: Control, frame: int, frames: int) -> None:
    """For a fixed cutoff, pass `Control.at(cycles_per_sample, 0.0)`."""
    pole.frame = frame
    if not cutoff.moving and cutoff.value == pole.cutoff:
        return
    for i in range(0, frames, LANES):
        tangent = prewarped(load(cutoff.values, i))
        store(pole.gains, i, tangent / (1 + tangent))
    pole.cutoff = math.nan
    if not cutoff.moving:
        pole.cutoff, step, left = cutoff.value, 2 * pole.gains[0], 1.0
        for i in range(LANES):
            pole.decays[i], pole.float_decays[i], pole.response[LANES + 1 + i] = left, left, left * step
            left *= 1 - step
        pole.decays[LANES] = left


@kernel
def low_pass(pole: OnePole, channel: int, samples: Floats, out: Floats, start: int, stop: int) -> None:
    """Filter the chunk's frames from `start` to `stop`, not in place. The high-pass is `samples` minus `out`."""
    state, gains, is_moving = pole.states[channel], pole.gains, pole.cutoff != pole.cutoff
    group, place = pole.groups[channel], (pole.frame + start) & (LANES - 1)
    if is_moving or (place and group.next_frame != pole.frame + start):
        first, start = start, stop if is_moving else lesser(start + LANES - place, stop)
        for i in range(first, start):
            gain, before = gains[i * is_moving], state
            state = state * (1 - 2 * gain) + 2 * gain * samples[i]
            out[i] = 0.5 * (before + state)
        place = 0
    # Sixteen states at once: what the group's own samples add, and what is left of the state before it.
    # Only the latter is a chain, of one step for each group.
    gain, response, earlier, i = gains[0], pole.response, group.state if place else state, start
    while i < stop:
        count = lesser(stop - i, LANES - place)
        added = group_response(response, group.added, place, shifted(samples, i), count)
        states = added + load(pole.float_decays, place) * earlier
        store(out, i, states + (load(samples, i) - states) * gain)
        last = added[count - 1] * (1 - 2 * gain) + 2 * gain * samples[i + count - 1]
        state = earlier * pole.decays[place + count] + last
        if place + count < LANES:
            group.state, group.next_frame = earlier, pole.frame + stop
        i, place, earlier = i + count, 0, state
    pole.states[channel] = state


@kernel
def group_response(response: Floats, kept: Floats, place: int, samples: Floats, count: int) -> Lanes:
    """What a group's samples add to its frames from `place` on, with `count` more. `response` starts at index LANES.

    Groups start at multiples of LANES, and the sums of an unfinished one are `kept`. So they round alike in any blocks.
    """
    added = load(response, 0)  # zeros, which the compiler may not fold into the first product
    if count == LANES:  # A constant count unrolls.
        for j in range(LANES):
            added += load(response, LANES - j) * samples[j]
        return added
    if place:
        added = select(lane_numbers() < LANES - place, load(kept, place), added)
    for j in range(count):
        added += load(response, LANES - j) * samples[j]
    store(kept, place, added)
    return added


class StateVariable(Struct):
    """12 dB an octave, and stable however fast it is swept. All its channels share the tuning."""

    states: Doubles  # two for each channel
    cutoff: float  # that the coefficients are for; NaN while anything moves
    q: float
    own: Doubles  # the coefficients at each frame
    crossed: Doubles
    direct: Doubles
    bands: Doubles  # the two states before each frame of the last run, and after its end
    lows: Doubles

    @classmethod
    def new(cls, channels: int = 1) -> Self:
        buffers = {name: Doubles(CHUNK + LANES) for name in ("own", "crossed", "direct", "bands", "lows")}
        return cls(states=Doubles(2 * channels), cutoff=math.nan, **buffers)


@kernel
def tune_state_variable(svf: StateVariable, cutoff: Control, q: Control, frames: int) -> None:
    """A `q` of 0.7071 is Butterworth's response, and the gain at the cutoff is `q`."""
    moves = cutoff.moving or q.moving
    if not moves and cutoff.value == svf.cutoff and q.value == svf.q:
        return
    svf.cutoff, svf.q = math.nan if moves else cutoff.value, q.value
    for i in range(0, frames if moves else CHUNK, LANES):
        tangent, quality = prewarped(load(cutoff.values, i)), load(q.values, i)
        scale = 2 * quality / (quality + tangent * (tangent * quality + 1))
        store(svf.own, i, scale - 1)
        store(svf.crossed, i, scale * tangent)
        store(svf.direct, i, scale * tangent * tangent)


@kernel
def run_state_variable(svf: StateVariable, channel: int, samples: Floats, start: int, stop: int) -> None:
    """Filter the chunk's frames from `start` to `stop`. Take the result with `low_and_band` before the next run."""
    band, low = svf.states[2 * channel], svf.states[2 * channel + 1]
    own, crossed, direct, bands, lows = svf.own, svf.crossed, svf.direct, svf.bands, svf.lows
    for i in range(start, stop):
        bands[i], lows[i] = band, low
        x, across, through = samples[i], crossed[i], direct[i]
        band, low = across * x + own[i] * band - across * low, through * x + across * band + (1 - through) * low
    bands[stop], lows[stop] = band, low
    svf.states[2 * channel], svf.states[2 * channel + 1] = band, low


@kernel
def low_and_band(svf: StateVariable, i: int) -> tuple[Lanes, Lanes]:
    """The last run's outputs from frame `i` on. The high-pass is input - low - band / q."""
    low, band = load(svf.lows, i) + load(svf.lows, i + 1), load(svf.bands, i) + load(svf.bands, i + 1)
    return float_lanes(low * 0.5), float_lanes(band * 0.5)
