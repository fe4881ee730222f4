"""Every shipped patch on another system, beside this one."""

import functools
import tempfile
from pathlib import Path

import numpy as np

from scripts.platforms.system import ROOT, CheckError, System

TOLERANCE = 1e-6
RATE, _SECONDS = 48000, 2


def same_sound(system: System) -> str:
    return compared(_our_renders(), _renders(system))


def compared(ours: dict[str, np.ndarray], theirs: dict[str, np.ndarray]) -> str:
    errors = {name: float(np.abs(theirs[name] - it).max()) for name, it in ours.items()}
    if silent := [name for name, it in ours.items() if np.abs(it).max() < 1e-3]:
        raise CheckError(f"These are silent, so nothing is compared: {', '.join(silent)}")
    if wrong := [f"{name} by {error:.1e}" for name, error in errors.items() if not error <= TOLERANCE]:
        raise CheckError(f"These differ by more than {TOLERANCE}: {', '.join(wrong)}")
    worst = max(errors, key=errors.__getitem__)
    same = sum(not it for it in errors.values())
    return f"{same} of {len(errors)} are the same bit for bit, and the worst is {worst}, by {errors[worst]:.1e}"


@functools.cache
def _our_renders() -> dict[str, np.ndarray]:
    return _renders(System())


def _renders(system: System) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        dry, wet = Path(folder, "dry.npy"), Path(folder, "wet.npz")
        np.save(dry, plucks())
        examples = system.path(ROOT / "rtfd" / "examples")
        system.run("-m", "scripts.platforms.render_patches", dry, wet, RTFD_EFFECTS=examples)
        with np.load(wet) as renders:
            return dict(renders)


def plucks() -> np.ndarray:
    """Two notes and a little noise. They are made here, so that every system gets the very same samples."""
    times = np.arange(_SECONDS * RATE) / RATE
    sound = 1e-3 * np.random.default_rng(0).standard_normal(len(times))
    for start, hertz in ((0.0, 146.8), (0.7, 220.0)):
        age = np.maximum(times - start, 0)
        sound += sum(0.2 / n * np.exp(-age * (1 + n / 2)) * np.sin(2 * np.pi * n * hertz * age) for n in range(1, 20))
    return sound.astype(np.float32)
