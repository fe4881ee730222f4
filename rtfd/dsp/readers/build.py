"""From a reader's name to its record."""

import math

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.line import LONGEST_WINDOW
from rtfd.dsp.readers.antialias import FASTEST, narrower_of, reach_at
from rtfd.dsp.readers.polynomial import read_farrow, read_lagrange, read_newton
from rtfd.dsp.readers.reader import Reader
from rtfd.dsp.readers.table import read_table
from rtfd.dsp.readers.thiran import SHORT_ORDERS, SLOW_BELOW, STEP, read_thiran
from rtfd.dsp.sinc import LIVE_BETA
from rtfd.native.loader import set_run
from rtfd.native.memory import LANES, Floats
from rtfd.params.readers import ANTIALIAS, DESIGNS, ReaderSpec

_THIRAN_RESIDUAL = 3e-7  # of the impulse response, summed beyond the window: about float32's own rounding
_ANTIALIAS_PHASES = 512

BUILT: dict[tuple[ReaderSpec, float], Reader] = {}


def build_reader(spec: ReaderSpec, rate: float = 48000.0) -> Reader:
    """Readers are shared and never freed, so a kernel may hold one's address for as long as it likes."""
    key = spec, band_of(spec, rate)
    return BUILT.get(key) or BUILT.setdefault(key, _build(*key))


def band_of(spec: ReaderSpec, rate: float) -> float:
    """An FIR design's band: to 20 kHz at 44.1 and 48 kHz, and the share of the nearer of those at other rates."""
    return spec.band or 40000 / min(max(rate, 44100), 48000)


def _build(spec: ReaderSpec, band: float) -> Reader:
    order = spec.order
    if spec.type == ANTIALIAS:
        return _antialias_reader(order + 1)
    if spec.type in DESIGNS:
        return _designed_reader(spec.type, order + 1, band)
    reader = Reader(minimum=spec.minimum, reach=spec.minimum, loop_gain=1.0, order=order, window=order + 1)
    if spec.type == "farrow":
        _fill_farrow(reader, spec, band)
    elif spec.type == "thiran":
        _fill_thiran(reader, spec.prototype or order)
    elif spec.type == "newton":
        set_run(reader, read_newton)
    else:
        weights = [(-1) ** (order - k) / (math.factorial(k) * math.factorial(order - k)) for k in range(order + 1)]
        reader.coefficients = Floats.table(weights)
        set_run(reader, read_lagrange)
    return reader


def table_reader(table: NDArray[np.float64]) -> Reader:
    """Row p of the table delays by (taps - 2) / 2 + p / phases, for p from 0 to `phases`."""
    phases, taps = len(table) - 1, table.shape[1]
    reader = Reader(minimum=(taps - 2) / 2, order=taps - 1, window=-(-taps // LANES) * LANES, degree=phases)
    reader.reach = reader.minimum
    reader.coefficients = Floats.table(np.pad(table[:, ::-1], ((0, 1), (reader.window - taps, 0))))
    set_run(reader, read_table)
    return reader


def _designed_reader(design: str, taps: int, band: float) -> Reader:
    from rtfd.design.tables import phase_table

    # Enough phases that interpolating between them errs well below the design itself.
    phases = 256 if taps <= 32 and band > 0.8 else 1024 if taps <= 48 else 4096
    table = phase_table(design, taps, phases, band)
    reader = table_reader(table)
    reader.loop_gain = _loop_gain(table[:: phases // 64])
    return reader


def _antialias_reader(taps: int) -> Reader:
    from rtfd.design.rows import kaiser_rows, with_impulses

    delays = (taps - 2) / 2 + np.arange(_ANTIALIAS_PHASES + 1) / _ANTIALIAS_PHASES
    table = with_impulses(kaiser_rows(taps, delays, LIVE_BETA), delays)
    reader = table_reader(table / table.sum(axis=1, keepdims=True))
    reader.narrower, reader.loop_gain = narrower_of(taps), _loop_gain(table[:: _ANTIALIAS_PHASES // 64])
    reader.reach = reach_at(reader.narrower.sinc, FASTEST)
    return reader


def _fill_farrow(reader: Reader, spec: ReaderSpec, band: float) -> None:
    from rtfd.design.tables import farrow_fit

    reader.degree, reader.centred = spec.degree or spec.order, spec.modified
    branches = farrow_fit(spec.design or "lagrange", spec.order + 1, reader.degree, band, spec.modified)
    reader.coefficients = Floats.table(branches)
    set_run(reader, read_farrow)
    if spec.design:
        variable = np.linspace(-1 if spec.modified else 0, 1, 65)
        reader.loop_gain = _loop_gain(np.vander(variable, reader.degree + 1, increasing=True) @ branches)


def _fill_thiran(reader: Reader, prototype: int) -> None:
    k = np.arange(reader.order)
    factors = -(prototype - k) / (k + 1)

    def denominator(d: float) -> NDArray[np.float64]:
        return np.cumprod(factors * (d + k) / (d + k + prototype + 1))

    # The response is longest at an end of a range of d.
    low, middle, high = (_response_length(denominator(d)) for d in (-0.5, SLOW_BELOW, 0.5))
    reader.window = reader.short_window = max(low, middle, high)
    coefficients = np.pad(factors, (0, 2 * SHORT_ORDERS))
    if prototype == reader.order <= SHORT_ORDERS and low > max(middle, high):
        slow = np.linspace(-0.5, SLOW_BELOW, 16)
        poles = [max(np.roots([1, *denominator(d)]), key=abs).real for d in slow]
        reader.short_window, coefficients[SHORT_ORDERS : SHORT_ORDERS + 4] = (
            max(middle, high),
            np.polyfit(slow, poles, 3),
        )
    reader.coefficients, reader.degree = Floats.table(coefficients), prototype
    set_run(reader, read_thiran)


def _response_length(a: NDArray[np.float64]) -> int:
    denominator, size = np.concatenate([[1.0], a]), 4096
    response = np.fft.irfft(np.fft.rfft(denominator[::-1], size) / np.fft.rfft(denominator, size))
    remaining = np.cumsum(np.abs(response[::-1]))[::-1]
    return min(STEP * math.ceil(np.count_nonzero(remaining > _THIRAN_RESIDUAL) / STEP), LONGEST_WINDOW)


def _loop_gain(filters: NDArray[np.float64]) -> float:
    return float(1 / max(1.0, np.abs(np.fft.rfft(filters, 4096)).max()))
