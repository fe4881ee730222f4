"""An exported plugin beside the same patch in the engine, and how long an export takes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rtfd.patch.library import SHIPPED
from scripts.benchmarks.peers import TONE
from scripts.benchmarks.sides import in_turns, ours, plugin

_PATCHES = ("delay", "flanger", "tape-echo", "leslie", "hall", "poly-octave", "sympathetic")


def report() -> None:
    print(
        "| Patch, in stereo | Engine, ns | VST3 over that | LV2 over that | A second export, s |",
        "|---" * 5 + "|",
        sep="\n",
    )
    for name in _PATCHES:
        with tempfile.TemporaryDirectory() as folder:
            for _ in range(2):
                start = time.perf_counter()
                subprocess.run(
                    [sys.executable, "-m", "rtfd", "export", name, "-o", folder], check=True, capture_output=True
                )
            seconds, library = time.perf_counter() - start, next(Path(folder).glob("*.lv2/*.so"))
            engine = ours((SHIPPED / f"{name}.yaml").read_text(), channels=2)
            sides, audio = (
                [engine, plugin(library, "vst3"), plugin(library, "lv2")],
                [np.repeat(TONE[:, None], 2, axis=1), TONE, TONE],
            )
        first, *others = (side(it)[0].copy() for side, it in zip(sides, audio, strict=True))
        if not all(np.abs(it - first).max() <= 1e-6 for it in others):
            raise SystemExit(f"The plugin of {name} does not sound as the engine does.")
        times = in_turns(sides, audio, rounds=41)
        ratios = " | ".join(f"{np.median(it / times[0]):.2f}" for it in times[1:])
        print(f"| `{name}` | {np.median(times[0]):.1f} | {ratios} | {seconds:.1f} |", flush=True)
