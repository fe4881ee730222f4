"""Trying a device: whether it keeps up under load, and how long a sound takes to come back through a cable."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtfd.common.errors import DeviceError
from rtfd.common.text import quoted
from rtfd.devices.audio_system import DeviceSettings, Status
from rtfd.devices.bridged_stream import Stream, open_stream
from rtfd.devices.probe import Probe
from rtfd.dsp.lag import find_lag

LOAD = 0.5  # of each period
TRIAL_SECONDS = 2.0
LEVEL = -36.0  # dB, the rms of the noise that is played
LONGEST_TRIP = 1.0  # seconds

_SETTLING_SECONDS = 0.4  # Many drivers stumble as they start.
_LISTENING_SECONDS = 3.0
_PIECE_SECONDS, _LEAST_PIECE = 0.17, 4096  # Unrelated noise is then never `_ALIKE`.
_ALIKE = 0.15
_PIECES = 3  # that must have come back

_HELD_BY_HUNG_DRIVERS: list[Probe] = []


class Trial(NamedTuple):
    status: Status
    xruns: int
    pace: float  # frames played, as a share of those due. Not every driver reports its xruns.


class RoundTrip(NamedTuple):
    frames: float
    spread: float  # frames, from the shortest of the last few measurements to the longest
    gain: float
    channel: int  # from 0
    status: Status


def try_block(choice: DeviceSettings, block: int) -> Trial:
    """In silence. Raises DeviceError."""
    probe = Probe.new(choice.rate, choice.inputs, choice.outputs, load=LOAD)
    with _playing(choice, block, probe) as stream:
        _wait(stream, choice, _SETTLING_SECONDS)
        xruns, frames, start = probe.xruns, probe.frames, time.monotonic()
        _wait(stream, choice, TRIAL_SECONDS)
        if probe.frames == frames:
            raise DeviceError(f"The audio device {quoted(choice.name)} opens, but does not run. Restart it.")
        pace = (probe.frames - frames + probe.clock.period) / choice.rate / (time.monotonic() - start)
        return Trial(stream.status, probe.xruns - xruns, pace)


def measure_round_trip(choice: DeviceSettings, block: int) -> RoundTrip | None:
    """Play quiet noise until it has come back on any input. None if it does not. Raises DeviceError."""
    rate, piece = choice.rate, max(round(_PIECE_SECONDS * choice.rate), _LEAST_PIECE)
    lead, reach = round(_SETTLING_SECONDS * rate), piece + round(LONGEST_TRIP * rate)
    noise = _noise(piece * max(round(_LISTENING_SECONDS * rate / piece), 2 * _PIECES), rate)
    signal = np.pad(noise, (lead, reach))
    probe = Probe.new(rate, choice.inputs, choice.outputs, signal)
    found: list[RoundTrip] = []
    with _playing(choice, block, probe) as stream:
        deadline = time.monotonic() + 3 * len(signal) / rate
        for start in range(lead, lead + len(noise), piece):
            while probe.frames < start + reach:
                _wait(stream, choice, 0.02)
                if time.monotonic() > deadline:
                    raise DeviceError(f"The audio device {quoted(choice.name)} has stalled. Restart it.")
            lags = [find_lag(signal[start : start + piece], it) for it in probe.recorded()[start : start + reach].T]
            if alike := [it for it in lags if it.likeness > _ALIKE and -0.5 < it.samples <= reach - piece]:
                best = max(alike, key=lambda it: abs(it.gain))
                found.append(RoundTrip(best.samples, 0.0, best.gain, lags.index(best), stream.status))
            if len(found) >= _PIECES and _middle(found).spread < 0.5:
                break
    return _middle(found) if len(found) >= _PIECES else None


def _middle(trips: list[RoundTrip]) -> RoundTrip:
    last = sorted(trips[-_PIECES:], key=lambda it: it.frames)
    return last[len(last) // 2]._replace(spread=last[-1].frames - last[0].frames)


def _noise(frames: int, rate: int) -> NDArray[np.float64]:
    """Within the band that any interface passes."""
    spectrum, hertz = np.fft.rfft(np.random.default_rng(0).normal(size=frames)), np.fft.rfftfreq(frames, 1 / rate)
    noise = np.fft.irfft(spectrum * (hertz > 200) * (hertz < min(0.4 * rate, 16000)), frames)
    return np.asarray(noise * 10 ** (LEVEL / 20) / noise.std(), np.float64)


@contextmanager
def _playing(choice: DeviceSettings, block: int, probe: Probe) -> Iterator[Stream]:
    stream = open_stream(choice, block, probe.as_callback())
    try:
        stream.start()
        yield stream
    finally:
        if not stream.close(2.0):
            _HELD_BY_HUNG_DRIVERS.append(probe)


def _wait(stream: Stream, choice: DeviceSettings, seconds: float) -> None:
    time.sleep(seconds)
    if not (stream.active and stream.status.has_input):
        name = choice.input_name if stream.active else None
        raise DeviceError(f"The audio device {quoted(name or choice.name)} was lost. Check its cable, and try again.")
