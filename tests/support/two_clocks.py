"""The bridge's compiled callbacks and an engine, called as two devices with clocks of their own would call them."""

import ctypes
from dataclasses import dataclass

import numpy as np
from scipy import signal

import rtfd
from rtfd.devices.bridge import Bridge, Callback, capture_callback, playback_callback
from rtfd.devices.frame_clock import foreign
from rtfd.engine.client import EngineClient
from rtfd.engine.ring import Counter
from rtfd.engine.runner import callback
from rtfd.native.loader import routine
from rtfd.session.session import Session

_CALLBACK = ctypes.PYFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * 6)
_BOOTED = 1e6  # seconds ago


@dataclass
class Card:
    rate: int = 48000
    period: int = 128
    ppm: float = 0.0
    wander: float = 0.0  # ppm to either side
    wander_seconds: float = 90.0
    jitter: float = 0.5  # periods, from the earliest callback to the latest
    packet: int = 0  # frames that the driver moves at once, if it calls back in bursts
    stalls: tuple = ()  # (from, to) in seconds, after which it catches up
    pauses: tuple = ()  # the same, but those frames are lost

    def time_of(self, frame):
        nominal, turn = frame / self.rate, 2 * np.pi / self.wander_seconds
        return nominal / (1 + 1e-6 * self.ppm) - 1e-6 * self.wander * np.sin(turn * nominal) / turn

    def callbacks(self, start, stop, random):
        """The first frame and the time of each that is due from `start` to `stop`."""
        per_second = self.rate * (1 + 1e-6 * self.ppm) / self.period
        firsts = self.period * np.arange(max(int((start - 1) * per_second), 0), int((stop + 1) * per_second))
        packet = self.packet or self.period
        packets = -(-(firsts + self.period) // packet)
        due = self.time_of(packets * packet)
        times = (
            due
            + random.uniform(0, self.jitter * self.period / self.rate, packets[-1] + 1 - packets[0])[
                packets - packets[0]
            ]
        )
        for begin, end in self.stalls:
            times[(begin < times) & (times < end)] = end
        kept = (start <= due) & (due < stop)
        for begin, end in self.pauses:
            kept &= (due < begin) | (due > end)
        return firsts[kept], np.maximum.accumulate(times[kept])


class TwoClocks:
    """`sound` is (frames, channels) at the source's rate, and repeats. The engine passes on its channels `picks`."""

    def __init__(self, source, sink, sound, picks=(0,), seed=0):
        self.source, self.sink, self.seconds = source, sink, 0.0
        sound = np.asarray(sound, np.float32).reshape(len(sound), -1)
        self._length, self._sound = len(sound), np.concatenate([sound, sound[: source.period]])
        client = EngineClient(sink.rate, picks, range(len(picks)), in_width=sound.shape[1])
        self._session = Session(rtfd.loads("nodes: {wire: {type: gain}}"), client, ())
        engine = Callback(routine(callback), client.engine, sound.shape[1], len(picks), picks)
        self.bridge = Bridge.new(engine, source.rate, sink.rate)
        self._random, self._channels, self._stamps = np.random.default_rng(seed), len(picks), []
        for timing in (self.bridge.capture, self.bridge.playback):
            clock = timing.clock  # It is given a function that leaves its stamp as we set it.
            clock.read, clock.is_counter, clock.unit = foreign(ctypes.pythonapi.Py_IsInitialized), True, 1e-9
            self._stamps.append(ctypes.c_int64.from_address(clock.stamp.address))
        self._callbacks = [_CALLBACK(routine(it).address) for it in (capture_callback, playback_callback)]

    def play(self, seconds):
        """What the sink is given in the next `seconds`."""
        start, self.seconds = self.seconds, self.seconds + seconds
        (firsts, heard), (_, played) = (
            it.callbacks(start, self.seconds, self._random) for it in (self.source, self.sink)
        )
        out = np.empty((len(played) * self.sink.period, self._channels), np.float32)
        buffers = np.concatenate(
            [
                self._sound.ctypes.data + firsts % self._length * self._sound.strides[0],
                out.ctypes.data + np.arange(len(played)) * self.sink.period * out.strides[0],
            ]
        )
        times = np.concatenate([heard, played])
        order = np.argsort(times, kind="stable")
        stamps, sides = ((times[order] + _BOOTED) * 1e9).astype(np.int64), (order >= len(heard)).astype(int)
        held = Counter(count=self.bridge.address)
        periods, addresses = (self.source.period, self.sink.period), (self.bridge.address, held.address)
        for side, stamp, buffer in zip(sides.tolist(), stamps.tolist(), buffers[order].tolist(), strict=True):
            self._stamps[side].value = stamp
            self._callbacks[side](buffer, buffer, periods[side], 0, 0, addresses[side])
        return out


def impurity(heard, hertz, rate):
    """All that lies over 5 Hz from a tone, in dB relative to the tone. It needs two seconds or more."""
    power = np.abs(np.fft.rfft(heard.astype(np.float64) * signal.windows.kaiser(len(heard), 22))) ** 2
    is_near = np.abs(np.fft.rfftfreq(len(heard), 1 / rate) - hertz) <= 5
    return 10 * np.log10(power[~is_near].sum() / power[is_near].sum())
