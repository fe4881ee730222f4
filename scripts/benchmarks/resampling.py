"""`rtfd.resample` beside soxr, on float32 arrays."""

from collections.abc import Callable

import numpy as np
import soxr

import rtfd
from scripts.benchmarks.sides import Audio, timed

Converter = Callable[[Audio, int, int], Audio]

_CONVERTERS: dict[str, Converter] = {
    "rtfd": lambda x, old, new: rtfd.resample(x, new / old),
    "soxr HQ": lambda x, old, new: soxr.resample(x, old, new, "HQ"),
    "soxr VHQ": lambda x, old, new: soxr.resample(x, old, new, "VHQ"),
}


def _tone(hertz: float, rate: int, seconds: float = 0.5) -> Audio:
    return np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate)


def _error(convert: Converter, hertz: float, old: int, new: int) -> float:
    wanted = _tone(hertz, new) * (hertz < new / 2)
    difference = (convert(np.float32(_tone(hertz, old)), old, new) - wanted)[new // 8 : -new // 8]
    return float(20 * np.log10(np.std(difference) * 2**0.5))


def report() -> None:
    print(
        "| Rates | Converter | Worst error to 20 kHz | Left of 23 kHz | ns an output sample |",
        "|---" * 5 + "|",
        sep="\n",
    )
    for old, new in ((44100, 48000), (48000, 44100)):
        audio = np.float32(_tone(1000, old, 10))
        times = np.median([[timed(it, audio, old, new) for it in _CONVERTERS.values()] for _ in range(11)], axis=0)
        for (name, convert), nanoseconds in zip(_CONVERTERS.items(), times, strict=True):
            worst = max(_error(convert, hertz, old, new) for hertz in range(250, 20001, 250))
            alias = f"{_error(convert, 23000, old, new):.0f} dB" if new < old else ""
            print(f"| {old} to {new} | {name} | {worst:.0f} dB | {alias} | {nanoseconds / (10 * new):.1f} |")
