"""What the VST3 and LV2 test hosts share. They need only numpy, so they also run under Wine and on ARM."""

from typing import NamedTuple

import numpy as np


class DeclinedError(Exception):
    """The plugin would not start."""


class Transport(NamedTuple):
    """Tempo and position count quarter notes, whatever the metre."""

    tempo: float
    position: float = 0.0
    is_playing: bool = True
    metre: tuple = (4, 4)

    @property
    def bar_length(self):
        return 4 * self.metre[0] / self.metre[1]

    def after(self, seconds):
        return self._replace(position=self.position + self.is_playing * seconds * self.tempo / 60)


class Host:
    """One instance of a plugin. Audio is (frames, channels), and MIDI is (frame, bytes) pairs."""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def play(self, audio, block=128, midi=(), transport=None, **options):
        pieces = []
        for start in range(0, len(audio), block):
            due = [(frame - start, message) for frame, message in midi if start <= frame < start + block]
            now = transport and transport.after(start / self.rate)
            pieces.append(self.process(audio[start : start + block], due, now, **options))
        return np.concatenate(pieces)


def damaged(state, count=50):
    """Cut short at each length, with each byte changed, with a sound start and a random end, and all random."""
    random = np.random.default_rng(0)
    for at in range(len(state)):
        yield state[:at]
        yield state[:at] + bytes([state[at] ^ 1 << at % 8]) + state[at + 1 :]
    for kept in random.integers(len(state) - 8, size=count):
        yield state[:kept] + random.bytes(len(state) - kept)
        yield random.bytes(kept)


def buffers(audio, channels, in_place):
    """Inputs and outputs, with a row for each channel. An output that is left unwritten shows as NaN."""
    inputs = np.array(audio.T, np.float32, order="C")
    return inputs, inputs if in_place else np.full((channels, len(audio)), np.nan, np.float32)
