"""MIDI through JACK clients of our own."""

import ctypes
import re
import time
from collections.abc import Callable
from contextlib import suppress
from ctypes import c_int, c_ulong, c_void_p
from typing import Any

from rtfd.common.chatter import silence
from rtfd.devices.frame_clock import FrameClock, foreign
from rtfd.devices.jack_cycle import Cycle, Socket, count_connection, count_port, read_ports, write_ports
from rtfd.devices.jack_watch import IS_INPUT, IS_OUTPUT, JackWatch
from rtfd.devices.midi_exchange import PORT_NUMBERS, At, Route
from rtfd.devices.midi_system import OWN_INPUT, OWN_OUTPUT, PATIENCE, Link, MidiSystem, Scene
from rtfd.devices.names import OWN_NAME
from rtfd.engine.messages import MessageQueue
from rtfd.engine.ring import release_count
from rtfd.native.loader import callable_from_python, routine
from rtfd.native.memory import Array, Ints

_MIDI = b"8 bit raw midi"
_MOST_SOCKETS = 128
_MOURNING_SECONDS = 0.2  # for every client in the program to learn of a loss, before a new one frees them all
_RETRY_SECONDS = 0.9  # for a server that has never been there
_SETTLING_SECONDS, _RESCAN_SECONDS = 1.0, 3.0
_PRIVATE = re.compile(r".+-midi(-out)?(-\d+)?:(from|to)_\d+")  # any rtfd's


class _Client(JackWatch):
    """A running client whose ports all face one way. A port is never removed, so that its callback is always safe."""

    def __init__(self, library: ctypes.CDLL, name: str, is_input: bool, route: Route) -> None:
        # The audio client has the name itself, and no two JACK clients may share one.
        super().__init__(library, f"{name}-midi" if is_input else f"{name}-midi-out")
        self._is_input, self._own_name = is_input, name
        self.port_names: list[str] = []
        self.cycle = Cycle(
            sockets=Array(Socket() for _ in range(_MOST_SOCKETS)),
            socket_of=Ints(PORT_NUMBERS),
            client=self.address,
            route=route,
            clock=FrameClock.new(self.rate),
            **{name: foreign(library[name]) for name in Cycle.fields if name.startswith("jack_")},
        )
        # A stuck server may run the callbacks at any later time, even while Python shuts down.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self.cycle))
        self._set_callback("jack_set_process_callback", read_ports if is_input else write_ports)
        self._set_callback("jack_set_port_registration_callback", count_port)
        self._set_callback("jack_set_port_connect_callback", count_connection)
        self._call("jack_activate", c_int, self._client)

    def close(self) -> None:
        was_lost = self.lost
        super().close()
        if not was_lost:
            ctypes.pythonapi.Py_DecRef(ctypes.py_object(self.cycle))

    def add_port(self, own_name: str | None) -> int | None:
        """Returns the index of its socket."""
        index = len(self.port_names)
        name = own_name.partition(":")[2] if own_name else f"{'from' if self._is_input else 'to'}_{index}"
        flags = c_ulong(IS_INPUT if self._is_input else IS_OUTPUT)
        if self.lost or index == _MOST_SOCKETS:
            return None
        port = self._call("jack_port_register", c_void_p, self._client, name.encode(), _MIDI, flags, c_ulong(0))
        if not port:
            return None
        self.port_names.append(f"{self.name}:{name}")
        self.cycle.sockets[index].port = port
        callable_from_python(release_count)(self.cycle, index + 1)
        if own_name:
            self.cycle.own_port = port
            for alias in (f"{self._own_name}:{name}", f"{self._own_name}-midi:{name}"):
                self.alias(self.port_names[index], alias)
        return index

    def wire_socket(self, index: int, other: str, is_wanted: bool) -> bool:
        ours = self.port_names[index]
        return self.wire(other, ours, is_wanted) if self._is_input else self.wire(ours, other, is_wanted)

    def _set_callback(self, setter: str, function: Callable[..., Any]) -> None:
        self._call(setter, c_int, self._client, c_void_p(routine(function).address), c_void_p(self.cycle.address))


class JackMidi(MidiSystem):
    """Inputs and outputs have a client each. With one, a controller that also listens would close a loop in the
    server's graph, which costs one direction a further period."""

    def __init__(self, library: ctypes.CDLL, plays_audio: bool, name: str = OWN_NAME) -> None:
        super().__init__()
        silence(library)
        self._library, self._name = library, name
        self._rtfd = re.compile(rf"(?<!\w)({OWN_NAME}\b|{re.escape(name)}\b.*midi_(in|out))")
        self.route = Route.new(MessageQueue.new(), MessageQueue.new())
        self.route.counts_frames, self.route.last_frame_time = plays_audio, foreign(library.jack_last_frame_time)
        self._watches: list[JackWatch] = []
        self._clients: dict[bool, _Client] = {}  # by whether they are for input
        self._sockets: dict[Link, tuple[int, float]] = {}  # each link's socket, and when it was joined
        self._output_sockets: dict[int | None, int] = {}  # by number; None for our own port
        self._abandoned: list[JackWatch] = []
        self._next_try, self._has_run = 0.0, False
        self._scene: Scene | None = None
        self._changes, self._changed_at, self._scanned_at = 0, 0.0, 0.0

    @property
    def is_lost(self) -> bool:
        return not self.is_busy and any(client.lost for client in (*self._watches, *self._clients.values()))

    def forget(self) -> None:
        self.route.client, self._scene = 0, None
        self._abandoned += [*self._clients.values(), *reversed(self._watches)]
        self._watches, self._clients, self._sockets, self._output_sockets = [], {}, {}, {}
        self._next_try = time.monotonic() + _MOURNING_SECONDS

    def look(self, patience: float = PATIENCE) -> Scene | None:
        if not self._watches and not self.is_busy and time.monotonic() >= self._next_try:
            self._request(self._attach, patience)
        if self.is_busy or not self._watches:
            return None
        now, changes = time.monotonic(), sum(client.cycle.changes for client in self._clients.values())
        if changes != self._changes:
            self._changes, self._changed_at = changes, now
        # The graph shows a change a while after the news of it, and a new name or alias brings no news.
        if not self._scene or now < self._changed_at + _SETTLING_SECONDS or now > self._scanned_at + _RESCAN_SECONDS:
            self._scene, self._scanned_at = self._scan(), now
        return None if self.is_lost else self._scene

    def join(self, link: Link) -> bool:
        for function in (read_ports, write_ports, count_port, count_connection):
            routine(function)  # Here, since a compile must not count as a stuck server.
        self._scene = None
        return self._request(lambda: self._join(link))

    def part(self, link: Link) -> None:
        self._scene = None
        self._request(lambda: self._part(link))

    def close(self) -> None:
        """The audio thread must be past its last use of `route.client`."""

        def check() -> None:
            for watch in self._watches[:1]:
                watch.answers()

        def leave() -> None:
            self.forget()
            self._close_abandoned()

        self._request(check)
        self._request(leave, 4 * PATIENCE)  # It is not waited for if the server is stuck.
        self._worker.retire()

    def _attach(self) -> None:
        self._next_try = 0.0 if self._has_run else time.monotonic() + _RETRY_SECONDS
        self._close_abandoned()
        with suppress(ConnectionError):
            self._abandoned.append(JackWatch(self._library))
            # Two, so that the program's second client is not one that must be woken.
            self._abandoned.append(JackWatch(self._library))
            self._watches, self._abandoned, self._has_run = self._abandoned, [], True
            self.route.discard_outgoing()
            if self.route.counts_frames:
                self.route.lost = At(self._watches[0].lost_address)
                self.route.client = self._watches[0].address

    def _close_abandoned(self) -> None:
        while self._abandoned:
            if (client := self._abandoned.pop(0)).answers():
                client.close()

    def _scan(self) -> Scene:
        writer = self._clients.get(False)
        return Scene(
            self._others(IS_OUTPUT),
            self._others(IS_INPUT),
            set(filter(self._holds, self._sockets)),
            writer.cycle.own_connections if writer else 0,
            self.route.incoming.dropped,
        )

    def _others(self, flags: int) -> dict[str, str]:
        watch, ours = self._watches[0], {name for client in self._clients.values() for name in client.port_names}
        return {
            name: name.encode(errors="surrogateescape").decode(errors="replace")
            for name in watch.ports(_MIDI, flags)
            if name not in ours and not _PRIVATE.fullmatch(name) and not self._is_bridged_rtfd(name)
        }

    def _is_bridged_rtfd(self, name: str) -> bool:
        """A bridge shows our ALSA ports as its own."""
        is_direct = name.startswith((OWN_NAME, self._name))
        return not is_direct and any(map(self._rtfd.search, (name, *self._watches[0].aliases(name))))

    def _holds(self, link: Link) -> bool:
        """False for a port that went and came back between two looks, which left our connection behind."""
        (index, joined), client = self._sockets[link], self._clients[link.is_input]
        if link.port in (OWN_INPUT, OWN_OUTPUT) or time.monotonic() - joined < PATIENCE:
            return True
        return link.port in client.connections(client.port_names[index])

    def _join(self, link: Link) -> bool:
        if not self._watches or not self._watches[0].answers():
            return False
        if link.is_input not in self._clients:
            try:
                self._clients[link.is_input] = _Client(self._library, self._name, link.is_input, self.route)
            except ConnectionError:
                return False
        client, is_own = self._clients[link.is_input], link.port in (OWN_INPUT, OWN_OUTPUT)
        index = (self._input_socket if link.is_input else self._output_socket)(client, link, is_own)
        if index is None or not (is_own or client.wire_socket(index, link.port, True)):
            return False
        self._sockets[link] = index, time.monotonic()
        return True

    def _input_socket(self, client: _Client, link: Link, is_own: bool) -> int | None:
        taken = {index for other, (index, _) in self._sockets.items() if other.is_input}
        spare = [
            index for index, name in enumerate(client.port_names) if index not in taken and _PRIVATE.fullmatch(name)
        ]
        if spare and not is_own:
            client.cycle.sockets[spare[0]].number = link.number
            return spare[0]
        if len(client.port_names) < _MOST_SOCKETS:  # Somebody may connect to a port as soon as it is there.
            client.cycle.sockets[len(client.port_names)].number = link.number
        return client.add_port(link.port if is_own else None)

    def _output_socket(self, client: _Client, link: Link, is_own: bool) -> int | None:
        key = None if is_own else link.number
        index = (
            self._output_sockets[key] if key in self._output_sockets else client.add_port(link.port if is_own else None)
        )
        if index is not None:
            self._output_sockets[key], client.cycle.socket_of[link.number] = index, index + 1
        return index

    def _part(self, link: Link) -> None:
        if link in self._sockets:
            self._clients[link.is_input].wire_socket(self._sockets.pop(link)[0], link.port, False)
