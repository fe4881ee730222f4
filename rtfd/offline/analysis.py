"""Measuring a reader: what its compiled code does to an impulse, and what it costs."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.array_reading import read_delayed
from rtfd.dsp.readers.build import build_reader
from rtfd.offline.render import Renderer
from rtfd.params.readers import ReaderSpec
from rtfd.patch.load import loads

Numbers = NDArray[np.float64]

_FRACTIONS = 64
_POINTS = 4096
_FLOOR = 1e-8  # -160 dB, below float32's rounding
_TIMED_FRAMES = 1 << 16


@dataclass(frozen=True)
class Response:
    """A row for each fraction of a sample, and a column for each frequency."""

    hertz: Numbers
    fractions: Numbers
    relative: NDArray[np.complex128]  # to an ideal delay, so 1 is perfect

    @property
    def magnitudes(self) -> Numbers:
        return _decibels(np.abs(self.relative))

    @property
    def phase_delays(self) -> Numbers:
        """Less the whole samples, so that a perfect row is its fraction."""
        angles = np.pi * self.hertz / self.hertz[-1]
        return np.asarray(self.fractions[:, None] - np.unwrap(np.angle(self.relative)) / angles)

    @property
    def errors(self) -> Numbers:
        return _decibels(np.abs(self.relative - 1))

    def worst_error(self, up_to_hertz: float) -> float:
        return float(self.errors[:, self.hertz <= max(up_to_hertz, self.hertz[0])].max())

    def bandwidth(self, error: float) -> float:
        """The frequency up to which no fraction errs by more than so many decibels."""
        is_good = np.maximum.accumulate(self.errors.max(axis=0)) <= error
        return float(self.hertz[is_good].max(initial=0.0))


def response_of(spec: ReaderSpec, rate: float) -> Response:
    reader, whole = build_reader(spec, rate), _POINTS // 4
    impulse, out = np.zeros((_POINTS // 2, 1), np.float32), np.empty((_POINTS // 2, 1), np.float32)
    impulse[0] = 1
    # An allpass reader is at its worst just before its taps move on, at the half sample.
    fractions = np.sort([*np.arange(_FRACTIONS) / _FRACTIONS, 0.5 - 1e-6])
    cycles, rows = np.fft.rfftfreq(_POINTS)[1:], []
    for delay in whole + fractions:
        read_delayed(reader, impulse, np.asarray(delay), out)
        rows.append(np.fft.rfft(out[:, 0].astype(np.float64), _POINTS)[1:] * np.exp(2j * np.pi * cycles * delay))
    return Response(cycles * rate, fractions, np.array(rows))


def cost_of(spec: ReaderSpec, rate: float) -> float:
    """Nanoseconds for each sample of a swept delay, through the whole engine in blocks of 128."""
    nodes = f"{{sweep: {{type: lfo}}, line: {{type: delay, time: 480 samples, max_time: 600 samples, reader: {spec}}}}}"
    patch = loads(f"{{nodes: {nodes}, modulate: [{{from: sweep, to: line.time, depth: 96 samples}}]}}")
    renderer = Renderer(patch, rate, 1, 128, None)
    audio = np.random.default_rng(0).uniform(-0.3, 0.3, (_TIMED_FRAMES, 1)).astype(np.float32)
    out, times = np.empty_like(audio), []
    for _ in range(9):
        start = time.perf_counter_ns()
        renderer.process(audio, out)
        times.append(time.perf_counter_ns() - start)
    return min(times) / _TIMED_FRAMES


def _decibels(sizes: NDArray[np.floating]) -> Numbers:
    return np.asarray(20 * np.log10(np.maximum(sizes, _FLOOR)), np.float64)
