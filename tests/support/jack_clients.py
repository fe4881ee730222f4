"""Real JACK clients that stand in for an instrument, a loudspeaker and a MIDI controller."""

import ctypes.util
import functools
import struct
import time

import numpy as np

from rtfd.devices.jack_turns import turn_to_open
from tests.support.jack import wait_until

# A tap's state: five numbers, and then each side's count of ports and the ports themselves.
_LENGTH, _FED, _CAPTURED, _SOURCE, _SINK, _FEEDERS, _LISTENERS, _SIZE = 0, 1, 2, 3, 4, 5, 105, 205
# A controller's state: some numbers, and then two lists of records. A record is a frame, a size and the bytes.
_BASE, _CLIENT, _OUT, _IN, _ECHOES, _QUEUED, _SENT, _HEARD, _FORGETS, _EVENT, _SCRIPT = *range(10), 16
_LOG, _WORDS = 1 << 20, 1 << 21


@functools.cache
def _callbacks():
    """Native, because RtMidi waits for the server with the GIL held, while the server would wait for Python's."""
    from numba import cfunc, types

    word, libc = ctypes.c_int64, ctypes.CDLL(None)
    buffer_of = ctypes.CFUNCTYPE(word, word, word)(
        ("jack_port_get_buffer", ctypes.CDLL(ctypes.util.find_library("jack")))
    )
    copy, fill = (ctypes.CFUNCTYPE(word, word, word, word)((name, libc)) for name in ("memcpy", "memset"))
    native = cfunc(types.intc(types.uint32, types.CPointer(types.int64)))

    @native
    def feed(frames, state):
        length, start = state[_LENGTH], state[_FED]
        count = max(min(frames, length - start), 0)
        for channel in range(state[_FEEDERS]):
            buffer = buffer_of(state[_FEEDERS + 1 + channel], frames)
            fill(buffer, 0, 4 * frames)
            copy(buffer, state[_SOURCE] + 4 * (channel * length + start), 4 * count)
        if count:
            state[_FED] += count
        return 0

    @native
    def capture(frames, state):
        length, start = state[_LENGTH], state[_CAPTURED]
        count = min(frames, min(state[_FED], length) - start)
        if count > 0:
            for channel in range(state[_LISTENERS]):
                buffer = buffer_of(state[_LISTENERS + 1 + channel], frames)
                copy(state[_SINK] + 4 * (channel * length + start), buffer, 4 * count)
            state[_CAPTURED] += count
        return 0

    return feed, capture


@functools.cache
def _controller_callback():
    from numba import cfunc, types

    word, jack = ctypes.c_int64, ctypes.CDLL(ctypes.util.find_library("jack"))
    frame_of, count_of = (
        ctypes.CFUNCTYPE(ctypes.c_uint32, word)((name, jack))
        for name in ("jack_last_frame_time", "jack_midi_get_event_count")
    )
    buffer_of = ctypes.CFUNCTYPE(word, word, word)(("jack_port_get_buffer", jack))
    clear = ctypes.CFUNCTYPE(None, word)(("jack_midi_clear_buffer", jack))
    read = ctypes.CFUNCTYPE(ctypes.c_int, word, word, word)(("jack_midi_event_get", jack))
    write = ctypes.CFUNCTYPE(ctypes.c_int, word, word, word, word)(("jack_midi_event_write", jack))
    copy = ctypes.CFUNCTYPE(word, word, word, word)(("memcpy", ctypes.CDLL(None)))

    @cfunc(types.intc(types.uint32, types.CPointer(types.int64)))
    def process(frames, state):
        start, base, offset = frame_of(state[_CLIENT]), state[_BASE], 0
        source, sink = buffer_of(state[_IN], frames), buffer_of(state[_OUT], frames)
        clear(sink)
        if state[_FORGETS]:
            state[_QUEUED], state[_SENT], state[_HEARD], state[_FORGETS] = _SCRIPT, _SCRIPT, _LOG, 0
        for index in range(count_of(source)):
            read(base + 8 * _EVENT, source, index)
            at, when, size = state[_HEARD], state[_EVENT] & 0xFFFFFFFF, state[_EVENT + 1]
            if at + 3 + size // 8 < _WORDS:
                state[at], state[at + 1] = start + when, size
                copy(base + 8 * (at + 2), state[_EVENT + 2], size)
                state[_HEARD] = at + 2 + (size + 7) // 8
            if state[_ECHOES]:
                offset = when
                write(sink, offset, state[_EVENT + 2], size)
        while state[_SENT] < state[_QUEUED]:
            at = state[_SENT]
            offset = max(offset, state[at] - start)
            if offset >= frames or write(sink, offset, base + 8 * (at + 2), state[at + 1]):
                break
            state[at] = start + offset
            state[_SENT] = at + 2 + (state[at + 1] + 7) // 8
        return 0

    return process


class Controller:
    """A foot controller on the ports `NAME:out` and `NAME:in`, exact to the frame whoever holds the GIL.

    With `echo`, it sends back all that it hears. Closing it pulls the cable. Frames are the server's.
    """

    def __init__(self, server, name="pedal", echo=False):
        import jack

        self.name, self._rate = f"{name}:out", server.rate
        self.client = client = server.open_client(name)
        self._out, self._in = client.midi_outports.register("out"), client.midi_inports.register("in")
        self._state = state = np.zeros(_WORDS, np.int64)
        state[[_CLIENT, _OUT, _IN]] = [int(jack._ffi.cast("intptr_t", it._ptr)) for it in (client, self._out, self._in)]
        state[[_BASE, _ECHOES, _QUEUED, _SENT, _HEARD]] = state.ctypes.data, echo, _SCRIPT, _SCRIPT, _LOG
        function = jack._ffi.cast("JackProcessCallback", _controller_callback().address)
        jack._lib.jack_set_process_callback(client._ptr, function, jack._ffi.cast("void *", state.ctypes.data))
        client.activate()
        server.clients.append(self)

    @property
    def now(self):
        """The first frame of the present cycle."""
        return self.client.last_frame_time

    @property
    def sent(self):
        """(frame, bytes) of each message that has really left, apart from echoes."""
        return self._records(_SCRIPT, self._state[_SENT])

    @property
    def heard(self):
        """(frame, bytes) of each message that has come."""
        return self._records(_LOG, self._state[_HEARD])

    def send_to(self, port="rtfd:midi_in"):
        self._connect(self._out.name, port)
        return self

    def listen_to(self, port="rtfd:midi_out"):
        self._connect(port, self._in.name)
        return self

    def send(self, *messages):
        """In the next cycle."""
        self._queue((0, message) for message in messages)

    def play(self, events, lead=0.1):
        """Send each (frame, message), counting frames from `lead` seconds on. Returns that frame, at once."""
        start = self.now + round(lead * self._rate)
        self._queue((start + frame, message) for frame, message in events)
        return start

    def forget(self):
        """All that was sent and heard, to make room."""
        self._state[_FORGETS] = 1
        wait_until(lambda: not self._state[_FORGETS], "the server to run")

    def wait(self):
        """Until all has been sent."""
        wait_until(lambda: self._state[_SENT] == self._state[_QUEUED], "the controller to finish")

    def close(self):
        self.client.close()

    def _connect(self, source, destination):
        wait_until(lambda: self._has_port(source) and self._has_port(destination), f"{source} and {destination}", 120)
        self.client.connect(source, destination)
        start = self.now
        wait_until(lambda: self.now > start + self.client.blocksize, "the connection")

    def _has_port(self, name):
        import jack

        return bool(jack._lib.jack_port_by_name(self.client._ptr, name.encode()))

    def _queue(self, events):
        records = b"".join(
            struct.pack(f"qq{len(message) + -len(message) % 8}s", frame, len(message), bytes(message))
            for frame, message in events
        )
        at, words = self._state[_QUEUED], np.frombuffer(records, np.int64)
        assert at + len(words) <= _LOG
        self._state[at : at + len(words)] = words
        self._state[_QUEUED] += len(words)

    def _records(self, start, stop):
        data, at, records = self._state[start:stop].tobytes(), 0, []
        while at < len(data):
            frame, size = struct.unpack_from("qq", data, at)
            records.append((frame, data[at + 16 : at + 16 + size]))
            at += 16 + size + -size % 8
        return records


class Tap:
    """Feeds a client's inputs and captures its outputs, frame for frame."""

    def __init__(self, server, client="rtfd"):
        import jack

        self._target, self._rate, self._period = client, server.rate, server.period
        # Two clients, so that the graph has no loop and adds no period of delay.
        self._feeder, self._listener = (server.open_client(name) for name in ("feed", "capture"))
        self._state, self._address_of = (
            np.zeros(_SIZE, np.int64),
            lambda port: int(jack._ffi.cast("intptr_t", port._ptr)),
        )
        for client, callback in zip((self._feeder, self._listener), _callbacks(), strict=True):
            function = jack._ffi.cast("JackProcessCallback", callback.address)
            jack._lib.jack_set_process_callback(
                client._ptr, function, jack._ffi.cast("void *", self._state.ctypes.data)
            )
            client.activate()
        server.clients.append(self)

    @property
    def captured(self):
        """How many frames of the present `play` have come out so far."""
        return int(self._state[_CAPTURED])

    def ports(self, pattern="", **kinds):
        """The names of the server's ports, for example `ports("^rtfd:", is_audio=True)`."""
        return [port.name for port in self._feeder.get_ports(pattern, **kinds)]

    def connections(self, port):
        return [it.name for it in self._feeder.get_all_connections(port)]

    def connect(self, is_wired=True):
        """Wait for the client to run, and wire up all its audio ports. Call it again if the client comes back."""

        def running():
            outputs = self.ports(f"^{self._target}:", is_audio=True, is_output=True)
            if not is_wired:
                return outputs
            return outputs and self._feeder.get_all_connections(self._feeder.get_port_by_name(outputs[-1])) and outputs

        outputs = wait_until(running, f"the ports of {self._target}", 120)
        inputs = self.ports(f"^{self._target}:", is_audio=True, is_input=True)
        self._state[[_FEEDERS, _LISTENERS]] = 0
        self._feeder.outports.clear()
        self._listener.inports.clear()
        for number, name in enumerate(inputs):
            self._feeder.outports.register(f"out_{number}").connect(name)
        for number, name in enumerate(outputs):
            self._listener.inports.register(f"in_{number}").connect(name)
        for place, ports in ((_FEEDERS, self._feeder.outports), (_LISTENERS, self._listener.inports)):
            self._state[place + 1 : place + 1 + len(ports)] = [self._address_of(port) for port in ports]
            self._state[place] = len(ports)
        self.capture(4 * self._period / self._rate)
        return self

    def play(self, audio):
        """Feed (frames,) or (frames, channels), and return the (frames, outputs) that came out meanwhile."""
        self.begin(audio)
        return self.finish()

    def begin(self, audio):
        """As `play`, but it returns at once."""
        audio = np.asarray(audio, np.float32).reshape(len(audio), -1)
        source = np.ascontiguousarray(audio.T[np.arange(self._state[_FEEDERS]) % audio.shape[1]])
        sink = np.full((self._state[_LISTENERS], len(audio)), 0, np.float32)  # `zeros` would fault in the callback.
        self._in_use = source, sink  # The callbacks may outlive a wait that fails.
        self._state[_LENGTH] = 0
        self._state[[_FED, _CAPTURED, _SOURCE, _SINK]] = 0, 0, source.ctypes.data, sink.ctypes.data
        self._state[_LENGTH] = len(audio)

    def finish(self):
        sink, frames = self._in_use[1], self._state[_LENGTH]
        wait_until(lambda: self._state[_CAPTURED] == frames, "the server to run", 30 + 3 * frames / self._rate)
        return sink.T

    def capture(self, seconds):
        return self.play(np.zeros(round(seconds * self._rate)))

    def close(self):
        self._feeder.close()
        self._listener.close()


class MidiSender:
    """A controller on a real RtMidi port called `NAME:out`. Closing it pulls the cable."""

    def __init__(self, server, name="pedal", to=None):
        import rtmidi

        self.name = f"{name}:out"
        self._settle = 3 * server.period / server.rate
        with turn_to_open():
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
