"""The convolver beside pedalboard's `Convolution`, and its slowest block beside its mean."""

import math
import tempfile
import time
from pathlib import Path

import numpy as np
import pedalboard
import soundfile
from scipy import signal

import rtfd
from rtfd.engine.runner import run_in_blocks
from rtfd.native.loader import callable_from_python
from rtfd.native.memory import Floats
from rtfd.offline.render import Renderer
from scripts.benchmarks.sides import BLOCK, RATE, Audio, Side, in_turns, ours, timed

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


def _block_times(patch: str, block: int, rounds: int = 21) -> Audio:
    """Each place in the schedule, in ns: its median over the rounds, less that of a call with no frames."""
    renderer, run = Renderer(rtfd.loads(patch), RATE, 1, block, None), callable_from_python(run_in_blocks)
    inputs, outputs = Floats.table(_AUDIO[:block]), Floats(block)
    renderer.process(_AUDIO, np.empty((len(_AUDIO), 1), np.float32))
    addresses = renderer.client.engine.address, inputs.address, outputs.address

    def call(frames: int) -> int:
        start = time.perf_counter_ns()
        run(*addresses, frames, block)
        return time.perf_counter_ns() - start

    times = [[call(block) for _ in range(math.lcm(block, _ROUND) // block)] for _ in range(rounds)]
    return np.median(times, axis=0) - np.median([call(0) for _ in range(1000)])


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
            times = _block_times(patch, block) / 1000
            print(f"| {block} | {times.mean():.2f} | {times.max():.2f} | {times.max() / times.mean():.2f} |")
