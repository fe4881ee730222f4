"""Choosing where a read head should land, so that a crossfade joins two stretches of signal that are in phase."""

from rtfd.dsp.control import clamp
from rtfd.dsp.line import Line
from rtfd.native.intrinsics import SCRATCH_LENGTH, scratch_floats
from rtfd.native.kernel import kernel
from rtfd.native.lanes import LANES, float_lanes, lesser, load, square_root, store
from rtfd.native.memory import Floats

_PIECE = SCRATCH_LENGTH
_POINTS = 256  # Every lag is tried, but this many points are enough to judge each.
_NEARLY_AS_GOOD = 0.02  # what the farthest landing must gain in correlation to be preferred


@kernel
def best_jump(line: Line, frame: int, delay: float, wanted: float, low: float, high: float, window: int) -> float:
    """The delay of `best_match`."""
    return best_match(line, frame, delay, (low, wanted, high), window)[0]


@kernel
def best_match(
    line: Line, frame: int, delay: float, limits: tuple[float, float, float], window: int
) -> tuple[float, float]:
    """The delay whose last `window` samples best match those at `delay`, and their correlation, from 0 to 1.

    `limits` are the least delay, the one that is preferred among equals, and the greatest. It looks only at what was
    written before `frame`, and the line must hold `window` samples more than the greatest delay.
    """
    low, wanted, high = limits
    reference, nearest = frame - int(delay) - window, int(low) + 1
    lags = int(high) - nearest
    scores = scratch_floats()
    best, best_score, likeness = wanted, -2.0, 0.0
    # Each piece of the search overlaps the last by the two neighbours that a peak needs.
    for done in range(0, lags - 2, _PIECE - 2):
        count, farthest = lesser(lags - done, _PIECE), nearest + lags - 1 - done
        _correlate(line, reference, frame - farthest - window, window, count, scores)
        for j in range(1, count - 1):
            before, here, after = scores[j - 1], scores[j], scores[j + 1]
            if here > before and here >= after:
                offset = 0.5 * (before - after) / (before - 2 * here + after)  # the top of the parabola through them
                landing = farthest - j - offset + (delay - int(delay))
                peak = here - 0.25 * (before - after) * offset
                score = peak - _NEARLY_AS_GOOD * abs(landing - wanted) / lags
                if score > best_score:
                    best, best_score, likeness = landing, score, peak
    return clamp(best, low, high), clamp(likeness, 0.0, 1.0)


@kernel
def _correlate(line: Line, reference: int, first: int, window: int, lags: int, scores: Floats) -> None:
    """Normalised correlation of the stretch at `reference` with those from `first` on, a lag in each lane."""
    samples, mask = line.samples, line.mask
    points = lesser(window, _POINTS)
    places, own = scratch_floats(), scratch_floats()
    own_energy = 1e-30
    for k in range(points):
        # Evenly spaced points would be blind to a tone whose period they share.
        places[k] = int((k + (k * k * 40503 & 0xFFFF) / 0x10000) * window / points)
        own[k] = samples[(reference + int(places[k])) & mask]
        own_energy += own[k] * own[k]
    for j in range(0, lags, LANES):
        product, energy = float_lanes(0.0), float_lanes(1e-30)
        for k in range(points):
            candidates = load(samples, (first + j + int(places[k])) & mask)
            product += candidates * own[k]
            energy += candidates * candidates
        store(scores, j, product / (square_root(energy) * square_root(own_energy)))
