"""The pitch of one voice, as it is sung: YIN (de Cheveigné and Kawahara, 2002) at about 12 kHz, refined at twice that.

It estimates on a fixed grid of frames, about 750 times a second, so its cost is even and the block size never shows.
Pitches are in semitones, where 69 is 440 Hz.
"""

import math
from typing import Self

from rtfd.dsp.control import clamp
from rtfd.dsp.line import Line, write_one
from rtfd.dsp.oscillator import sine
from rtfd.native.intrinsics import scratch_floats
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, float_lanes, greater, lane_numbers, lesser, load, select, store, total
from rtfd.native.memory import Doubles, Floats, Struct

HIGHEST_HZ = 2200.0

_CUTOFF_HZ = 2500.0
_DAMPINGS = (2 * math.cos(math.pi / 8), 2 * math.cos(3 * math.pi / 8))  # of a fourth-order Butterworth filter
_SEARCH_SECONDS = 0.0115  # Over less, a low voice's formant would pass for its pitch.
_REFINE_SECONDS = 0.005
_PULSE_SECONDS = 0.0007  # A window is longer than a period by this, so that it holds a sharp pulse whole.
_LEAST_LAG_SECONDS = 0.002  # A short period is measured over several.
_SLOPE_SECONDS = 0.004
_STEEPEST = 60.0  # semitones a second; a faster change is a new note
_QUIETEST = 2e-8  # the mean square difference of a sound at -80 dB
_SAME_DIP = 1.08  # Where the window grows, and in noise, one dip can have two bottoms.
_SAME_NOTE = 0.03  # of the period, from one estimate to the next

# A miss is YIN's measure: about the share of the power that does not repeat.
_NEARLY_AS_GOOD = 0.03
_MOST_MISS = 0.2
_SURE_SECONDS = 0.15  # A sound that has had a pitch for so long is no chord.
_MISS_IN_A_PHRASE = 0.15  # what a note may begin with, soon after another
_MISS_AT_AN_ATTACK, _ATTACK_SECONDS = 0.08, 0.08  # and so soon after the level rose
_MISS_AT_OTHER_TIMES = 0.015  # A chord or a whisper looks like a note now and then.
_MISS_EARNED = 0.8  # for each second that it has looked like one
_LEAST_PARTIAL = 0.002  # of the power
_LEVEL_SECONDS = 0.05


class PitchFollower(Struct):
    """Lengths are in the line's samples. While there is no pitch, `period` and `pitch` keep their last values."""

    is_pitched: bool
    confidence: float  # 1 for a sound that repeats exactly, and 0 for noise or silence
    period: float
    pitch: float
    slope: float  # semitones a sample
    centre: float  # the frame that `pitch` is true of
    age: float  # seconds since this note began, or since the last one ended

    candidate: float  # the last period in `fine`, whether or not it was taken for a note's
    steady: float  # seconds for which that has been one note's
    fullness: float  # the mean, meanwhile, of `_fullness`
    trust: float  # seconds: it grows during a note, up to _SURE_SECONDS, and runs out after it
    level: float  # the recent mean square difference
    since_attack: float  # seconds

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
        lags = math.ceil(rate / stride / thinning / lowest_hz) + 5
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
    lag, miss, level = _search(follower, newest // follower.thinning)
    follower.since_attack = 0.0 if level > 3 * follower.level else follower.since_attack + seconds
    follower.level += (level - follower.level) * (seconds / _LEVEL_SECONDS)
    period, reach, fine_miss = 0.0, 0.0, miss
    if miss < _MOST_MISS:
        period, reach, fine_miss = _refine(follower, newest, lag * follower.thinning)
    follower.is_pitched, follower.confidence = _is_note(follower, newest, period, miss), clamp(1 - fine_miss, 0.0, 1.0)
    follower.age = follower.age + seconds if follower.is_pitched == was_pitched else 0.0
    follower.trust = clamp(follower.trust + (seconds if follower.is_pitched else -seconds), 0.0, _SURE_SECONDS)
    if not follower.is_pitched:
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
def _is_note(follower: PitchFollower, newest: int, period: float, miss: float) -> bool:
    """It takes more to begin a note than to go on with one. A period of 0 is none."""
    seconds, is_same = follower.hop / follower.rate, abs(period - follower.candidate) < _SAME_NOTE * period
    follower.candidate = period
    if period == 0:
        return False
    fullness = _fullness(follower.fine, newest, period) / (_LEAST_PARTIAL + 0.25 * miss)
    follower.fullness += (lesser(fullness, 4.0) - follower.fullness) * (seconds / 0.01 if is_same else 1.0)
    follower.steady = follower.steady + seconds if is_same and follower.fullness > 1 else 0.0
    if follower.is_pitched and is_same:
        return follower.fullness > 0.5 or follower.trust >= _SURE_SECONDS
    most = _MISS_AT_AN_ATTACK if follower.since_attack < _ATTACK_SECONDS else _MISS_AT_OTHER_TIMES
    if follower.trust > 0:
        most = _MISS_IN_A_PHRASE
    return follower.fullness > 1 and miss < most + _MISS_EARNED * follower.steady


@kernel
def _search(follower: PitchFollower, newest: int) -> tuple[float, float, float]:
    """The shortest lag at which `coarse` repeats nearly as well as at any, its miss, and the mean square difference."""
    samples, mask, differences = follower.coarse.samples, follower.coarse.mask, follower.differences
    rate = follower.rate / (follower.stride * follower.thinning)
    known = follower.period * rate / follower.rate if follower.trust > 0 else 0.0
    shortest = int(greater(_SEARCH_SECONDS * rate, known + _PULSE_SECONDS * rate))
    for first in range(0, follower.lags, LANES):
        window, sums = greater(shortest, first + LANES), float_lanes(0.0)
        for at in range(newest - window + 1, newest + 1):
            gap = load(samples, (at - first - LANES + 1) & mask) - samples[at & mask]
            sums += gap * gap
        for lane in range(LANES):
            differences[first + LANES - 1 - lane] = sums[lane] / window
    lags, misses, count, running, least = scratch_floats(), scratch_floats(), 0, 0.0, 1.0
    running += differences[1] + differences[2]
    for lag in range(3, follower.lags - 3):
        here = differences[lag]
        running += here
        is_dip = here < differences[lag - 1] and here <= differences[lag + 1]
        if is_dip and running > greater(_QUIETEST, 1.5 * here) * lag:
            offset, bottom = _bottom(differences, lag)
            lags[count], misses[count] = lag + offset, greater(bottom, 0.0) * lag / running
            least = lesser(least, misses[count] * 1.0)
            if count == 0 or lags[count] > lags[count - 1] * _SAME_DIP:
                count += 1
            elif misses[count] < misses[count - 1]:
                lags[count - 1], misses[count - 1] = lags[count], misses[count]
    level = running / follower.lags
    for index in range(count):
        if misses[index] < 1.5 * least + _NEARLY_AS_GOOD:
            return lags[index] * 1.0, misses[index] * 1.0 if lags[index] * HIGHEST_HZ > rate else 1.0, level
    return 0.0, 1.0, level


@kernel
def _refine(follower: PitchFollower, newest: int, rough: float) -> tuple[float, float, float]:
    """The period in `fine`, or 0 if there is none near `rough`; how far back it has looked; and the miss."""
    samples, mask, rate = follower.fine.samples, follower.fine.mask, follower.rate / follower.stride
    periods = math.ceil(_LEAST_LAG_SECONDS * rate / rough)
    window = int(rough * math.ceil(_REFINE_SECONDS * rate / rough) + _PULSE_SECONDS * rate)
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
    while 2 < lane < LANES - 3 and lesser(misses[lane - 1], misses[lane + 1]) < misses[lane]:
        lane += 1 if misses[lane + 1] < misses[lane - 1] else -1
    if not 2 < lane < LANES - 3:
        return 0.0, 0.0, 1.0
    offset, miss = _bottom(misses, lane)
    return (farthest - lane - offset) / periods, farthest - lane - offset + window, miss / 2


@kernel
def _bottom(values: Floats, at: int) -> tuple[float, float]:
    """Where the polynomial through seven values is least, from the middle one, and its value there."""
    middle = 1.0 * values[at]
    a, b, c = values[at + 1] - middle, values[at + 2] - middle, values[at + 3] - middle
    p, q, r = values[at - 1] - middle, values[at - 2] - middle, values[at - 3] - middle
    c1, c2 = (45 * (a - p) - 9 * (b - q) + (c - r)) / 60, (270 * (a + p) - 27 * (b + q) + 2 * (c + r)) / 360
    c3, c4 = (-13 * (a - p) + 8 * (b - q) - (c - r)) / 48, (-39 * (a + p) + 12 * (b + q) - (c + r)) / 144
    c5, c6 = (5 * (a - p) - 4 * (b - q) + (c - r)) / 240, (15 * (a + p) - 6 * (b + q) + (c + r)) / 720
    x = 0.0
    for _ in range(3):  # Newton's method
        slope = c1 + x * (2 * c2 + x * (3 * c3 + x * (4 * c4 + x * (5 * c5 + x * 6 * c6))))
        x = clamp(x - slope / greater(2 * c2 + x * (6 * c3 + x * 12 * c4), 1e-30), -1.0, 1.0)
    return x, middle + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * (c5 + x * c6)))))


@kernel
def _fullness(line: Line, newest: int, period: float) -> float:
    """The fundamental's share of the power, or else what the fifth and the seventh harmonic both have.

    A chord repeats too, at a pitch below its notes. But it lacks that fundamental, and its seventh harmonic.
    """
    share = _share_of(line, newest, period, 1)
    if share > 0.1 or period < 14:
        return share
    return greater(share, lesser(_share_of(line, newest, period, 5), _share_of(line, newest, period, 7)))


@cold
def _share_of(line: Line, newest: int, period: float, harmonic: int) -> float:
    """Of the power in the last two periods, under a Hann window."""
    real, imaginary, mean, power = float_lanes(0.0), float_lanes(0.0), float_lanes(0.0), float_lanes(0.0)
    first = newest - int(2 * period)
    for i in range(0, newest + 1 - first, LANES):
        phase = float_lanes(lane_numbers() + i) * (1 / period)
        x = select(phase < 2, load(line.samples, (first + i) & line.mask) - line.samples[newest & line.mask], 0.0)
        weighted = x * (1 - sine(0.5 * phase + 0.25)) * (0.5 / period)
        real += weighted * sine(phase * harmonic + 0.25)
        imaginary += weighted * sine(phase * harmonic)
        mean += weighted
        power += weighted * x
    return float(2.0 * (total(real) ** 2 + total(imaginary) ** 2) / greater(total(power) - total(mean) ** 2, 1e-30))
