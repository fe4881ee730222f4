"""The convolver beside pedalboard's `Convolution`, and its slowest block beside its mean."""

import tempfile
from pathlib import Path

import numpy as np
import pedalboard
import soundfile
from scipy import signal

from rtfd.native.memory import Floats
from scripts.benchmarks.sides import BLOCK, RATE, Audio, Side, block_times, in_turns, ours, timed

_AUDIO = Floats.table(np.random.default_rng(0).uniform(-0.25, 0.25, 1 << 16)).array
_ROUND = 4096  # frames, after which the schedule of a response of up to 4 s repeats


def _theirs(path: Path) -> Side:
    convolution = pedalboard.Convolution(str(path))

    def side(audio: Audio) -> tuple[Audio, int]:
        out = []
        nanoseconds = timed(lambda: out.append(convolution.process(audio, RATE, buffer_size=BLOCK, reset=False)))
        return out[0], nanoseconds

    return side


def _error(output: Audio, taps: Audio) -> str:
    """At the gain that fits best, since pedalboard always normalises."""
    exact = signal.fftconvolve(np.float64(_AUDIO), np.float64(taps))[: len(output)]
    exact *= (output @ exact) / (exact @ exact)
    if not (error := 20 * np.log10(np.std(output - exact) / np.std(exact))) < -80:
        raise SystemExit(f"An output errs by {error:.0f} dB, so it is not doing the job.")
    return f"{error:.0f} dB"


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print(
            "| Taps | rtfd, ns | pedalboard, ns | Ratio | Spread | Error, rtfd | Error, peer |",
            "|---" * 7 + "|",
            sep="\n",
        )
        for length in (2048, 3 * RATE):
            taps = np.float32(np.random.default_rng(1).normal(0, 0.01, length) * np.logspace(0, -3, length))
            soundfile.write(path := Path(folder, f"{length}.wav"), taps, RATE, "FLOAT")
            patch = f"nodes: {{it: {{type: convolver, file: '{path}', normalize: off}}}}"
            sides = [ours(patch), _theirs(path)]
            errors = " | ".join(_error(side(_AUDIO)[0], taps) for side in sides)
            mine, theirs = in_turns(sides, [_AUDIO] * 2, rounds=31)
            low, ratio, high = np.percentile(theirs / mine, [10, 50, 90])
            figures = f"{np.median(mine):.1f} | {np.median(theirs):.1f} | {ratio:.1f} | {low:.1f}-{high:.1f}"
            print(f"| {length:,} | {figures} | {errors} |", flush=True)
        print("\n| Block, with 3 s | Mean, µs | Slowest, µs | Ratio |", "|---" * 4 + "|", sep="\n")
        for block in (16, 32, 64, 100, 128, 256):
            times = block_times(patch, _AUDIO[:, None], block, _ROUND) / 1000
            print(f"| {block} | {times.mean():.2f} | {times.max():.2f} | {times.max() / times.mean():.2f} |")
