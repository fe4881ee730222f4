"""The pitch of one window of sound, from the partials in its spectrum.

The peaks of the spectrum are matched against series f(n) = n f0 sqrt(1 + B n^2), as of a stiff string. The pitch is
the first partial of the best series: what a player tunes, where a period would be pulled sharp by the upper partials.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LOWEST_HZ, HIGHEST_HZ = 19.0, 13_000.0

_FEWEST_PERIODS = 5.25
_LOBE_BINS = 2.5  # half the width of the window's main lobe
_FLOOR_BINS = np.arange(3.0, 27.0)  # where the noise beside a peak is measured
_SKIRT_BINS = np.array([2.5, 3.0, 3.5])  # where a partial has ended, and a narrow band of noise has not
_UNISON = 0.01  # how far the strings of one piano key may lie from each other, as a share of their frequency
_PROMINENCE = 80.0  # a partial's power, over that in both places
_MOST_PEAKS = 40
_ANCHORS = 3  # each of the strongest peaks, and the lowest strong one, is tried as every partial up to _HIGHEST_ANCHOR
_HIGHEST_ANCHOR = 14
_STIFFNESSES = np.concatenate([[0.0], np.geomspace(2e-5, 2e-2, 40)])
_COST_OF_ABSENCE = 0.045  # the further share of the sound a series must explain, for each low partial that it lacks
_STRONG = 0.3  # of the strongest peak's weight
_LEAST_CLARITY = 0.5
TREBLE_HZ = 1400.0  # above this, the knock of a hammer may be louder than the note
_LEAST_TREBLE = 0.1  # such a note's power, over that of the knock's highest peak


class Estimate(NamedTuple):
    hz: float
    clarity: float  # the share of the power that lies in the partials
    has_fundamental: bool


class _Peaks(NamedTuple):
    hz: Floats
    power: Floats
    noise: Floats

    def only(self, chosen: NDArray[np.bool_]) -> "_Peaks":
        return _Peaks(*(column[chosen] for column in self))


def estimate(samples: Floats, rate: float) -> Estimate | None:
    """The pitch of one channel of finite samples, which must hold about seven periods or more."""
    if len(samples) < 32:
        return None
    power, step = _spectrum(samples, rate)
    bin_hz = rate / len(samples)
    peaks = _peaks(power, step, bin_hz)
    if peaks is None:
        return None
    partials, numbers = _series(peaks, bin_hz)
    clarity = _clarity(power, step, partials.hz, bin_hz)
    if edge := _top_of_knock(power, step, peaks, partials.hz, bin_hz):
        partials, numbers = _series(peaks.only(peaks.hz > edge), bin_hz)
        above = _clarity(power, step, partials.hz, bin_hz, edge)
        # The knock counts a little, so that a window which explains the whole sound is preferred.
        clarity = 0.75 * above + 0.25 * _clarity(power, step, partials.hz, bin_hz)
    if clarity < _LEAST_CLARITY:
        return None
    return Estimate(_first_partial(partials, numbers, bin_hz), clarity, bool(numbers.min() == 1))


def still_sounds(samples: Floats, rate: float, hz: float, multiple: int) -> bool:
    """Whether the end of `samples` holds a partial of `hz` that the note at `multiple` times `hz` does not have."""
    power, step = _spectrum(samples[-round(max(0.1, 7 / hz) * rate) :], rate)
    numbers = np.array([number for number in range(1, 8) if number % multiple])
    below, at, above = np.interp((numbers + np.array([[-0.5], [0], [0.5]])) * hz / step, np.arange(len(power)), power)
    return bool((at > np.maximum(10 * np.maximum(below, above), 3e-4 * power.max())).any())


def _spectrum(samples: Floats, rate: float) -> tuple[Floats, float]:
    """The power, and the Hz from each of its values to the next."""
    window = _window(len(samples))
    size = 1 << (3 * len(samples)).bit_length()
    spectrum = np.fft.rfft((samples - np.average(samples, weights=window)) * window, size)
    return spectrum.real**2 + spectrum.imag**2, rate / size


@lru_cache(maxsize=8)
def _window(length: int) -> Floats:
    # Its leakage falls by 24 dB an octave. With Hann's 18, the partials of the lowest notes pull each other off pitch.
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 3


def _peaks(power: Floats, step: float, bin_hz: float) -> _Peaks | None:
    """The peaks that stand clear of the noise, strongest first."""
    first = math.ceil(max(LOWEST_HZ, _FEWEST_PERIODS * bin_hz) / step)
    inner = power[first:-1]
    if not inner.size:
        return None
    at = first + np.flatnonzero(
        (inner > power[first - 1 : -2]) & (inner >= power[first + 1 :]) & (inner > 1e-5 * inner.max())
    )
    at = at[np.argsort(-_weights(at.astype(float), power[at]))]
    # The many peaks of a knock must not crowd out a note above it.
    at = np.r_[at[:_MOST_PEAKS], at[_MOST_PEAKS:][at[_MOST_PEAKS:] * step > TREBLE_HZ][:1]]
    # The noisier side counts, so that the edge of a band of noise is no peak.
    floor = _FLOOR_BINS * np.maximum(bin_hz / step, _UNISON / _LOBE_BINS * at[:, None])
    noise = np.sort(_beside(power, at, floor))[:, :, len(_FLOOR_BINS) // 4].max(axis=1)
    # The partial of a piano key is a cluster, with a peak for each string.
    narrow = _SKIRT_BINS * bin_hz / step
    skirt = np.minimum(_skirt(power, at, narrow), _skirt(power, at, narrow + _UNISON * at[:, None]))
    apart = np.abs(at[:, None] - at)
    side_lobe = ((apart * step < 8 * bin_hz) & (power[at] > 1000 * power[at, None])).any(axis=1)
    weaker_string = ((apart < _UNISON * at) & (power[at] > power[at, None])).any(axis=1)
    keep = (power[at] > _PROMINENCE * np.maximum(noise, skirt)) & ~side_lobe & ~weaker_string
    if not keep.any():
        return None
    at, noise = at[keep], noise[keep]
    left, middle, right = np.log(power[at + np.array([[-1], [0], [1]])] + 1e-300)
    hz = (at + 0.5 * (right - left) / np.maximum(2 * middle - left - right, 1e-12)) * step
    return _Peaks(hz, power[at], noise)


def _weights(hz: Floats, power: Floats) -> Floats:
    """How much each peak counts. The tilt favours the lowest partials of a buzz that has hundreds of equal ones."""
    return power**0.6 / hz**0.2


def _beside(power: Floats, at: NDArray[np.intp], offsets: Floats) -> Floats:
    """The power below and above each peak, as (peak, side, offset)."""
    places = np.abs(at[:, None, None] + np.round(np.stack([-offsets, offsets], axis=-2)).astype(int))
    values: Floats = power[np.minimum(places, len(power) - 1)]
    return values


def _skirt(power: Floats, at: NDArray[np.intp], offsets: Floats) -> Floats:
    values: Floats = np.sqrt(_beside(power, at, offsets).mean(axis=2)).prod(axis=1)
    return values


def _top_of_knock(power: Floats, step: float, peaks: _Peaks, partials: Floats, bin_hz: float) -> float | None:
    """A frequency that has a treble note above it and mostly noise below, whose resonances are then no partials."""
    treble = peaks.only((peaks.hz > TREBLE_HZ) & (peaks.power > _LEAST_TREBLE * power.max()))
    if not treble.hz.size:
        return None
    edge = 0.8 * float(treble.hz[0])
    explained = _clarity(power[: round(edge / step)], step, partials[partials < edge], bin_hz)
    return edge if explained < _LEAST_CLARITY else None


def _series(peaks: _Peaks, bin_hz: float) -> tuple[_Peaks, Floats]:
    """The peaks that are partials, and their numbers."""
    numbers = _number_partials(peaks, bin_hz)
    return peaks.only(numbers > 0), numbers[numbers > 0]


def _number_partials(peaks: _Peaks, bin_hz: float) -> Floats:
    """Each peak's number in the series that explains most with least, or 0 for a peak outside it."""
    weights = _weights(peaks.hz, peaks.power)
    strength = np.minimum(weights / (_STRONG * weights[0]), 1)
    anchor_hz = np.unique(np.append(peaks.hz[:_ANCHORS], peaks.hz[strength == 1].min()))
    anchors = np.arange(1, _HIGHEST_ANCHOR + 1)[:, None]
    roots = anchor_hz[:, None, None] / (anchors * np.sqrt(1 + _STIFFNESSES * anchors**2))
    possible = (roots >= max(LOWEST_HZ, 2 * bin_hz)) & (roots <= HIGHEST_HZ)
    if not possible.any():
        return np.zeros_like(peaks.hz)
    root, stiffness = roots[possible], np.broadcast_to(_STIFFNESSES, roots.shape)[possible]

    squared = (peaks.hz / root[:, None]) ** 2
    exact = np.sqrt(2 * squared / (1 + np.sqrt(1 + 4 * stiffness[:, None] * squared)))
    numbers = np.maximum(np.round(exact), 1)
    tolerance = np.minimum(0.015 * numbers + 0.1 * bin_hz / root[:, None], 0.15)
    fit = np.maximum(1 - ((exact - numbers) / tolerance) ** 2, 0)

    # One note fills its series. Two notes leave gaps in the series that they share.
    strong, inside = numbers[:, :8], fit[:, :8] > 0.5
    span = strong.max(axis=1, where=inside, initial=0) - strong.min(axis=1, where=inside, initial=np.inf) + 1
    fullness = np.minimum(inside.sum(axis=1) / np.maximum(span, 1), 1)
    absent = np.maximum(exact[:, 0] - 1 - fit @ (strength * (peaks.hz < peaks.hz[0])), 0)
    score = fit @ weights / weights.sum() * (0.8 + 0.2 * fullness) - _COST_OF_ABSENCE * absent
    best = np.argmax(score - 0.3 * np.sqrt(stiffness))

    chosen = np.where(fit[best] > 0, numbers[best], 0)
    strongest_of_its_number = np.zeros(len(chosen), dtype=bool)
    strongest_of_its_number[np.unique(chosen, return_index=True)[1]] = True
    return np.where(strongest_of_its_number, chosen, 0)


def _clarity(power: Floats, step: float, partials: Floats, bin_hz: float, lowest: float = 0.75 * LOWEST_HZ) -> float:
    """The share of the power above `lowest` that lies in the partials."""
    if not partials.size:
        return 0.0
    first = round(lowest / step)
    below = np.cumsum(power[first:])
    centres = np.sort(partials)
    reach = np.maximum(_LOBE_BINS * bin_hz, _UNISON * centres)
    edges = np.clip(np.round((centres + np.array([-reach, reach])) / step).astype(int) - first, 0, len(below) - 1)
    edges[0, 1:] = np.maximum(edges[0, 1:], edges[1, :-1])
    # A long series may go on above the peaks that were kept, so only its own band counts.
    total = below[edges.max()] if len(centres) >= _MOST_PEAKS // 3 else below[-1]
    return float((below[edges[1]] - below[edges[0]]).sum() / total)


def _first_partial(partials: _Peaks, numbers: Floats, bin_hz: float) -> float:
    """A weighted fit of the series. A clean fundamental decides alone; the others speak for a weak or missing one."""
    noise = 3 * partials.noise + 1e-8 * partials.power.max()
    measured = 0.5 * bin_hz * np.sqrt(noise / partials.power) / partials.hz
    unlike_the_series = 2e-5 * (numbers**2 - 1)
    spread = np.hypot(measured, unlike_the_series)
    guess = partials.hz[numbers.argmin()] / numbers.min()
    rows = np.stack([np.ones_like(numbers), numbers**2 - 1], axis=1) / spread[:, None]
    values = ((partials.hz / numbers / guess) ** 2 - 1) / spread
    # The last row holds the stiffness near zero when the partials cannot tell it.
    fitted = np.linalg.lstsq(np.vstack([rows, [0, 1 / 0.005]]), np.append(values, 0), rcond=None)[0]
    return float(guess * math.sqrt(np.clip(1 + fitted[0], 0.5, 2)))
