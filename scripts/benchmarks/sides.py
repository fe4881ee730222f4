"""The contestants. Each takes mono audio at 48 kHz, and works through it in blocks of 128 in its own compiled loop."""

import ctypes
import functools
import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import rtfd
from rtfd.engine.runner import run_in_blocks
from rtfd.export.linker import SHIM
from rtfd.native.loader import callable_from_python
from rtfd.native.memory import Floats
from rtfd.offline.render import Renderer

Audio = NDArray[np.float32]
Side = Callable[[Audio], tuple[Audio, int]]
"""From the input to the output, and the nanoseconds of processor time that it took."""

RATE, BLOCK = 48000, 128
_HERE = Path(__file__).parent
_FAUST_MODES = ((), ("-vec", "-vs", "32"), ("-vec", "-vs", "128"), ("-vec", "-vs", "32", "-lv", "1"))


def timed(work: Callable[..., object], *arguments: object) -> int:
    start = time.thread_time_ns()
    work(*arguments)
    return time.thread_time_ns() - start


def in_turns(sides: Sequence[Side], audio: Sequence[Audio], rounds: int = 101) -> NDArray[np.float64]:
    """Nanoseconds per frame, by side and round. A round more comes first, to warm the caches."""
    times = [[side(it)[1] / len(it) for side, it in zip(sides, audio, strict=True)] for _ in range(rounds + 1)]
    return np.transpose(times[1:])


def ours(patch: str, notes: Sequence[int] = (), block: int = BLOCK, channels: int = 1) -> Side:
    """The whole engine, from a patch. The notes are plucked anew at the start of each call."""
    renderer = Renderer(rtfd.loads(patch), RATE, channels, block, None)

    def side(audio: Audio) -> tuple[Audio, int]:
        for note in notes:
            renderer.router.take(bytes([0x90 + note // 128, note % 128, 60]))
        out = _room(len(audio) * renderer.channels).reshape(len(audio), -1)
        return out[:, 0], timed(renderer.process, audio, out)

    return side


def block_times(patch: str, audio: Audio, block: int, period: int, rate: int = RATE) -> NDArray[np.float64]:
    """Each place in a schedule of `period` frames, in ns: its median over 21 rounds, less that of an empty call."""
    channels, places = audio.shape[1], math.lcm(block, period) // block
    renderer, run = Renderer(rtfd.loads(patch), rate, channels, block, None), callable_from_python(run_in_blocks)
    inputs, outputs = Floats(block * channels), Floats(block * renderer.channels)
    renderer.process(audio, np.empty((len(audio), renderer.channels), np.float32))
    addresses = renderer.client.engine.address, inputs.address, outputs.address

    def call(samples: Audio) -> int:
        inputs.array[: len(samples)], frames = samples, len(samples) // channels
        start = time.perf_counter_ns()
        run(*addresses, frames, block)
        return time.perf_counter_ns() - start

    rounds, nothing = np.resize(audio, (21, places, block * channels)), audio[:0, 0]
    # In turns, since an empty call in a slow moment takes longer than a short block in a quick one.
    times = np.array([[(call(it), call(nothing)) for it in blocks] for blocks in rounds])
    return np.median(times[..., 0] - np.median(times[..., 1], axis=1, keepdims=True), axis=0)


def faust(program: str) -> list[Side]:
    """The scalar build and the vector ones."""
    return [_native(_library("faust.cpp", faust=(program, *mode)), "") for mode in _FAUST_MODES]


def faust_chain(stage: str, settings: Sequence[float]) -> list[Side]:
    """`stage(setting)` in a row: as one scalar program, and as copies of each build.

    As one vector program, a chain of nine takes Faust minutes to compile.
    """
    whole = f"{stage} process = {' : '.join(f'stage({it})' for it in settings)};"
    one, text = f"{stage} process = stage(fconstant(float setting, <math.h>));", " ".join(map(str, settings))
    copies = [_native(_library("faust.cpp", faust=(one, *mode)), text) for mode in _FAUST_MODES]
    return [_native(_library("faust.cpp", faust=(whole,)), ""), *copies]


def twang(frequencies: Sequence[float]) -> Side:
    return _native(_library("twang.cpp", "-lstk"), " ".join(map(str, frequencies)))


def csound(instrument: str) -> Side:
    header = f"sr = {RATE}\nksmps = {BLOCK}\nnchnls = 1\n0dbfs = 1"
    orchestra = f"{header}\ninstr 1\n{instrument}\nendin\nschedule 1, 0, -1"
    return _native(_library("csound.cpp", "-l:libcsound64.so.6.0"), orchestra)


def plugin(library: Path, form: str) -> Side:
    """An exported one, as "vst3" or "lv2", with the input on both sides."""
    return _native(_library("plugin_host.cpp", f"-I{SHIM}", "-ldl"), f"{form} {library}")


def pedalboard_chorus(**settings: float) -> Side:
    import pedalboard

    chorus = pedalboard.Chorus(**settings)

    def side(audio: Audio) -> tuple[Audio, int]:
        out = []
        nanoseconds = timed(lambda: out.append(chorus.process(audio, RATE, buffer_size=BLOCK, reset=False)))
        return out[0], nanoseconds

    return side


@functools.cache
def _room(samples: int) -> Audio:
    """All sides write to the same memory, which stays in the processor's cache as a device's buffer does."""
    return Floats(samples).array


@functools.cache
def _library(source: str, *links: str, faust: tuple[str, ...] = ()) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        run = functools.partial(subprocess.run, cwd=folder, check=True)
        if faust:
            Path(folder, "program.dsp").write_text(f'import("stdfaust.lib");\n{faust[0]}\n')
            run(["faust", *faust[1:], "program.dsp", "-o", "program.h"])
        # -ffast-math also has the library flush denormals on this thread, as rtfd does for itself.
        flags = [
            "-O3",
            f"-march={os.environ.get('BENCH_MARCH', 'native')}",
            "-ffast-math",
            "-fvisibility-inlines-hidden",
        ]
        run(["g++", *flags, "-shared", "-fPIC", "-I.", _HERE / source, *links, "-o", "peer.so"])
        return ctypes.CDLL(f"{folder}/peer.so")


def _native(library: ctypes.CDLL, text: str) -> Side:
    library.create.restype, library.process.argtypes = ctypes.c_void_p, [*[ctypes.c_void_p] * 3, ctypes.c_int]
    if not (state := library.create(text.encode())):
        raise SystemExit(f"A peer refused this program:\n{text}")

    def side(audio: Audio) -> tuple[Audio, int]:
        out = _room(len(audio))
        return out, timed(library.process, state, audio.ctypes.data, out.ctypes.data, len(audio))

    return side
