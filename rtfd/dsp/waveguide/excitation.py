"""A pluck that is read from a table, at the speed that puts its partials on the string's."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.control import clamp
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Floats, Struct

_REACH, _STEPS = 8, 1024  # a windowed sinc's zero crossings to either side, and its points between two
_FASTEST = 4.0  # A table that is read faster would cost too much. Only a glide's start comes near.
_TILT_PARTIAL = 3.0  # above which a pluck is made brighter or darker
_DEEPEST_NOTCH = 0.9
_LAST_PARTIALS = 3


class Wave(Struct):
    resets = False

    samples: Floats
    length: int  # 0: there is none
    period: float  # of the note that it suits, in its own samples. 0: it suits any, and is read as it is.
    sinc: Floats

    @classmethod
    def new(cls, samples: NDArray[np.float64], period: float, sinc: Floats) -> Self:
        return cls(samples=Floats.table(samples), length=len(samples), period=period, sinc=sinc)


class Excitation(Struct):
    """A wave being played. Places and distances are in the wave's samples."""

    wave: Wave
    speed: float
    start: float
    height: float
    notch: float  # the share of it that comes back from the bridge, inverted
    notch_distance: float
    tilt: float  # what is added of its treble
    pace: float
    bass: float
    length: int


def sinc_table() -> Floats:
    places = np.arange(_REACH * _STEPS + 1) / _STEPS
    window = np.i0(7 * np.sqrt(1 - (places / _REACH) ** 2)) / np.i0(7)
    return Floats.table(np.sinc(places) * window)


def wave_of_partials(levels_db: NDArray[np.float64], period: int) -> NDArray[np.float64]:
    """A little over one period. Its ends overlap in the loop to give each partial exactly its amplitude."""
    numbers, ramp = np.arange(1, int(0.45 * period) + 1), max(period // 10, 3)
    spectrum = -0.5j * period * 10 ** (continued(levels_db, len(numbers)) / 20)
    cycle = np.fft.irfft(np.pad(spectrum, (1, 0)), period)
    rise = np.sin(np.pi / 2 * (np.arange(ramp) + 0.5) / ramp) ** 2
    window = np.concatenate([rise, np.ones(period - ramp), rise[::-1]])
    return np.asarray(window * cycle[np.arange(-ramp, period) % period])


def continued(levels_db: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """So many partials' levels. Those not given go on from the last few, at -12 dB an octave."""
    fall = -40 * np.log10(np.arange(1, max(count, len(levels_db)) + 1))
    height = np.mean((levels_db - fall[: len(levels_db)])[-_LAST_PARTIALS:])
    return np.concatenate([levels_db, height + fall[len(levels_db) :]])[:count]


def without_dc(samples: NDArray[np.float64], period: float) -> NDArray[np.float64]:
    """DC would outlast the note, and thump at its end. A Hann window of whole periods has none of the partials."""
    span = period * max(math.ceil(len(samples) / period), 2)
    window = np.sin(np.pi * np.arange(math.ceil(span)) / span) ** 2
    padded = np.pad(samples, (0, max(len(window) - len(samples), 0)))
    return np.asarray(padded - window * (samples.sum() / window.sum()))


@kernel
def shape_excitation(
    excitation: Excitation, wave: Wave, period: float, level: float, treble: float, position: float, notch: float
) -> None:
    """`treble` is a gain, and `notch`, from 0 to 1, is how much the partials with a node at `position` are weakened."""
    speed = lesser(wave.period / period, _FASTEST) if wave.period > 0 else 1.0
    excitation.wave, excitation.speed, excitation.start = wave, speed, -_REACH * greater(speed, 1.0)
    excitation.notch, excitation.notch_distance = _DEEPEST_NOTCH * notch, position * period * speed
    excitation.height = level / math.sqrt(1 + excitation.notch * excitation.notch)
    excitation.tilt, excitation.bass = treble - 1, 0.0
    excitation.pace = 1 - math.exp(-math.tau * _TILT_PARTIAL / period)
    excitation.length = int((wave.length - 2 * excitation.start) / speed + (position + 0.5) * period) + 2


@cold
def play_excitation(excitation: Excitation, now: int, out: Floats, frames: int) -> None:
    wave, bass, narrowing = excitation.wave, excitation.bass, 1 / greater(excitation.speed, 1.0)
    for i in range(frames):
        place = excitation.start + (now + i) * excitation.speed
        value = _read(wave, place, narrowing)
        if excitation.notch > 0:
            value -= excitation.notch * _read(wave, place - excitation.notch_distance, narrowing)
        bass += (value - bass) * excitation.pace
        out[i] = (value + excitation.tilt * (value - bass)) * excitation.height if now + i < excitation.length else 0.0
    excitation.bass = bass


@kernel
def _read(wave: Wave, place: float, narrowing: float) -> float:
    """Read faster than it was written, a wave is narrowed to the band that is left."""
    reach, total, end = _REACH / narrowing, 0.0, 1.0 * wave.length
    for k in range(int(clamp(place - reach + 1, 0.0, end)), int(clamp(place + reach + 1, 0.0, end))):
        total += wave.samples[k] * wave.sinc[int(abs(place - k) * (narrowing * _STEPS) + 0.5)]
    return total * narrowing
