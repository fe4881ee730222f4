"""Ways to hear what controls and set lists do, without a server."""

import threading

import numpy as np

import rtfd
from rtfd.engine.client import EngineClient
from rtfd.live.builder import Builder
from rtfd.live.reloader import Reloader
from rtfd.session.router import Router
from rtfd.session.session import Session, channels_of
from tests.support.signals import RATE, decibels

STEP = 0.1  # seconds, in which any change has settled
PIECE = 1024  # frames between the tidying that a control thread would do


def levels(patch, *steps):
    """The gain in dB after each step, which is a MIDI message or a tuple of them. Silence reads -600."""
    midi = [
        (STEP * index, message)
        for index, step in enumerate(steps)
        for message in (step if isinstance(step, tuple) else [step])
    ]
    frames = round(STEP * RATE)
    output = rtfd.render(patch, np.full(frames * len(steps), 0.125), midi=midi)
    return [round(float(it), 2) for it in decibels(np.abs(output[frames - 1 :: frames, 0]) / 0.125)]


def set_list(folder, *songs, extra=""):
    """Write songs, given as text, and their set list. Returns its path."""
    for number, song in enumerate(songs):
        (folder / f"song{number}.yaml").write_text(song)
    names = ", ".join(f"song{number}.yaml" for number in range(len(songs)))
    (folder / "set.yaml").write_text(f"setlist: [{names}]\n{extra}")
    return folder / "set.yaml"


def program(seconds, number, channel=1):
    return seconds, [0xC0 + channel - 1, number]


class OfflineHost:
    """A live host's session and reloader, with the audio thread's work done on request."""

    def __init__(self, patch, settings=()):
        show = rtfd.loads(patch) if "\n" in str(patch) else rtfd.load(patch)
        self._channels = channels_of(show, RATE, 1)
        self.session = Session(show, EngineClient(RATE, [0], range(self._channels)), settings)
        self.router, lock = Router(self.session), threading.RLock()
        self.builder = Builder(self.session, lock)
        self.reloader = Reloader(self.session, self.router, self.builder, lock)

    def play(self, audio):
        audio, client = np.ascontiguousarray(audio, np.float32)[:, None], self.session.client
        output = np.empty((len(audio), self._channels), np.float32)
        for start in range(0, len(audio), PIECE):
            self.session.tidy()
            client.render(audio[start:], output[start : start + PIECE], 128)
            client.tidy()
        return output

    def send(self, *messages, port=""):
        for message in messages:
            self.router.take(bytes(message), port)
        if self.router.learning:
            self.play(np.zeros(RATE))  # By then it has heard enough.

    def edit(self, path, old, new):
        assert old in path.read_text()
        draft = path.with_suffix(".new")
        draft.write_text(path.read_text().replace(old, new))
        draft.replace(path)
        self.watch()

    def watch(self):
        self.reloader.watch()
        self.reloader.watch()

    def level(self):
        """The gain in dB, once it has settled."""
        return round(float(decibels(abs(self.play(np.full(round(STEP * RATE), 0.125))[-1, 0]) / 0.125)), 2)
