"""MIDI input from every system there is, polled, with ports that come and go."""

import atexit
import re
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from rtfd.common.errors import DeviceError
from rtfd.common.text import printable, quoted
from rtfd.devices.midi_system import OWN_PORT, MidiPort, MidiSystem
from rtfd.devices.names import matching, stable

_LOOP_THROUGH = re.compile(r"midi[ -]through", re.IGNORECASE)
_TWIN_SECONDS = 0.03
_SUSTAIN, _SOSTENUTO = 64, 66
_NO_RTMIDI = "python-rtmidi cannot be loaded ({}). Install it with: pip install python-rtmidi"
_NO_SYSTEM = "There is no MIDI system (on Linux, ALSA's sequencer or a JACK server)."


class PortChange(NamedTuple):
    port: str
    connected: bool  # False: lost. True: back, or new.


def list_midi_ports() -> list[str]:
    """The names of the ports that send MIDI. Empty if there is no MIDI system."""
    try:
        import rtmidi
    except ImportError:
        return []
    names: list[str] = []
    for api in _apis(rtmidi):
        with suppress(OSError):
            system = MidiSystem(rtmidi, api)
            names += (system.sources() or {}).values()
            system.close()
    return names


class MidiInputs:
    """Listens to the ports that fit `names`, or to all, and offers a port of its own. Use it from one thread."""

    def __init__(self, names: Sequence[str] = ()) -> None:
        self.notices: list[str] = []
        self._systems: dict[int, MidiSystem] = {}
        self._last_words: list[tuple[str, float, bytes]] = []
        self._twins = _Twins()
        self._rtmidi: Any = None
        self._names = [stable(name) for name in names]
        self._exact: set[str] = set()
        atexit.register(self.close)
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    @property
    def connected(self) -> list[str]:
        """The ports that are being listened to, apart from our own."""
        return [port.name for port in self._ports() if port.name != OWN_PORT]

    def poll(self) -> list[tuple[str, float, bytes]]:
        """The (port, time.monotonic() at arrival, message) since the last call, oldest first."""
        messages, self._last_words = self._last_words, []
        ports = sorted(self._ports(), key=lambda port: port.name == OWN_PORT)
        self._twins.age()
        for port in ports:
            messages += [event for event in port.drain() if self._twins.is_first(port.route, event[2])]
        return sorted(messages, key=lambda event: event[1])

    def refresh(self) -> list[PortChange]:
        """Follow ports, and a JACK server, that have come or gone. Call it a few times a second."""
        changes: list[PortChange] = []
        for api, system in list(self._systems.items()):
            if system.lost:
                changes += [self._farewell(port) for port in system.ports.values()]
                self._systems.pop(api).close()
        if self._rtmidi and self._rtmidi.API_UNIX_JACK in _apis(self._rtmidi):
            changes += self._attach(self._rtmidi.API_UNIX_JACK)
        for system in self._systems.values():
            changes += self._follow(system)
        return changes

    def close(self) -> None:
        atexit.unregister(self.close)
        self._rtmidi = None
        while self._systems:
            self._systems.popitem()[1].close()

    def _start(self) -> None:
        try:
            import rtmidi
        except ImportError as error:
            absence = _NO_RTMIDI.format(error)
        else:
            self._rtmidi, absence = rtmidi, _NO_SYSTEM
            for api in _apis(rtmidi):
                self._attach(api)
        if not self._systems:
            if self._names:
                raise DeviceError(f"The MIDI port {quoted(self._names[0])} cannot be opened. {absence}")
            self.notices.append(f"MIDI input is off. {absence}")
        present = [name for system in self._systems.values() for name in (system.sources() or {}).values()]
        for name in self._names:
            if not matching(name, [*present, OWN_PORT]):
                listing = "".join(f"\n  {printable(port)}" for port in [*present, OWN_PORT])
                raise DeviceError(f"No MIDI port is called {quoted(name)}. Choose with --midi-port from:{listing}")
        self._exact = {name.casefold() for name in self._names} & {name.casefold() for name in present}
        for system in self._systems.values():
            self._follow(system)

    def _attach(self, api: int) -> list[PortChange]:
        if api in self._systems:
            return []
        try:
            system = self._systems[api] = MidiSystem(self._rtmidi, api)
        except OSError:
            return []
        system.offer_own_port()
        return [PortChange(name, True) for name in system.ports]

    def _follow(self, system: MidiSystem) -> list[PortChange]:
        sources = system.sources()
        if sources is None:
            return []
        changes = []
        for source, port in list(system.ports.items()):
            if source != OWN_PORT and not (source in sources and system.is_wired(source)):
                changes.append(self._farewell(port))
                system.drop(source)
        for source, name in sources.items():
            if source in system.ports or not self._wants(name):
                continue
            taken = self.connected  # Two controllers of one make have one name.
            unique = next(
                each for each in (name, *(f"{name} #{n + 2}" for n in range(len(taken)))) if each not in taken
            )
            notice = f"The MIDI port {quoted(name)} cannot be opened. Is another program using it?"
            if system.open(source, unique):
                changes.append(PortChange(unique, True))
            elif notice not in self.notices and source in (system.sources() or {}):
                self.notices.append(notice)
        return changes

    def _wants(self, port: str) -> bool:
        if not self._names:
            return not _LOOP_THROUGH.search(port)
        loose = [name for name in self._names if name.casefold() not in self._exact]
        return port.casefold() in self._exact or any(matching(name, [port]) for name in loose)

    def _farewell(self, port: MidiPort) -> PortChange:
        """Keep what a lost port still had to say, except what would leave a note hanging."""
        self._last_words += [event for event in port.drain() if not _holds_a_note(event[2])]
        return PortChange(port.name, False)

    def _ports(self) -> list[MidiPort]:
        return [port for system in self._systems.values() for port in system.ports.values()]


class _Twins:
    """Drops the second copy of a message that came by two routes.

    A sender may connect to our own port while we listen to it too, and a bridge shows ALSA's ports in JACK.
    """

    def __init__(self) -> None:
        self._recent: dict[bytes, tuple[float, Counter[str]]] = {}
        self._now = 0.0

    def age(self) -> None:
        # Measured from the poll before, so that a stall between two copies does not part them.
        horizon, self._now = self._now - _TWIN_SECONDS, time.monotonic()
        self._recent = {message: seen for message, seen in self._recent.items() if seen[0] >= horizon}

    def is_first(self, route: str, message: bytes) -> bool:
        counts = self._recent[message][1] if message in self._recent else Counter()
        first = counts[route] == max(counts.values(), default=0)
        counts[route] += 1
        if first:
            self._recent[message] = self._now, counts
        return first


def _holds_a_note(message: bytes) -> bool:
    if len(message) != 3:
        return False
    kind, number, value = message[0] & 0xF0, message[1], message[2]
    return (kind == 0x90 and value > 0) or (kind == 0xB0 and number in (_SUSTAIN, _SOSTENUTO) and value >= 64)


def _apis(rtmidi: Any) -> list[int]:
    return [api for api in rtmidi.get_compiled_api() if api != rtmidi.API_RTMIDI_DUMMY]
