"""Real JACK clients that stand in for an instrument, a loudspeaker and a MIDI controller."""

import threading
import time

import numpy as np

from tests.support.jack import wait_until


class Tap:
    """Feeds a client's inputs and captures its outputs, frame for frame."""

    def __init__(self, server, client="rtfd"):
        import jack

        self._target, self._rate, self._period = client, server.rate, server.period
        # Two clients, so that the graph has no loop and adds no period of delay.
        self._feeder, self._listener = (jack.Client(name, servername=server.name) for name in ("feed", "capture"))
        self._feeding = self._capturing = None
        self._fed = self._captured = 0
        self._done = threading.Event()
        self._feeder.set_process_callback(self._feed)
        self._listener.set_process_callback(self._capture)
        self._feeder.activate()
        self._listener.activate()
        server.clients.append(self)

    def ports(self, pattern="", **kinds):
        """The names of the server's ports, for example `ports("^rtfd:", is_audio=True)`."""
        return [port.name for port in self._feeder.get_ports(pattern, **kinds)]

    def connect(self):
        """Wait for the client to run, and wire up all its audio ports. Call it again if the client comes back."""

        def running():
            outputs = self.ports(f"^{self._target}:", is_audio=True, is_output=True)
            return outputs and self._feeder.get_all_connections(self._feeder.get_port_by_name(outputs[-1])) and outputs

        outputs = wait_until(running, f"the ports of {self._target}", 120)
        inputs = self.ports(f"^{self._target}:", is_audio=True, is_input=True)
        self._feeder.outports.clear()
        self._listener.inports.clear()
        for number, name in enumerate(inputs):
            self._feeder.outports.register(f"out_{number}").connect(name)
        for number, name in enumerate(outputs):
            self._listener.inports.register(f"in_{number}").connect(name)
        self.capture(4 * self._period / self._rate)
        return self

    def play(self, audio):
        """Feed (frames,) or (frames, channels), and return the (frames, outputs) that came out meanwhile."""
        audio = np.asarray(audio, np.float32).reshape(len(audio), -1)
        result = np.zeros((len(audio), len(self._listener.inports)), np.float32)
        self._done.clear()
        self._fed = self._captured = 0
        self._capturing, self._feeding = result, audio
        assert self._done.wait(30 + 3 * len(audio) / self._rate), "the server stopped running"
        return result

    def capture(self, seconds):
        return self.play(np.zeros(round(seconds * self._rate)))

    def close(self):
        self._feeder.close()
        self._listener.close()

    def _feed(self, frames):
        audio = self._feeding
        for channel, port in enumerate(self._feeder.outports):
            buffer = port.get_array()
            buffer[:] = 0
            if audio is not None:
                block = audio[self._fed : self._fed + frames, channel % audio.shape[1]]
                buffer[: len(block)] = block
        if audio is not None:
            self._fed += frames

    def _capture(self, frames):
        if self._feeding is None or self._captured >= self._fed:
            return
        block = self._capturing[self._captured : self._captured + frames]
        for channel, port in enumerate(self._listener.inports):
            block[:, channel] = port.get_array()[: len(block)]
        self._captured += frames
        if self._captured >= len(self._capturing):
            self._feeding = None
            self._done.set()


class MidiSender:
    """A controller on a real RtMidi port called `NAME:out`. Closing it pulls the cable."""

    def __init__(self, server, name="pedal", to=None):
        import rtmidi

        self.name = f"{name}:out"
        self._settle = 3 * server.period / server.rate
        self._port = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, name)
        server.clients.append(self)
        if to is None:
            self._port.open_virtual_port("out")
        else:
            wait_until(lambda: to in self._port.get_ports(), f"the port {to}", 120)
            self._port.open_port(self._port.get_ports().index(to), "out")
        time.sleep(self._settle)

    def send(self, *messages):
        for message in messages:
            self._port.send_message(message)

    def close(self):
        if self._port is not None:
            time.sleep(self._settle)
            self._port.delete()
            self._port = None
