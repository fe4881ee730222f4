"""Choosing where a read head should land, so that a crossfade joins two stretches of signal that are in phase."""

from rtfd.dsp.control import clamp
from rtfd.dsp.line import Line
from rtfd.native.intrinsics import SCRATCH_LENGTH, scratch_floats
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, greater, lesser, load, square_root, store
from rtfd.native.memory import Floats

_PIECE = SCRATCH_LENGTH
_NEARLY_AS_GOOD = 0.02  # what the farthest landing must gain in correlation to be preferred


@kernel
def best_jump(line: Line, frame: int, delay: float, wanted: float, low: float, high: float, window: int) -> float:
    """The delay from `low` to `high` whose last `window` samples best match those at `delay`; of equals, the nearest
    to `wanted`. It looks only at what was written before `frame`, and the line must hold `high` + `window` samples.
    """
    reference, nearest = frame - int(delay) - window, int(low) + 1
    lags = int(high) - nearest
    scores = scratch_floats()
    best, best_score = wanted, -2.0
    # Each piece of the search overlaps the last by the two neighbours that a peak needs.
    for done in range(0, lags - 2, _PIECE - 2):
        count, farthest = lesser(lags - done, _PIECE), nearest + lags - 1 - done
        _correlate(line, reference, frame - farthest - window, window, count, scores)
        for j in range(1, count - 1):
            before, here, after = scores[j - 1], scores[j], scores[j + 1]
            if here > before and here >= after:
                offset = 0.5 * (before - after) / (before - 2 * here + after)  # the top of the parabola through them
                landing = farthest - j - offset + (delay - int(delay))
                score = here - 0.25 * (before - after) * offset - _NEARLY_AS_GOOD * abs(landing - wanted) / lags
                if score > best_score:
                    best, best_score = landing, score
    return float(clamp(best, low, high))


@kernel
def _correlate(line: Line, reference: int, first: int, window: int, lags: int, scores: Floats) -> None:
    """Normalised correlation of the stretch at `reference` with those from `first` on, a lag in each lane."""
    samples, mask = line.samples, line.mask
    stride = greater(window // 256, 1)  # Every lag is tried, but a few hundred points are enough to judge each.
    own_energy = 1e-30
    for k in range(window // stride):
        sample = samples[(reference + k * stride) & mask]
        own_energy += sample * sample
    for j in range(0, lags, LANES):
        product, energy = float_lanes(0.0), float_lanes(1e-30)
        for k in range(window // stride):
            candidates = load(samples, (first + j + k * stride) & mask)
            product += candidates * samples[(reference + k * stride) & mask]
            energy += candidates * candidates
        store(scores, j, product / (square_root(energy) * square_root(own_energy)))
