"""Audio through a JACK client of our own.

PortAudio's would connect its ports unasked, take monitors for inputs, and miss a device with brackets in its name.
"""

import ctypes
import os
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from ctypes import c_int, c_ulong, c_void_p
from typing import NamedTuple, Self

from rtfd.common.chatter import silence
from rtfd.common.errors import DeviceError
from rtfd.common.text import quoted
from rtfd.devices.audio_system import AudioSystem, DeviceSettings, Latency, RateError, Status, Wiring, find
from rtfd.devices.device_list import JACK, Device, Pair
from rtfd.devices.frame_clock import foreign
from rtfd.devices.jack_audio_cycle import LEAVING, LONGEST_PERIOD, PLAYING, AudioCycle, AudioPort, count_xrun, run_cycle
from rtfd.devices.jack_watch import IS_INPUT, IS_OUTPUT, IS_PHYSICAL, JackWatch, load_jack
from rtfd.engine.ring import release_count
from rtfd.native.loader import callable_from_python, routine
from rtfd.native.memory import Array, Doubles, Floats, Routine

_AUDIO = b"32 bit float mono audio"
_CAPTURE, _PLAYBACK = 0, 1  # JACK's two kinds of latency
_SHOWING_SECONDS = 0.5  # for the graph to show a connection
_LEAVING_SECONDS = 0.1


class _Ports(NamedTuple):
    """A device's, by their full names."""

    sources: list[str]
    sinks: list[str]


def jack_devices(watch: JackWatch) -> dict[Device, _Ports]:
    """A device for each client, and another for its monitor ports. PipeWire lists its default devices first."""
    clients: dict[tuple[str, bool], _Ports] = defaultdict(lambda: _Ports([], []))
    sources, sinks, physical = (watch.ports(_AUDIO, flags) for flags in (IS_OUTPUT, IS_INPUT, IS_PHYSICAL))
    captures = [it for it in sources if it in physical and ":monitor" not in it]
    virtual = [it for it in sources if it not in physical and ":capture" in it]
    # A virtual microphone of PipeWire's has ports to feed it by, which would close a loop.
    sinks = [it for it in sinks if it not in physical or it.replace(":input", ":capture") not in virtual]
    for port in sinks:
        clients[_client_of(port), False].sinks.append(port)
    for port in sources:
        is_monitor = port.partition(":")[2].casefold().startswith("monitor")
        clients[f"Monitor of {_client_of(port)}" if is_monitor else _client_of(port), is_monitor].sources.append(port)
    microphone, speaker = next(iter(captures + virtual), None), next((it for it in sinks if it in physical), None)
    devices = {}
    for index, ((name, is_monitor), its) in enumerate(clients.items()):
        defaults = microphone in its.sources, speaker in its.sinks
        devices[Device(name, JACK, len(its.sources), len(its.sinks), watch.rate, *defaults, index, is_monitor)] = its
    return devices


class _Client(JackWatch):
    def add_port(self, name: str, flags: int) -> AudioPort:
        port = self._call(
            "jack_port_register", c_void_p, self._client, name.encode(), _AUDIO, c_ulong(flags), c_ulong()
        )
        if not port:
            raise DeviceError(f"The JACK server has no room for the port {quoted(name)}. Use fewer channels.")
        return AudioPort(port=port)

    def activate(self, cycle: AudioCycle, process: Routine, xrun: Routine) -> None:
        for setter, callback in (("jack_set_process_callback", process), ("jack_set_xrun_callback", xrun)):
            self._call(setter, c_int, self._client, c_void_p(callback.address), c_void_p(cycle.address))
        if self._call("jack_activate", c_int, self._client):
            raise DeviceError("The JACK server will not run rtfd. Start it again.")

    def latency(self, name: str, kind: int) -> int:
        """In frames, between a port and the outside."""
        least_and_most = (ctypes.c_uint32 * 2)()
        if port := self._port(name):
            self._read("jack_port_get_latency_range", None, port, kind, least_and_most)
        return int(least_and_most[1])


class JackAudio(AudioSystem):
    def __init__(self, library: ctypes.CDLL, name: str) -> None:
        """Raises ConnectionError with no server."""
        super().__init__("rtfd-jack")
        self._library, self._name = library, name
        self._clients: list[JackWatch] = []
        self._cycle: AudioCycle | None = None
        self._own: list[str] = []  # our ports' short names
        self._wanted: Wiring = []
        self._is_input_away = False
        self._rewiring: Future[Wiring] | None = None
        self._reading, self._is_closed = threading.Lock(), False  # No thread may read the graph of a closed client.
        try:
            self._client = self.call(self._attach)
        except BaseException:
            self.close(0)
            raise
        self.rate = self._client.rate

    @classmethod
    def connect(cls, name: str) -> Self | None:
        """None if there is no server."""
        if library := load_jack():
            silence(library)
            try:
                return cls(library, name)
            except ConnectionError:
                pass
        return None

    def devices(self) -> list[Device]:
        return list(jack_devices(self._client))

    def supports(self, pair: Pair, settings: DeviceSettings) -> bool:
        return settings.rate == self.rate

    def can_open(self, settings: DeviceSettings) -> bool:
        return (settings.api, settings.own_name) == (JACK, self._name) and not self._client.lost

    def open(self, settings: DeviceSettings, block: int | None, callback_address: int, userdata_address: int) -> None:
        client, devices = self._client, jack_devices(self._client)
        sink, self._settings = find(settings.playback, list(devices)).sink, settings
        ins, outs = [f"in_{it}" for it in range(settings.inputs)], [f"out_{it}" for it in range(settings.outputs)]
        self._own = ins + outs
        self._wanted = list(zip(outs, devices[sink].sinks if sink else (), strict=False))
        try:
            self._wanted += self._input_wiring()
        except DeviceError:
            if not self._can_spare_input:
                raise
            self._is_input_away = True
        entries = routine(run_cycle), routine(count_xrun)  # Here, since a compile must not count as a stuck server.
        self._release = callable_from_python(release_count)
        gettid = getattr(ctypes.CDLL(None), "gettid", None) if sys.platform == "linux" else None

        def activate() -> AudioCycle:
            self._cycle = cycle = AudioCycle(
                client=client.address,
                rate=settings.rate,
                inputs=Array(client.add_port(it, IS_INPUT) for it in ins),
                outputs=Array(client.add_port(it, IS_OUTPUT) for it in outs),
                heard=Floats(LONGEST_PERIOD * len(ins)),
                played=Floats(LONGEST_PERIOD * len(outs)),
                times=Doubles(3),
                callback=Routine(callback_address),
                userdata=userdata_address,
                gettid=foreign(gettid),
                **{name: foreign(self._library[name]) for name in AudioCycle.fields if name.startswith("jack_")},
            )
            # A stuck server may run the callbacks at any later time, even while Python shuts down.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(cycle))
            client.activate(cycle, *entries)
            return cycle

        cycle = self.call(activate)
        self._wait_for(lambda: bool(cycle.period))  # Only a running client of PipeWire's knows the graph's rate.
        if (rate := cycle.server_rate or client.rate) != settings.rate:
            raise RateError(settings, rate)

    def start(self, wiring: Wiring | None) -> None:
        """The ports are connected first, so that the first sound is heard."""
        wanted = self._wanted if wiring is None else wiring
        made = self.call(lambda: self._wire(wanted))
        if wiring is None and (refused := [other for own, other in wanted if (own, other) not in made]):
            raise DeviceError(f"The JACK server will not connect rtfd to {quoted(refused[0])}. Try --no-connect.")
        self._wait_for(lambda: set(made) <= set(self.wiring()))
        self._release(self._cycle, PLAYING)

    def status(self) -> Status | None:
        client, cycle, wiring = self._client, self._cycle, self.wiring()
        with self._reading:
            if cycle is None or self._is_closed or client.lost or self._has_lost_a_device(wiring):
                return None
            self._follow_input(wiring)
            rate, period = cycle.server_rate or cycle.rate, cycle.period or client.period
            before = max((client.latency(it, _CAPTURE) for own, it in wiring if own.startswith("in")), default=0)
            after = max((client.latency(it, _PLAYBACK) for own, it in wiring if own.startswith("out")), default=0)
        # Ports that lead to no hardware report nothing, though a period passes before any sound can.
        latency = Latency(before / rate, max(after, period if len(cycle.outputs) else 0) / rate)
        return Status(rate, period, latency, _is_real_time(cycle.thread), not self._is_input_away)

    def wiring(self) -> Wiring:
        with self._reading:
            client, own = self._client, () if self._is_closed else self._own
            return [(port, other) for port in own for other in client.connections(f"{client.name}:{port}")]

    def close(self, deadline: float) -> bool:
        with self._reading:
            self._is_closed = True
        if self._cycle:
            self._release(self._cycle, LEAVING)
        return super().close(deadline)

    def _attach(self) -> _Client:
        self._clients.append(client := _Client(self._library, self._name))
        self._clients.append(JackWatch(self._library))  # so that no client that must be woken is the program's second
        return client

    def _terminate(self) -> None:
        if cycle := self._cycle:  # PipeWire frees a client's ports while its callback may still run.
            self._wait_for(lambda: cycle.has_left or not cycle.period, _LEAVING_SECONDS + cycle.period / cycle.rate)
        if self._clients and self._clients[0].answers():
            for client in self._clients:
                client.close()
            if self._cycle:
                ctypes.pythonapi.Py_DecRef(ctypes.py_object(self._cycle))

    def _wire(self, wiring: Wiring) -> Wiring:
        """Returns the connections that were made."""
        return [it for it in wiring if self._client.wire(*self._ends(*it))]

    def _ends(self, own: str, other: str) -> tuple[str, str]:
        ours = f"{self._client.name}:{own}"
        return (other, ours) if own.startswith("in") else (ours, other)

    @property
    def _can_spare_input(self) -> bool:
        return self._settings.output_name not in (None, self._settings.input_name)

    def _input_wiring(self) -> Wiring:
        devices = jack_devices(self._client)
        source = find(self._settings.capture, list(devices)).source
        return list(zip(self._own[: self._settings.inputs], devices[source].sources if source else (), strict=False))

    def _follow_input(self, wiring: Wiring) -> None:
        """The output plays on without an input of another device's, which is connected again when it returns."""
        if any(own.startswith("in") for own, _ in wiring):
            self._is_input_away = False
        elif not self._is_input_away:
            self._is_input_away = any(own.startswith("in") for own in self._orphans(wiring))
        elif self._rewiring is None or self._rewiring.done():
            with suppress(DeviceError):
                ins = self._input_wiring()
                self._wanted = [*ins, *(it for it in self._wanted if it[0].startswith("out"))]
                self._rewiring = self._worker.submit(lambda: self._wire(ins))

    def _has_lost_a_device(self, wiring: Wiring) -> bool:
        return any(own.startswith("out") or not self._can_spare_input for own in self._orphans(wiring))

    def _orphans(self, wiring: Wiring) -> list[str]:
        """PipeWire runs on when an interface is unplugged. A port that has been wired elsewhere misses nothing."""
        wired = {own for own, _ in wiring}
        return [own for own, other in self._wanted if own not in wired and not self._client.has_port(other)]

    def _wait_for(self, condition: Callable[[], bool], seconds: float = _SHOWING_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while not condition() and not self._client.lost and time.monotonic() < deadline:
            time.sleep(0.002)


def _client_of(port: str) -> str:
    return port.partition(":")[0].encode(errors="surrogateescape").decode(errors="replace")


def _is_real_time(thread: int) -> bool | None:
    if sys.platform != "linux" or not thread:
        return None
    try:
        return os.sched_getscheduler(thread) & ~os.SCHED_RESET_ON_FORK in (os.SCHED_FIFO, os.SCHED_RR)
    except OSError:
        return None
