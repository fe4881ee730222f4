"""The decays and the beating that bring a string's envelopes closest to a recording's."""

import math
from dataclasses import astuple, dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from rtfd.fitting.envelopes import COMPARED, COMPARED_SECONDS, Envelopes, distance_db, partial_gains_db
from rtfd.tuning.partials import Floats

_SIXTY_DB = math.log(1e3)
_TREBLE_HZ = 3000.0
_MOST_TREBLE_SHARE = 0.85  # of the fundamental's loss, which the string lets its damping take
_LONGEST_SECONDS, _LONGEST_TREBLE_SECONDS = 60.0, 20.0
_UPPER_WEIGHT, _LATE_WEIGHT = 0.08, 0.2  # of those that are sampled: every third partial, and every sixth frame
_LEAST_SECOND_GAIN = 0.98  # A second polarisation triples a note's cost, so it must lower the error to this share.
_BEATS = (0.0, 0.03, 0.15, 0.6, 3.0)  # Hz; each range is searched by itself
_DEEPEST_BEAT = 0.8  # A fundamental that passed through zero would jump in phase, and so read as out of tune.


@dataclass(frozen=True)
class Decay:
    """As in a row of `by_key`: times to fall by 60 dB, a level in dB, and a rate in Hz."""

    decay: Any
    treble_decay: Any
    second_decay: Any
    second_treble_decay: Any
    second_level: Any
    beat: Any

    @property
    def has_second(self) -> bool:
        return bool((self.second_decay, self.second_treble_decay, self.beat) != (self.decay, self.treble_decay, 0))

    @property
    def start_db(self) -> float:
        """By which both polarisations start above the first alone."""
        return 20 * math.log10(1 + 10 ** (self.second_level / 20))

    def rates(self, hz: Floats, first: float) -> tuple[Floats, Floats]:
        """The nepers a second that each polarisation loses at `hz`."""
        treble = (hz**2 - first**2) / _TREBLE_HZ**2
        return (
            _SIXTY_DB * (1 / self.decay + treble / self.treble_decay),
            _SIXTY_DB * (1 / self.second_decay + treble / self.second_treble_decay),
        )

    def levels(self, hz: NDArray[Any], times: NDArray[Any], first: float) -> Floats:
        """In dB as (partial, time), from the start. The fields may be arrays of candidates."""
        lasting, prompt = self.rates(hz[:, None], first)
        second = 10 ** (self.second_level / 20) * np.exp(np.clip((lasting - prompt) * times, -30, 30))
        turning = math.tau * self.beat * hz[:, None] / first
        cosine = np.cos(turning * times)
        # The window that measured the recording fills a beat's troughs, the more so the faster it is.
        blur = np.minimum((turning * 0.14 * max(10 / first, 0.05)) ** 2, 0.5)
        power = (1 + second * cosine) ** 2 + blur * second**2 * (1 - cosine**2) + 1e-6
        power /= (1 + 10 ** (self.second_level / 20)) ** 2
        levels: Floats = 10 * np.log10(power) - 20 / math.log(10) * lasting * times
        return levels


def fit_decay(wanted: Envelopes) -> Decay:
    """The least mean error in dB, with each partial's level left free. Beating gives it many local minima."""
    first = float(wanted.hz[0])
    is_heard = wanted.levels > wanted.floors
    partials = [k for k in range(len(wanted.hz)) if k < COMPARED or (k % 3 == 0 and is_heard[k, :3].all())]
    stride = 2 if len(wanted.times) > 60 else 1
    frames = [i for i, time in enumerate(wanted.times) if i % (stride if time < COMPARED_SECONDS else 6 * stride) == 0]
    hz, times = wanted.hz[partials].astype(np.float32), wanted.times[frames].astype(np.float32)
    floors = wanted.floors[partials].astype(np.float32)
    real = np.maximum(wanted.levels[np.ix_(partials, frames)].astype(np.float32), floors)
    weights = np.outer(
        np.where(np.array(partials) < COMPARED, 1, _UPPER_WEIGHT), np.where(times < COMPARED_SECONDS, 1, _LATE_WEIGHT)
    )
    is_heard = real > floors
    weights = (weights / max(weights[is_heard].sum(), 1)).astype(np.float32)
    middles = (is_heard.sum(axis=1) // 2)[None, :, None]

    def cost(genes: Floats) -> Floats:
        tried = _decay_of(genes.astype(np.float32)[:, :, None, None], first)
        made = tried.levels(hz, times, first)
        made += np.take_along_axis(np.sort(np.where(is_heard, real - made, np.float32(1e3))), middles, axis=2)
        errors = np.abs(np.maximum(made, floors) - real) * is_heard.any(axis=1, keepdims=True)
        # The first trough of the fundamental is no deeper than its envelope is at a third of a beat.
        depth = 10 ** (tried.second_level / 20) * np.exp(
            -_SIXTY_DB * (1 / tried.second_decay - 1 / tried.decay) / (3 * tried.beat + 1e-6)
        )
        # Among equal fits, the plainest carries over best to the keys between.
        excess = (
            10 * np.maximum(depth - _DEEPEST_BEAT, 0) + 0.002 * np.maximum(tried.second_level, 0) + 0.01 * tried.beat
        )
        excess += 0.015 * np.maximum(np.log(tried.second_treble_decay / tried.treble_decay), 0)
        return np.asarray((errors * weights).sum(axis=(1, 2)) + excess.ravel(), np.float64)

    def search(bounds: list[tuple[float, float]], generations: int) -> Any:
        options = {"tol": 0.001, "seed": 0, "polish": False, "vectorized": True, "updating": "deferred"}
        return optimize.differential_evolution(
            cost, bounds, strategy="randtobest1bin", maxiter=generations, recombination=0.9, **options
        )

    lasting = [(math.log(0.1), math.log(_LONGEST_SECONDS)), (math.log(1e-4), math.log(_MOST_TREBLE_SHARE))]
    single = search(lasting, 30)
    regions = product([(0.0, math.log(40.0))], [(-3.0, 0.0), (0.0, 4.0)], [(-20.0, 18.0)], pairwise(_BEATS))

    def judged(found: Any) -> tuple[float, Decay]:
        """The search guesses each partial's level by a median. Its results are compared at the best levels."""
        decay = Decay(*map(float, astuple(_decay_of(found.x, first))))
        levels = decay.levels(wanted.hz, wanted.times, first)
        error = 0.3 * found.fun + distance_db(wanted, levels + partial_gains_db(wanted, levels)[:, None])
        return error / (_LEAST_SECOND_GAIN if decay.has_second else 1), decay

    results = [single, *(search([*lasting, *second], 100) for second in regions)]
    return min(map(judged, results), key=lambda it: it[0])[1]


def _decay_of(genes: Any, first: float) -> Decay:
    """The search runs over logarithms and ratios, in which the second polarisation's fundamental dies first."""
    shortest = (first / _TREBLE_HZ) ** 2  # a treble decay, over the fundamental's, that would take all of its loss
    decay = np.exp(genes[0])
    treble = np.clip(shortest * decay / np.exp(genes[1]), 1e-3, _LONGEST_TREBLE_SECONDS)
    treble = np.maximum(treble, shortest * decay / _MOST_TREBLE_SHARE)
    if len(genes) == 2:
        return Decay(decay, treble, decay, treble, 0 * decay - 20, 0 * decay)
    # One that died within the first window would be unseen, and could be as loud as a click.
    second = np.maximum(decay / np.exp(genes[2]), np.minimum(decay, 0.3))
    second_treble = np.clip(treble / np.exp(genes[3]), np.minimum(treble, 0.05), _LONGEST_TREBLE_SECONDS)
    second_treble = np.maximum(second_treble, shortest * second / _MOST_TREBLE_SHARE)
    return Decay(decay, treble, second, second_treble, genes[4], genes[5])
