"""The harmonizer's `mode: chord`: its share of a core, and its slowest block beside its mean."""

import numpy as np

from scripts.benchmarks.sides import BLOCK, block_times

_PATCH = "nodes: {it: {type: harmonizer, mode: chord, shift: 7 st}}"
_ROUND = 1024  # frames: a whole number of hops at each rate


def report() -> None:
    print("| Chord shifter | Share of a core | Mean, µs | Slowest, µs | Ratio |", "|---" * 5 + "|", sep="\n")
    for rate, channels in ((48000, 1), (48000, 2), (96000, 1)):
        # A chord over a floor of noise has many peaks to move, and close pairs to tell apart.
        t, rng = np.arange(2 * rate)[:, None] / rate, np.random.default_rng(0)
        partials = [(hertz * h, 0.05 / h) for hertz in (82.41, 123.47, 164.81, 207.65, 246.94) for h in range(1, 30)]
        audio = sum(level * np.sin(2 * np.pi * hertz * t + rng.uniform(0, 7, channels)) for hertz, level in partials)
        times = block_times(_PATCH, np.float32(audio + rng.normal(0, 0.003, (len(t), channels))), BLOCK, _ROUND, rate)
        mean, slowest = times.mean() / 1000, times.max() / 1000
        figures = f"{mean * 1e-6 * rate / BLOCK:.1%} | {mean:.0f} | {slowest:.0f} | {slowest / mean:.2f}"
        print(f"| {rate // 1000} kHz, {'mono' if channels == 1 else 'stereo'} | {figures} |", flush=True)
