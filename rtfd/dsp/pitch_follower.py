"""The pitch of one voice, as it is sung: YIN (de Cheveigné and Kawahara, 2002) at about 12 kHz, refined at twice that.

It estimates on a fixed grid of frames, about 750 times a second, so its cost is even and the block size never shows.
Pitches are in semitones, where 69 is 440 Hz.
"""

import math
from typing import Self

from rtfd.dsp.control import clamp
from rtfd.dsp.line import Line, write_one
from rtfd.native.intrinsics import scratch_floats
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, float_lanes, greater, lesser, load, store
from rtfd.native.memory import Doubles, Floats, Struct

HIGHEST_HZ = 2200.0

_CUTOFF_HZ = 2500.0
_DAMPINGS = (2 * math.cos(math.pi / 8), 2 * math.cos(3 * math.pi / 8))  # of a fourth-order Butterworth filter
_SEARCH_SECONDS = 0.0115  # Over less, a low voice's formant would pass for its pitch.
_REFINE_SECONDS = 0.005
_LEAST_LAG_SECONDS = 0.002  # A short period is measured over several.
_SLOPE_SECONDS = 0.004
_STEEPEST = 60.0  # semitones a second; a faster change is a new note
_QUIETEST = 1e-9  # in power
_TO_BEGIN, _TO_GO_ON = 0.08, 0.25  # YIN's measure: about the share of the power that does not repeat
_NEARLY_AS_GOOD = 0.04
_LEAST_PARTIAL = 0.002  # of the power


class PitchFollower(Struct):
    """Lengths are in the line's samples. While there is no pitch, `period` and `pitch` keep their last values."""

    is_pitched: bool
    confidence: float  # 1 for a sound that repeats exactly, and 0 for noise or silence
    period: float
    pitch: float
    slope: float  # semitones a sample
    centre: float  # the frame that `pitch` is true of
    age: float  # seconds since this note began, or since the last one ended

    rate: float
    hop: int
    stride: int  # from one sample of `fine` to the next
    thinning: int  # the samples of `fine` to one of `coarse`
    lags: int  # in `coarse`
    tangent: float
    states: Doubles
    fine: Line
    coarse: Line
    differences: Floats  # by lag

    @classmethod
    def new(cls, rate: float, lowest_hz: float) -> Self:
        """`lowest_hz` must be 20 or more. The cost grows as it falls."""
        stride = max(int(rate / 22000), 1)
        thinning = max(round(rate / stride / 12000), 1)
        lags = math.ceil(rate / stride / thinning / lowest_hz) + 3
        follower = cls(rate=rate, stride=stride, thinning=thinning, lags=lags, period=rate / 440, pitch=69.0)
        follower.hop, follower.differences = 1 << round(math.log2(rate / 750)), Floats(lags + LANES)
        follower.tangent, follower.states = math.tan(math.pi * min(_CUTOFF_HZ / rate, 0.2)), Doubles(4)
        longest = 2 * (lags + LANES) + _SEARCH_SECONDS * rate / stride / thinning
        follower.fine, follower.coarse = Line.new(longest * thinning), Line.new(longest)
        return follower


@kernel
def follow_pitch(follower: PitchFollower, line: Line, span: tuple[int, int, int]) -> int:
    """Listen to a chunk's frames from `start` until the next estimate is due or `stop`, and return which that is.

    The span is (the chunk's first frame, start, stop), and must have been written to the line. The follower's
    fields then hold for those frames.
    """
    frame, start, stop = span
    if is_estimating(follower, frame + start):
        _estimate(follower, frame + start)
    stop = lesser(stop, start + follower.hop - ((frame + start) & (follower.hop - 1)))
    _take_in(follower, line, frame + start, frame + stop)
    return stop


@kernel
def is_estimating(follower: PitchFollower, frame: int) -> bool:
    """Whether a span that starts at this frame has a new estimate."""
    return frame & (follower.hop - 1) == 0


@kernel
def pitch_at(follower: PitchFollower, frame: float) -> float:
    """The pitch at a frame near the present, by its slope."""
    return follower.pitch + follower.slope * (frame - follower.centre)


@kernel
def _take_in(follower: PitchFollower, line: Line, first: int, last: int) -> None:
    states, tangent, stride = follower.states, follower.tangent, follower.stride
    band, low, second_band, second_low = states[0], states[1], states[2], states[3]
    index = (first + stride - 1) // stride
    for frame in range(first, last):
        x, band, low = _low_pass(line.samples[frame & line.mask], band, low, tangent, _DAMPINGS[0])
        y, second_band, second_low = _low_pass(x, second_band, second_low, tangent, _DAMPINGS[1])
        if frame == index * stride:
            write_one(follower.fine, index, y)
            index += 1
    states[0], states[1], states[2], states[3] = band, low, second_band, second_low
    fine, step = follower.fine, stride * follower.thinning
    for index in range((first + step - 1) // step, (last + step - 1) // step):
        write_one(follower.coarse, index, fine.samples[index * follower.thinning & fine.mask])


@kernel
def _low_pass(x: float, band: float, low: float, tangent: float, damping: float) -> tuple[float, float, float]:
    new_band = (band + tangent * (x - low)) * (1 / (1 + tangent * (tangent + damping)))
    y = low + tangent * new_band
    return y, 2 * new_band - band, 2 * y - low


@cold
def _estimate(follower: PitchFollower, frame: int) -> None:
    was_pitched, seconds = follower.is_pitched, follower.hop / follower.rate
    newest = (frame - 1) // follower.stride
    lag, miss = _search(follower, newest // follower.thinning)
    period, reach, is_pitched = lag * follower.thinning, 0.0, False
    if miss < (_TO_GO_ON if was_pitched else _TO_BEGIN):
        period, reach = _refine(follower, newest, period)
        is_same = was_pitched and abs(period * follower.stride / follower.period - 1) < 0.03
        is_pitched = period > 0 and (is_same or (miss < _TO_BEGIN and _is_one_note(follower, newest, period)))
    follower.is_pitched, follower.confidence = is_pitched, clamp(1 - miss, 0.0, 1.0)
    follower.age = follower.age + seconds if is_pitched == was_pitched else 0.0
    if not is_pitched:
        follower.slope = 0.0
        return
    follower.period = period * follower.stride
    pitch = 69 + 12 * math.log2(follower.rate / follower.period / 440)
    step, steepest = pitch - follower.pitch, _STEEPEST * seconds
    if was_pitched and abs(step) < 4 * steepest:
        slope = clamp(step, -steepest, steepest) / follower.hop
        follower.slope += (slope - follower.slope) * lesser(seconds / _SLOPE_SECONDS, 1.0)
    else:
        follower.slope, follower.age = 0.0, 0.0
    filter_delay = (_DAMPINGS[0] + _DAMPINGS[1]) / (2 * follower.tangent)
    follower.pitch, follower.centre = pitch, (newest - reach / 2) * follower.stride - filter_delay


@kernel
def _search(follower: PitchFollower, newest: int) -> tuple[float, float]:
    """The shortest lag at which `coarse` repeats nearly as well as at any, and YIN's measure there."""
    samples, mask, differences = follower.coarse.samples, follower.coarse.mask, follower.differences
    rate = follower.rate / (follower.stride * follower.thinning)
    for first in range(0, follower.lags, LANES):
        window, sums = greater(int(_SEARCH_SECONDS * rate), first + LANES // 2), float_lanes(0.0)
        for at in range(newest - window + 1, newest + 1):
            gap = load(samples, (at - first - LANES + 1) & mask) - samples[at & mask]
            sums += gap * gap
        for lane in range(LANES):
            differences[first + LANES - 1 - lane] = sums[lane] / window
    lags, misses, count, running, least = scratch_floats(), scratch_floats(), 0, 0.0, 1.0
    for lag in range(1, follower.lags - 1):
        before, here, after = differences[lag - 1], differences[lag], differences[lag + 1]
        running += here
        if here < before and here <= after and running > _QUIETEST * lag:
            offset = 0.5 * (before - after) / (before - 2 * here + after)
            lags[count], misses[count] = lag + offset, (here - 0.25 * (before - after) * offset) * lag / running
            least = lesser(least, misses[count] * 1.0)
            count += 1
    for index in range(count):
        if misses[index] < 1.5 * greater(least, 0.0) + _NEARLY_AS_GOOD:
            return lags[index] * 1.0, misses[index] * 1.0 if lags[index] * HIGHEST_HZ > rate else 1.0
    return 0.0, 1.0


@kernel
def _refine(follower: PitchFollower, newest: int, rough: float) -> tuple[float, float]:
    """The period in `fine`, or 0 if there is none near `rough`, and how far back the samples that gave it reach."""
    samples, mask, rate = follower.fine.samples, follower.fine.mask, follower.rate / follower.stride
    periods = math.ceil(_LEAST_LAG_SECONDS * rate / rough)
    window = int(rough * math.ceil(_REFINE_SECONDS * rate / rough) + 0.5)
    farthest = int(periods * rough) + LANES // 2
    mean, own = 0.0, 1e-30
    for at in range(newest - window + 1, newest + 1):
        mean += samples[at & mask]
    mean /= window
    gaps, energies = float_lanes(0.0), float_lanes(1e-30)
    for at in range(newest - window + 1, newest + 1):
        x, earlier = samples[at & mask] - mean, load(samples, (at - farthest) & mask) - mean
        gaps += (earlier - x) * (earlier - x)
        energies += earlier * earlier
        own += x * x
    misses = scratch_floats()
    store(misses, LANES, gaps)
    store(misses, 2 * LANES, energies)
    for lane in range(LANES):  # What a change of level explains is no miss.
        energy = misses[2 * LANES + lane] * 1.0
        misses[lane] = (misses[LANES + lane] - (math.sqrt(own) - math.sqrt(energy)) ** 2) / math.sqrt(own * energy)
    lane = LANES // 2
    while 1 < lane < LANES - 2 and lesser(misses[lane - 1], misses[lane + 1]) < misses[lane]:
        lane += 1 if misses[lane + 1] < misses[lane - 1] else -1
    if not 1 < lane < LANES - 2:
        return 0.0, 0.0
    lag = farthest - lane - _bottom(misses, lane)
    return lag / periods, lag + window


@kernel
def _bottom(values: Floats, at: int) -> float:
    """Where the quartic through five values is least, from the middle one."""
    near_odd, far_odd = 1.0 * values[at + 1] - values[at - 1], 1.0 * values[at + 2] - values[at - 2]
    near_even = 1.0 * values[at + 1] + values[at - 1] - 2.0 * values[at]
    far_even = 1.0 * values[at + 2] + values[at - 2] - 2.0 * values[at]
    first, second = (8 * near_odd - far_odd) / 12, (16 * near_even - far_even) / 12
    third, fourth, x = (far_odd - 2 * near_odd) / 2, far_even - 4 * near_even, 0.0
    for _ in range(3):
        slope = first + x * (second + x * (third / 2 + x * fourth / 6))
        x = clamp(x - slope / greater(second + x * (third + x * fourth / 2), 1e-30), -1.0, 1.0)
    return x


@cold
def _is_one_note(follower: PitchFollower, newest: int, period: float) -> bool:
    """A chord repeats too, at a pitch below its notes. But it lacks that fundamental, and its seventh harmonic."""
    if _share_of(follower.fine, newest, period, 1) > _LEAST_PARTIAL:
        return True
    fifth, seventh = _share_of(follower.fine, newest, period, 5), _share_of(follower.fine, newest, period, 7)
    return period > 14 and lesser(fifth, seventh) > _LEAST_PARTIAL


@cold
def _share_of(line: Line, newest: int, period: float, harmonic: int) -> float:
    """Of the power in the last two periods, under a Hann window."""
    cosine, sine = math.cos(2 * math.pi * harmonic / period), math.sin(2 * math.pi * harmonic / period)
    twice_cosine, wave, last_wave = 2 * math.cos(math.pi / period), 1.0, math.cos(math.pi / period)
    real, imaginary, mean, power = 0.0, 0.0, 0.0, 0.0
    for at in range(newest - int(2 * period), newest + 1):
        weight, x = (1 - wave) / (2 * period), 1.0 * line.samples[at & line.mask] - line.samples[newest & line.mask]
        real, imaginary = real * cosine - imaginary * sine + weight * x, real * sine + imaginary * cosine
        mean += weight * x
        power += weight * x * x
        wave, last_wave = twice_cosine * wave - last_wave, wave
    return 2 * (real * real + imaginary * imaginary) / greater(power - mean * mean, 1e-30)
