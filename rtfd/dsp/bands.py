"""An equaliser's bands, which keep their analogue shapes where the bilinear transform would squeeze them.

The square of an analogue filter's gain is a ratio of quadratics in ω². Put ω²/4 ≈ φ / (a - b φ), with φ = sin²(ω/2),
and it is one in φ, which a digital filter of the same order has exactly. The bilinear transform is the case a = b.
Here the line a - b φ is exact at the band's own frequency, and within 3% up to 16 kHz at 44.1 kHz for a low band.
The result runs as a state-variable filter, so it may be swept.
"""

import math
from collections.abc import Callable
from typing import Self

from rtfd.dsp.control import CHUNK, Control, rests_at
from rtfd.dsp.filters import StateVariable, low_and_band, run_state_variable
from rtfd.dsp.mixing import gains_of
from rtfd.dsp.oscillator import quarter_sine
from rtfd.dsp.shapes import ease
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import LANES, Lanes, double_lanes, greater, lesser, load, square_root, store
from rtfd.native.memory import Floats, Struct

Quadratic = tuple[Lanes, Lanes, Lanes]
"""The coefficients of 1, s and s², where s is 1 at the band's frequency."""

_HIGHEST_ANCHOR = 16 / 44.1  # cycles per sample
_FLAT = math.sqrt(2)  # Butterworth's damping, of two poles and of each pair of four
_FLAT_FIRST, _FLAT_SECOND = 2 * math.cos(math.pi / 8), 2 * math.sin(math.pi / 8)
_OPENING = 0.1  # A cut fades out over this share of its frequency, at the end of its range.


class Band(Struct):
    """All its channels share the tuning."""

    svf: StateVariable
    dry: Floats  # the weights of the input and of the filter's two outputs, at each frame
    band: Floats
    low: Floats
    gain: float  # that they are for, with the filter's own cutoff and q

    @classmethod
    def new(cls, channels: int) -> Self:
        return cls(svf=StateVariable.new(channels), dry=Floats(CHUNK), band=Floats(CHUNK), low=Floats(CHUNK))

    def section(self, rate: float) -> list[float]:
        """The filter that is running, as f in Hz, k, dry, band and low; nothing before it has been tuned.

        Its response is dry + (band s + low) / (s² + k s + 1), where s = j tan(ω/2) / tan(π f / rate).
        """
        parts = self.svf.own, self.svf.crossed, self.svf.direct, self.dry, self.band, self.low
        own, crossed, direct, *weights = (float(it.array[0]) for it in parts)
        if not (crossed and direct and own > -1):
            return []
        tangent = direct / crossed
        return [math.atan(tangent) * rate / math.pi, (2 / (own + 1) - 1 - tangent * tangent) / tangent, *weights]


@kernel
def bell(gain: Lanes, q: Lanes) -> tuple[Quadratic, Quadratic]:
    root, one = square_root(gain), double_lanes(1.0)
    return (one, root / q, one), (one, 1 / (root * q), one)


@kernel
def low_shelf(gain: Lanes, _q: Lanes) -> tuple[Quadratic, Quadratic]:
    root = square_root(gain)
    damping = _FLAT * square_root(root)
    return (gain, root * damping, root), (double_lanes(1.0), damping, root)


@kernel
def high_shelf(gain: Lanes, _q: Lanes) -> tuple[Quadratic, Quadratic]:
    root, one = square_root(gain), double_lanes(1.0)
    damping = _FLAT * square_root(root)
    return (one, damping, root), (one, damping / root, 1 / root)


@kernel
def run_band(
    band: Band,
    shape: Callable[[Lanes, Lanes], tuple[Quadratic, Quadratic]],
    level: Control,
    frequency: Control,
    q: Control,
    channel: int,
    samples: Floats,
    frames: int,
) -> None:
    """Filter a chunk in place, starting with channel 0. At 0 dB it is out of the path."""
    if rests_at(level, 0.0):
        _rest(band, channel)
        return
    if channel == 0:
        gains = gains_of(level, frames)
        for i in range(0, _to_tune(band, frequency, q, level, frames), LANES):
            above, below = shape(double_lanes(load(gains, i)), load(q.values, i))
            _tune(band, i, load(frequency.values, i), above, below, double_lanes(1.0))
    _filter(band, channel, samples, frames)


class Cut(Struct):
    """Butterworth's response, of two poles or of four. At the frequency `off` it is out of the path."""

    first: Band
    second: Band
    is_low: bool
    off: float

    @classmethod
    def new(cls, channels: int, is_low: bool, off: float) -> Self:
        return cls(first=Band.new(channels), second=Band.new(channels), is_low=is_low, off=off)

    def in_path(self, frequency: Control, steep: Control) -> list[Band]:
        return (
            [] if rests_at(frequency, self.off) else [self.first] if rests_at(steep, 0.0) else [self.first, self.second]
        )


@kernel
def run_cut(cut: Cut, frequency: Control, steep: Control, channel: int, samples: Floats, frames: int) -> None:
    """As `run_band`. `steep` slides from 0 for two poles to 1 for four."""
    zero, one = double_lanes(0.0), double_lanes(1.0)
    above = (zero, zero, one) if cut.is_low else (one, zero, zero)
    for is_second in range(2):
        band = cut.second if is_second else cut.first
        if rests_at(frequency, cut.off) or (is_second and rests_at(steep, 0.0)):
            _rest(band, channel)
            continue
        if channel == 0:
            for i in range(0, _to_tune(band, frequency, steep, steep, frames), LANES):
                corner, steepness = load(frequency.values, i), load(steep.values, i)
                share = ease((1 - (cut.off / corner if cut.is_low else corner / cut.off)) * (1 / _OPENING))
                if is_second:
                    _tune(band, i, corner, above, (one, one * _FLAT_SECOND, one), share * steepness)
                else:
                    _tune(band, i, corner, above, (one, _FLAT + (_FLAT_FIRST - _FLAT) * steepness, one), share)
        _filter(band, channel, samples, frames)


@kernel
def _rest(band: Band, channel: int) -> None:
    band.svf.states[2 * channel], band.svf.states[2 * channel + 1] = 0.0, 0.0


@kernel
def _to_tune(band: Band, frequency: Control, q: Control, gain: Control, frames: int) -> int:
    """How many frames need new coefficients."""
    if frequency.moving or q.moving or gain.moving:
        band.svf.cutoff = math.nan
        return frames
    is_tuned = band.svf.cutoff == frequency.value and band.svf.q == q.value and band.gain == gain.value
    band.svf.cutoff, band.svf.q, band.gain = frequency.value, q.value, gain.value
    return 0 if is_tuned else CHUNK


@cold
def _tune(band: Band, i: int, frequency: Lanes, above: Quadratic, below: Quadratic, share: Lanes) -> None:
    anchor = lesser(frequency, _HIGHEST_ANCHOR)
    sine = quarter_sine(2 * anchor)
    phi = sine * sine
    b = 0.42 + phi * (0.15 + 0.08 * phi)  # The least error over all shapes, found by a search.
    a = phi / (math.pi**2 * anchor * anchor) + b * phi
    scale, bend = 1 / (math.pi**2 * frequency * frequency * a), 1 - b / a
    top, bottom = _matched(above, scale, bend), _matched(below, scale, bend)
    tangent, dry = 1 / square_root(bottom[2]), top[2] / bottom[2]
    own = 2 / (1 + tangent * tangent * (1 + bottom[1]))
    store(band.svf.own, i, own - 1)
    store(band.svf.crossed, i, own * tangent)
    store(band.svf.direct, i, own * tangent * tangent)
    store(band.dry, i, 1 + (dry - 1) * share)
    store(band.band, i, tangent * (top[1] - dry * bottom[1]) * share)
    store(band.low, i, (top[0] - dry) * share)


@kernel
def _matched(analogue: Quadratic, scale: Lanes, bend: Lanes) -> Quadratic:
    """The quadratic in j tan(ω/2) that has the same size, given that -s² is scale tan² / (1 + bend tan²)."""
    real, imaginary = analogue[0] * bend - analogue[2] * scale, analogue[1] * analogue[1] * scale
    last = square_root(real * real + imaginary * bend)
    return analogue[0], square_root(greater(2 * analogue[0] * (last + real) + imaginary, 0.0)), last


@cold
def _filter(band: Band, channel: int, samples: Floats, frames: int) -> None:
    run_state_variable(band.svf, channel, samples, 0, frames)
    for i in range(0, frames, LANES):
        low, middle = low_and_band(band.svf, i)
        store(samples, i, load(samples, i) * load(band.dry, i) + middle * load(band.band, i) + low * load(band.low, i))
