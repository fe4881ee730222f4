"""One call of `rtfd.Stream.process` from Python, beside one of pedalboard's `process`."""

import numpy as np
import pedalboard

import rtfd
from scripts.benchmarks.sides import BLOCK, RATE, Audio, Side, in_turns, timed

_CALLS = 500
_PATCHES = {"The `chorus` patch": "chorus", "`{type: chorus}`": rtfd.loads("nodes: {it: {type: chorus}}")}


def _ours(stream: rtfd.Stream) -> Side:
    def calls(blocks: list[Audio]) -> None:
        for block in blocks:
            stream.process(block)

    return lambda audio: (audio, timed(calls, list(audio)))


def _theirs() -> Side:
    chorus = pedalboard.Chorus()

    def calls(blocks: list[Audio]) -> None:
        for block in blocks:
            chorus.process(block, RATE, reset=False)

    return lambda audio: (audio, timed(calls, list(audio)))


def report() -> None:
    print(f"A call of {BLOCK} mono frames. rtfd gives two voices in stereo, and pedalboard's `Chorus` one in mono.\n")
    print("| Patch | Input | rtfd, µs | pedalboard, µs | Ratio |", "|---" * 5 + "|", sep="\n")
    for kind in (np.float32, np.float64):
        audio = np.random.default_rng(0).uniform(-0.3, 0.3, (_CALLS, BLOCK)).astype(kind)
        for name, patch in _PATCHES.items():
            ours, theirs = in_turns([_ours(rtfd.Stream(patch, RATE)), _theirs()], [audio, audio]) / 1000
            figures = " | ".join(f"{np.median(it):.2f}" for it in (ours, theirs, theirs / ours))
            print(f"| {name} | {kind.__name__} | {figures} |")
