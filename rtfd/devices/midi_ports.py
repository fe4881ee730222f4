"""Which MIDI ports are joined to the engine, on every system there is, as they come and go."""

import atexit
import importlib.util
import re
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rtfd.common.errors import DeviceError
from rtfd.common.text import printable, quoted
from rtfd.devices.frame_clock import FrameClock
from rtfd.devices.jack_midi import JackMidi
from rtfd.devices.jack_watch import load_jack
from rtfd.devices.midi_exchange import PORT_NUMBERS, Exchange, receive, send
from rtfd.devices.midi_system import OWN_INPUT, OWN_OUTPUT, Link, MidiSystem, Scene
from rtfd.devices.midi_twins import Twins
from rtfd.devices.names import OWN_NAME, matching, stable
from rtfd.devices.rtmidi_system import RtMidiSystem, native_api
from rtfd.engine.messages import MessageQueue, MidiLink
from rtfd.engine.ring import acquire_count
from rtfd.native.loader import callable_from_python, routine
from rtfd.native.memory import Array

_LOOP_THROUGH = re.compile(r"midi[ -]through", re.IGNORECASE)
_BRIDGED = re.compile(r"a2j:|Midi-Bridge:")
_START_SECONDS = 5.0
_LAST_WORDS_SECONDS = 0.2
_NO_RTMIDI = "python-rtmidi cannot be loaded ({}). Install it with: pip install python-rtmidi"
_NO_SYSTEM = "There is no MIDI system (on Linux, ALSA's sequencer or a JACK server)."


class PortChange(NamedTuple):
    port: str
    connected: bool  # False: lost. True: back, or new.


class OutputReady(NamedTuple):
    """An output has gained a listener, which knows nothing yet."""

    number: int


Change = PortChange | OutputReady


def list_midi_ports() -> list[str]:
    """The names of the ports that send MIDI. Empty if there is no MIDI system."""
    names: list[str] = []
    for system in _systems(audio_is_jack=False):
        if scene := system.look(_START_SECONDS):
            names += scene.sources.values()
        system.close()
    return names


class _Wiring:
    """What is joined on one system."""

    def __init__(self, system: MidiSystem) -> None:
        self.system = system
        self.scene: Scene | None = None  # the latest
        self.is_away = False  # lost, and not yet back
        self.inputs: dict[Link, str] = {}  # each with its name
        self.outputs: set[Link] = set()
        self.unannounced: set[int] = set()


class MidiPorts:
    """Joins `link` to the ports that fit `names`, or to all, and offers ports of its own. Use it from one thread.

    `number_of` gives an input its number, from its name. With `audio_is_jack`, JACK's messages keep their very frame.
    """

    def __init__(
        self,
        names: Sequence[str],
        link: MidiLink,
        rate: float,
        number_of: Callable[[str], int],
        *,
        audio_is_jack: bool,
        own_name: str = OWN_NAME,
    ) -> None:
        self.notices: list[str] = []
        self._names, self._number_of = [stable(name) for name in names], number_of
        self._exact: set[str] = set()
        hooks = routine(receive), routine(send)
        self._wirings = [_Wiring(system) for system in _systems(audio_is_jack, own_name)]
        self._exchange = Exchange(
            inbox=link.inbox,
            outbox=link.outbox,
            routes=Array(wiring.system.route for wiring in self._wirings),
            clock=FrameClock.new(rate),
            twins=Twins.new(),
        )
        atexit.register(self.close)
        try:
            self._exchange.own_port = number_of(OWN_INPUT)
            self._start()
        except BaseException:
            self.close()
            raise
        link.state = self._exchange
        link.receive, link.send = hooks

    @property
    def connected(self) -> list[str]:
        """The ports that are being listened to, apart from our own."""
        return [name for it in self._wirings for link, name in list(it.inputs.items()) if link.port != OWN_INPUT]

    def attach(self, link: MidiLink, rate: float, number_of: Callable[[str], int]) -> None:
        """Serve another engine, while neither runs. Our own ports stay, and so do the connections made to them."""
        exchange, self._number_of = self._exchange, number_of
        exchange.inbox, exchange.outbox, exchange.clock = link.inbox, link.outbox, FrameClock.new(rate)
        exchange.own_port = number_of(OWN_INPUT)  # It is the first to be numbered, and so keeps its number.
        for wiring in self._wirings:
            for other in [it for it in wiring.inputs if it.port != OWN_INPUT]:  # `refresh` numbers them anew.
                wiring.system.part(other)
                self._farewell(wiring, other)
            wiring.unannounced = {it.number for it in wiring.outputs}
        link.state = exchange
        link.receive, link.send = routine(receive), routine(send)

    def refresh(self, outputs: Sequence[str | None] = ()) -> list[Change]:
        """Follow ports and systems that have come or gone. Call it a few times a second.

        `outputs` has, for each of the outbox's port numbers, a part of a name, or None for our own port.
        """
        changes: list[Change] = []
        bridged: set[int] = set()
        for wiring in self._wirings:
            system, before = wiring.system, wiring.scene
            if system.is_lost:
                changes += self._lose(wiring)
            elif scene := system.look():
                wiring.scene, wiring.is_away = scene, False
                if before and scene.own_listeners > before.own_listeners:
                    wiring.unannounced |= {link.number for link in wiring.outputs if link.port == OWN_OUTPUT}
                if scene.dropped or system.route.outgoing.dropped:
                    self._notice("MIDI messages came faster than they could be passed on, and some were lost.")
                changes += self._follow_inputs(wiring, scene)
                changes += self._follow_outputs(wiring, scene, outputs[:PORT_NUMBERS], bridged)
            bridged |= {link.number for link in wiring.outputs if _BRIDGED.match(link.port)}
        self._note_missing(outputs)
        if any(isinstance(change, PortChange) and not change.connected for change in changes):
            self._exchange.wait_for_block()  # It may hold a note-on, which must come before the port's release.
        return changes

    def close(self) -> None:
        atexit.unregister(self.close)
        wirings, self._wirings = self._wirings, []
        if queues := [wiring.system.route.outgoing for wiring in wirings if wiring.outputs]:
            _wait_until_sent(queues)
        for wiring in wirings:
            wiring.system.route.client = 0
            wiring.system.route.reaches.array[:] = 0
        self._exchange.wait_for_block()
        for wiring in wirings:
            wiring.system.close()

    def _start(self) -> None:
        for wiring in self._wirings:
            wiring.scene = wiring.system.look(_START_SECONDS)
        scenes = [wiring.scene for wiring in self._wirings if wiring.scene]
        errors = [it.system.import_error for it in self._wirings if isinstance(it.system, RtMidiSystem)]
        error = next(filter(None, errors), None if _has_rtmidi() else "it is not installed")
        absence = _NO_RTMIDI.format(error) if error else _NO_SYSTEM
        if not scenes:
            if self._names:
                raise DeviceError(f"The MIDI port {quoted(self._names[0])} cannot be opened. {absence}")
            self._notice(f"MIDI input is off. {absence}")
        elif error:
            self._notice(f"Only JACK's MIDI ports can be used. {absence}")
        present = [name for scene in scenes for name in scene.sources.values()]
        for name in self._names:
            if not matching(name, [*present, OWN_INPUT]):
                listing = "".join(f"\n  {printable(port)}" for port in [*present, OWN_INPUT])
                raise DeviceError(f"No MIDI port is called {quoted(name)}. Choose with --midi-port from:{listing}")
        self._exact = {name.casefold() for name in self._names} & {name.casefold() for name in present}
        for wiring in self._wirings:
            if wiring.scene:
                self._follow_inputs(wiring, wiring.scene)

    def _lose(self, wiring: _Wiring) -> list[Change]:
        changes: list[Change] = [self._farewell(wiring, link) for link in list(wiring.inputs)]
        wiring.scene, wiring.is_away, wiring.outputs, wiring.unannounced = None, True, set(), set()
        wiring.system.route.reaches.array[:] = 0
        if notice := wiring.system.forget():
            self.notices.append(notice)
        return changes

    def _follow_inputs(self, wiring: _Wiring, scene: Scene) -> list[Change]:
        system, changes = wiring.system, list[Change]()
        wanted = {OWN_INPUT: OWN_INPUT} if system.has_own_ports else {}
        wanted |= {source: name for source, name in scene.sources.items() if self._wants(name)}
        for link in [link for link in wiring.inputs if link.port not in wanted or link not in scene.links]:
            system.part(link)
            changes.append(self._farewell(wiring, link))
        joined = {link.port for link in wiring.inputs}
        for source, name in wanted.items():
            if source in joined:
                continue
            taken = self.connected  # Two controllers of one make have one name.
            unique = next(it for it in (name, *(f"{name} #{n + 2}" for n in range(len(taken)))) if it not in taken)
            if self._join(system, link := Link(True, source, self._number_of(unique)), name):
                wiring.inputs[link] = unique
                changes.append(PortChange(unique, True))
        return changes

    def _follow_outputs(
        self, wiring: _Wiring, scene: Scene, outputs: Sequence[str | None], bridged: set[int]
    ) -> list[Change]:
        """An output in `bridged` already reaches this system's ports, by way of JACK."""
        system, wanted = wiring.system, dict[Link, str]()
        for number, part in enumerate(outputs):
            if part is None and system.has_own_ports:
                wanted[Link(False, OWN_OUTPUT, number)] = OWN_OUTPUT
            elif part is not None and number not in bridged:
                fitting = {port: name for port, name in scene.destinations.items() if matching(stable(part), [name])}
                wanted |= {Link(False, port, number): name for port, name in fitting.items()}
        for link in [link for link in wiring.outputs if link not in wanted or link not in scene.links]:
            wiring.outputs.remove(link)
            system.route.reaches[link.number] = any(other.number == link.number for other in wiring.outputs)
            system.part(link)
        ready, wiring.unannounced = wiring.unannounced, set()
        for link, name in wanted.items():
            if link not in wiring.outputs and self._join(system, link, name):
                wiring.outputs.add(link)
                # State that was sent before a slow system had made the link would be lost.
                (wiring.unannounced if system.is_busy else ready).add(link.number)
        ready &= {link.number for link in wiring.outputs}
        for number in ready:
            system.route.reaches[number] = 1
        return [OutputReady(number) for number in sorted(ready)]

    def _join(self, system: MidiSystem, link: Link, name: str) -> bool:
        if system.join(link):
            return True
        scene = system.look()  # A port that has just gone is no news.
        if scene and link.port in (OWN_INPUT, OWN_OUTPUT, *scene.sources, *scene.destinations):
            self._notice(f"The MIDI port {quoted(name)} cannot be opened. Is another program using it?")
        return False

    def _note_missing(self, outputs: Sequence[str | None]) -> None:
        if any(wiring.is_away or (wiring.system.is_busy and not wiring.scene) for wiring in self._wirings):
            return
        there = [name for wiring in self._wirings if wiring.scene for name in wiring.scene.destinations.values()]
        for part in outputs:
            if part is not None and not matching(stable(part), there):
                self._notice(f"No MIDI output is called {quoted(part)}. It will be used when it is plugged in.")
            elif part is None and self._wirings and not any(it.system.has_own_ports for it in self._wirings):
                self._notice("rtfd can have no MIDI port of its own on this system. Give midi_out a port.")

    def _wants(self, port: str) -> bool:
        if not self._names:
            return not _LOOP_THROUGH.search(port)
        loose = [name for name in self._names if name.casefold() not in self._exact]
        return port.casefold() in self._exact or any(matching(name, [port]) for name in loose)

    def _farewell(self, wiring: _Wiring, link: Link) -> PortChange:
        route = wiring.system.route
        if 0 <= link.number < PORT_NUMBERS:
            route.gone_at[link.number] = callable_from_python(acquire_count)(route.incoming.written)
        return PortChange(wiring.inputs.pop(link), False)

    def _notice(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)


def _has_rtmidi() -> bool:
    return importlib.util.find_spec("rtmidi") is not None


def _systems(audio_is_jack: bool, own_name: str = OWN_NAME) -> list[MidiSystem]:
    library, api = load_jack(), native_api()
    systems: list[MidiSystem] = [JackMidi(library, audio_is_jack, own_name)] if library else []
    return [*systems, RtMidiSystem(api, own_name)] if api and _has_rtmidi() else systems


def _wait_until_sent(queues: Sequence[MessageQueue]) -> None:
    """Give the last messages, such as a clock's Stop, the time to leave."""
    count, deadline = callable_from_python(acquire_count), time.monotonic() + _LAST_WORDS_SECONDS
    while any(count(it.taken) < count(it.written) for it in queues) and time.monotonic() < deadline:
        time.sleep(0.002)
    time.sleep(_LAST_WORDS_SECONDS / 5)  # for those that have been taken, and are not yet due
