"""What must be fed to a string for it to start as a recording does: the pluck, and the body's answer to it."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from rtfd.fitting.decay import Decay
from rtfd.fitting.take import RATE, Take
from rtfd.tuning.partials import Floats

_BODY_SECONDS, _BODY_PERIODS = 0.1, 5  # The longer of these is kept of the low band,
_PLUCK_SECONDS, _PLUCK_PERIODS = 0.015, 2.5  # and of the high one, whose partials are less surely placed.
_CROSSOVER_HZ = 1500.0


def residual(take: Take, decay: Decay) -> Floats:
    """The take's start, less what comes back round the string's loop."""
    period, partials = RATE / take.hz, take.envelopes.hz
    length = take.onset + round(max(_BODY_SECONDS * RATE, _BODY_PERIODS * period))
    size = fft.next_fast_len(4 * length, real=True)
    hz = fft.rfftfreq(size, 1 / RATE)
    # A trip round the loop takes a whole number of turns at each of the take's own partials.
    beyond = (RATE - partials[-1]) / (partials[-1] - partials[-2] if len(partials) > 1 else take.hz)
    turns = np.interp(hz, [0, *partials, RATE], [*range(len(partials) + 1), len(partials) + beyond])
    lasting, prompt = decay.rates(hz, take.hz)
    second = 10 ** (decay.second_level / 20)
    loop = np.exp(-(lasting + second * prompt) / (1 + second) / take.hz - 1j * math.tau * turns)
    spectrum = fft.rfft(take.sound[: 2 * length] * _fade(2 * length, length)[: len(take.sound)], size) * (1 - loop)
    low = 1 / (1 + (hz / _CROSSOVER_HZ) ** 4)
    body, pluck = (fft.irfft(spectrum * band, size)[:length] for band in (low, 1 - low))
    brief = take.onset + round(max(_PLUCK_SECONDS * RATE, _PLUCK_PERIODS * period))
    whole = body * _fade(length, length // 4) + pluck * np.pad(_fade(brief, brief // 2), (0, length - brief))
    rise = min(RATE // 1000, take.onset)
    whole[:rise] *= np.linspace(0, 1, rise, endpoint=False)
    return np.asarray(whole)


def equalised(excitation: Floats, onset: int, hz: Floats, rates: Floats, amplitudes: Floats) -> Floats:
    """With the least change to its first two periods that starts the partials at these amplitudes.

    The partials lie at `hz`, and lose `rates` nepers a second. Each keeps its phase.
    """
    period = RATE / hz[0]
    start = max(onset - round(0.1 * period), 0)
    frames = np.arange(max(len(excitation), start + math.ceil(2.2 * period)))
    excitation = np.pad(excitation, (0, len(frames) - len(excitation)))
    # A partial that dies within the excitation does not ring on, so its pole is no guide to its level.
    poles = (np.minimum(rates, 30.0) - 1j * math.tau * hz) / RATE
    gathering = np.exp(np.outer(poles, frames - onset)) * (2 / period)
    excitation = _in_phase(excitation, gathering[0], period)
    present = gathering @ excitation
    missing = amplitudes * np.exp(1j * np.angle(present)) - present
    place = np.clip((frames - start + 0.5) / (2.2 * period), 0, 1)
    rows = np.vstack([gathering.real, gathering.imag])
    shapes = rows * np.sin(np.pi * place**0.6) ** 2
    amounts = linalg.lstsq(rows @ shapes.T, np.r_[missing.real, missing.imag], cond=1e-6)[0]
    return np.asarray(excitation + amounts @ shapes)


def _in_phase(excitation: Floats, gathering: NDArray[np.complex128], period: float) -> Floats:
    """Without what would turn the fundamental's phase while it builds up, so that a note is in tune from its start."""
    across = (gathering * np.exp(-1j * np.angle(gathering @ excitation))).imag
    hops = np.arange(len(excitation)) / (2 * period)
    rows = across * np.cos(np.pi / 2 * np.clip(hops - np.arange(round(hops[-1]) + 1)[:, None], -1, 1)) ** 2
    return np.asarray(excitation - linalg.lstsq(rows @ rows.T, rows @ excitation, cond=1e-6)[0] @ rows)


def _fade(length: int, held: int) -> Floats:
    fade: Floats = np.cos(np.pi / 2 * np.clip((np.arange(length) - held) / (length - held), 0, 1)) ** 2
    return fade
