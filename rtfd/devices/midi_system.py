"""One of RtMidi's interfaces (ALSA, JACK, CoreMIDI, Windows MM) and its open ports."""

import ctypes
import itertools
import os
import re
import time
from contextlib import suppress
from typing import Any

from rtfd.common.chatter import silence, without_stderr
from rtfd.devices.jack_watch import JackWatch
from rtfd.devices.names import stable
from rtfd.devices.worker import Worker

OWN_PORT = "rtfd:midi_in"
_QUEUE = 1 << 16  # messages: 6.5 s of a flood of 10,000 a second
_PATIENCE = 0.5  # seconds


class MidiPort:
    """An open input. It turns RtMidi's times between messages into times on the monotonic clock."""

    def __init__(self, name: str, route: str, midi_in: Any, socket_name: str) -> None:
        self.name, self.route, self.midi_in, self.socket_name = name, route, midi_in, socket_name
        self.opened = self._drained = time.monotonic()
        self._latest = float("inf")

    def drain(self) -> list[tuple[str, float, bytes]]:
        since, self._drained = self._drained, time.monotonic()
        arrivals = list(itertools.islice(iter(self.midi_in.get_message, None), _QUEUE))
        if not arrivals:
            return []
        now = time.monotonic()
        offsets = list(itertools.accumulate(max(0.0, delta) for _, delta in arrivals))
        # Follow RtMidi's clock, but all of these came after the last drain, and before now.
        origin = min(max(self._latest, since - offsets[0]), now - offsets[-1])
        self._latest = origin + offsets[-1]
        return [
            (self.name, max(since, origin + offset), bytes(message))
            for offset, (message, _) in zip(offsets, arrivals, strict=True)
        ]


class MidiSystem:
    """Raises OSError if the interface is not there. `ports` is keyed by the system's own names."""

    def __init__(self, rtmidi: Any, api: int) -> None:
        self._rtmidi, self._api = rtmidi, api
        self.ports: dict[str, MidiPort] = {}
        self._watch: JackWatch | None = None
        self._unused: list[Any] = []  # JACK clients whose controller has gone
        self._scout: Any  # lists the ports, and carries our own
        if api == rtmidi.API_UNIX_JACK:
            self._watch_jack()
        try:
            if self._watch:
                # The audio client is called rtfd, and no two JACK clients may share a name.
                self._scout = self._client("rtfd-midi")
            else:
                with without_stderr():
                    self._scout = self._client("rtfd")
        except rtmidi.RtMidiError as error:
            raise OSError(error) from None

    @property
    def lost(self) -> bool:
        return self._watch is not None and self._watch.lost

    def offer_own_port(self) -> None:
        with suppress(NotImplementedError, self._rtmidi.RtMidiError):  # Windows has no virtual ports.
            self._scout.open_virtual_port("midi_in")
            self.ports[OWN_PORT] = MidiPort(OWN_PORT, f"{self._api} own", self._scout, "midi_in")
            if self._watch:
                self._watch.alias("rtfd-midi:midi_in", OWN_PORT)

    def sources(self) -> dict[str, str] | None:
        """The ports that send MIDI, each with its lasting name. None if the list changed while it was read."""
        if self.lost:
            return {}
        names = self._names(self._scout)
        if names is None:
            return None
        if self._api == self._rtmidi.API_WINDOWS_MM:
            return {name: re.sub(r" \d+$", "", name) for name in names}
        return {name: name if self._watch else stable(name) for name in names}

    def is_wired(self, source: str) -> bool:
        """False for a JACK port that went and came back between two looks, which left our connection behind."""
        port = self.ports[source]
        if self._watch is None or time.monotonic() - port.opened < _PATIENCE:
            return True
        return any(other.endswith(f":{port.socket_name}") for other in self._watch.connections(source))

    def open(self, source: str, name: str) -> bool:
        if not self._responds():
            return False
        # With the process's number, `is_wired` cannot take another rtfd's connection for ours.
        socket_name = re.sub(r"\W+", "_", f"from {name[:40]} {os.getpid()}", flags=re.ASCII)
        midi_in = None
        try:
            midi_in = self._unused.pop() if self._unused else self._client("rtfd-listen")
            midi_in.open_port((self._names(midi_in) or []).index(source), socket_name)
        except (self._rtmidi.RtMidiError, ValueError):
            if midi_in is not None:
                self._dispose([midi_in])
            return False
        self.ports[source] = MidiPort(name, str(self._api), midi_in, socket_name)
        return True

    def drop(self, source: str) -> None:
        midi_in = self.ports.pop(source).midi_in
        if self._watch and self._responds():
            # jackd stalls for seconds if a client closes as another opens, as a controller that returns may do.
            midi_in.close_port()
            self._unused.append(midi_in)
        else:
            self._dispose([midi_in])

    def close(self) -> None:
        self.ports.pop(OWN_PORT, None)
        self._dispose([self._scout, *self._unused, *(port.midi_in for port in self.ports.values())])
        self.ports.clear()
        self._unused.clear()
        if self._watch:
            with suppress(TimeoutError):
                self._worker.call(self._decoy.close, _PATIENCE / 2)
                self._worker.call(self._watch.close, _PATIENCE / 2)
            self._worker.retire()

    def _watch_jack(self) -> None:
        library = ctypes.CDLL(self._rtmidi._rtmidi.__file__)  # The wheel has a libjack of its own.
        silence(library)
        self._worker = Worker("rtfd-midi")
        try:
            # Two, so that the second client of this libjack is not one that carries MIDI.
            self._watch, self._decoy = self._worker.call(lambda: (JackWatch(library), JackWatch(library)), 5)
        except OSError:
            self._worker.retire()
            raise

    def _client(self, name: str) -> Any:
        midi_in = self._rtmidi.MidiIn(self._api, name, _QUEUE)
        midi_in.ignore_types(sysex=False, timing=False, active_sense=False)
        return midi_in

    def _names(self, midi_in: Any) -> list[str] | None:
        try:
            names: list[str] = midi_in.get_ports()
        except (self._rtmidi.RtMidiError, UnicodeError):
            return None
        return names if all(names) else None

    def _responds(self) -> bool:
        """RtMidi waits for JACK with the GIL held, so a stuck server must be found out beforehand."""
        try:
            return self._watch is None or self._worker.call(self._watch.answers, _PATIENCE)
        except TimeoutError:
            return False

    def _dispose(self, clients: list[Any]) -> None:
        safe = self._responds()
        for midi_in in clients:
            if safe and not self.lost:
                midi_in.delete()
            else:  # Its destructor would use freed memory, or hang: it must not run, even at exit.
                ctypes.pythonapi.Py_IncRef(ctypes.py_object(midi_in))
