"""MIDI ports on a bare engine, with the test in the place of the engine's control."""

import time

import numpy as np
import pytest

from rtfd.devices import midi_ports
from rtfd.devices.audio_choice import choose
from rtfd.devices.audio_device import AudioStream
from rtfd.devices.midi_exchange import receive, send
from rtfd.devices.midi_ports import MidiPorts
from rtfd.engine.client import EngineClient
from rtfd.engine.messages import MessageQueue, MidiLink
from rtfd.engine.ring import release_count
from rtfd.engine.runner import callback
from rtfd.native.loader import callable_from_python, routine
from tests.support.jack import wait_until


def pass_on(link, frame=0, frames=0):
    """What a device's callback does or, with no frames, the host while there is none."""
    for hook in (receive, send):
        callable_from_python(hook)(link.state, frame, frames)


def put(queue, messages):
    """Append (time, port, bytes) to a queue that another thread reads."""
    made = MessageQueue.of(messages)
    at, count = queue.written.count, made.written.count
    queue.numbers.array[np.arange(at, at + count) & queue.mask] = made.numbers.array[:count]
    callable_from_python(release_count)(queue.written, at + count)


def lead_of(engine, controller):
    """The server's frame less the engine's. For most of a cycle the engine has finished it."""
    gaps = []
    for _ in range(200):
        frame = engine.frame
        gaps.append(controller.now - frame)
        time.sleep(0.0007)
    return min(gaps) + controller.client.blocksize


class Rig:
    """The link is the test's own, so that whatever control the engine has takes nothing from its inbox."""

    def __init__(self, server, names=(), outputs=(), audio_is_jack=True, plays=True):
        self.names, self.outputs, self.heard, self._stream = [], list(outputs), [], None
        self._choice = choose(None, 1, 2, None)
        self._client, self._period = EngineClient(server.rate, [0], [0, 1]), server.period
        self.engine, self.link = self._client.engine, MidiLink.new()
        self.ports = MidiPorts(names, self.link, server.rate, self._number_of, audio_is_jack=audio_is_jack)
        server.clients.append(self)
        midi = self.engine.midi
        midi.state, midi.receive, midi.send = self.link.state, self.link.receive, self.link.send
        self.first_changes = self.refresh()
        if plays:
            self.play()

    def play(self):
        self._stream = AudioStream(self._choice, None, routine(callback).address, self.engine.address)
        self._stream.start()
        self.settle()

    def settle(self, callbacks=4):
        start = self.engine.callbacks
        wait_until(lambda: self.engine.callbacks > start + callbacks, "the engine to run")

    def refresh(self):
        return self.ports.refresh(self.outputs)

    def changes_until(self, last):
        changes = []
        wait_until(lambda: changes.extend(self.refresh()) or last in changes, last)
        return changes

    def take(self):
        """All that has reached the inbox so far, as (frame, the port's name, bytes)."""
        self.heard += [(int(frame), self.names[port], data) for frame, port, data in self.link.inbox.take_all()]
        return self.heard

    def take_until(self, last):
        wait_until(lambda: any(data == bytes(last) for _, _, data in self.take()), last)
        self.settle()
        return self.take()

    def send(self, events):
        """Each (frame, port, bytes)."""
        put(self.link.outbox, events)

    def close(self):
        if self._stream:
            self._stream.close()
        self.ports.close()

    def _number_of(self, name):
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)


def use_rtmidi(monkeypatch, beside_jack=False):
    """RtMidi's JACK interface stands in for ALSA's sequencer, CoreMIDI and Windows."""
    pytest.importorskip("rtmidi")
    monkeypatch.setattr(midi_ports, "native_api", lambda: "jack")
    if not beside_jack:
        monkeypatch.setattr(midi_ports, "load_jack", lambda: None)
