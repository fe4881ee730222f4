"""The numbers behind the page's pictures."""

import functools
import math
from collections.abc import Mapping

import numpy as np

from rtfd.graph.instance import Instance
from rtfd.live.taps import Tap
from rtfd.offline.analysis import response_of
from rtfd.panel.layout import Json
from rtfd.params.readers import ReaderSpec

_FLOOR_DB = -120
_LOWEST, _HIGHEST, _BANDS = 30.0, 20000.0, 160
_GOOD_ENOUGH_DB = -60


class Spectrum:
    def __init__(self, tap: Tap, rate: float) -> None:
        self._tap = tap
        size = 4096 * 2 ** max(round(math.log2(rate / 48000)), 0)
        window = np.blackman(size)
        self._window = (2 * window / window.sum()).astype(np.float32)
        self._highest = min(_HIGHEST, rate / 2)
        edges = np.geomspace(_LOWEST, self._highest, _BANDS + 1) * size / rate
        self._edges, self._centres = np.rint(edges).astype(int), np.sqrt(edges[1:] * edges[:-1])
        self._is_narrow = np.diff(edges) < 1

    def measure(self) -> Json:
        """The peak in each band, in dB: a sine at full scale gives 0."""
        audio = self._tap.latest(len(self._window)).T
        sizes = np.nan_to_num(np.abs(np.fft.rfft(audio * self._window)).max(axis=0))
        levels = 20 * np.log10(np.maximum(sizes, 10 ** (_FLOOR_DB / 20)))
        peaks = np.maximum.reduceat(levels, self._edges)[:-1]
        between = np.interp(self._centres, np.arange(len(levels)), levels)
        bands = np.rint(np.where(self._is_narrow, between, peaks)).astype(int)
        return {"low": _LOWEST, "high": self._highest, "levels": bands.tolist()}


def readings_of(instances: Mapping[str, Instance], rate: float) -> Json:
    return {
        name: {kind: [round(it, 4) if math.isfinite(it) else 0 for it in numbers] for kind, numbers in found.items()}
        for name, instance in instances.items()
        if (found := instance.node.readings(rate))
    }


def decibels(peak: float) -> int:
    return round(20 * math.log10(peak)) if 10 ** (_FLOOR_DB / 20) < peak < math.inf else _FLOOR_DB


@functools.lru_cache(maxsize=64)
def error_curve(reader: ReaderSpec, rate: float) -> Json:
    """The error at the worst fraction of a sample, from 0 Hz to half the rate. Too slow for the server's thread."""
    response = response_of(reader, rate)
    return {
        "reader": str(reader),
        "high": rate / 2,
        "errors": np.round(response.errors.max(axis=0).reshape(128, -1).max(axis=1), 1).tolist(),
        "limit": _GOOD_ENOUGH_DB,
        "bandwidth": round(response.bandwidth(_GOOD_ENOUGH_DB)),
    }
