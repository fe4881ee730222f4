"""Draw a nylon guitar's fit, and print the figures of fitted strings in docs/accuracy.md. It needs ../shared/data.

Run it from the project's root: python -m scripts.figures.fit
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.data import ROOT
from tests.support.program import run_rtfd
from tests.test_fit import NYLON, OTHERS, distance, fitted, worst_cents


def show(what: str, distances: list[float]) -> None:
    print(f"{what}: {np.mean(distances):.2f} dB on average, {max(distances):.2f} at worst")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder, start = Path(name), time.monotonic()
        patch = folder / "nylon.yaml"
        run_rtfd("fit", *NYLON.values(), "-o", patch, "--plot", ROOT / "docs" / "images" / "fit.png", "--force")
        print(f"Eight notes took {time.monotonic() - start:.0f} s")
        print(f"Keys 21 to 108 are within {worst_cents(patch, range(21, 109)):.3f} cent")
        show("Nylon", [distance(patch, path, key) for key, path in NYLON.items()])
        show("Others", [distance(fitted(folder, [path]), path, key) for key, path in OTHERS.items()])
        rest = {key: [it for it in NYLON.values() if it != path] for key, path in NYLON.items()}
        show("Left out", [distance(fitted(folder, rest[key]), path, key) for key, path in NYLON.items()])
