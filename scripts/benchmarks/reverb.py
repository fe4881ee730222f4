"""The reverb against Faust's `jpverb`. Both are stereo, swept and damped. Faust's builds take some minutes."""

import numpy as np

from scripts.benchmarks.sides import RATE, Audio, Side, faust, ours

_FRAMES = np.arange(1 << 16)
BURST = np.float32(np.random.default_rng(0).uniform(-0.25, 0.25, len(_FRAMES)) * (_FRAMES < RATE // 10))


def our_side() -> Side:
    return ours("nodes: {hall: {type: reverb, decay: 2 s, damping: 40%, mix: 100%}}")


def jpverb() -> list[Side]:
    return faust("process = re.jpverb(2, 0.4, 1, 0.707, 0.1, 2, 1, 1, 1, 500, 2000);")


def check(output: Audio) -> str:
    """A tail must follow the burst, and be dying away."""
    early, late = (np.std(output[start : start + RATE // 4]) for start in (RATE // 2, RATE))
    if not early > 1.2 * late > 1e-5:
        raise SystemExit("A reverb has no tail that dies away.")
    return "-"
