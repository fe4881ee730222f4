"""Python's side of the compiled control: its memory, the host's own addresses, and the numbers of ports."""

import threading
from collections.abc import Mapping

from rtfd.common.notices import Occasional
from rtfd.common.text import quoted
from rtfd.engine.client import EngineClient
from rtfd.engine.messages import LONGEST_MESSAGE, MessageQueue
from rtfd.midi import slots
from rtfd.midi.clock import Clock
from rtfd.midi.controller import MOST_OUTPUTS, MOST_PORTS, Controller, Output
from rtfd.midi.decoder import MOST_PATTERNS, Port
from rtfd.midi.dispatch import control
from rtfd.midi.echoes import ECHO_WORDS, MOST_ECHOES
from rtfd.midi.keyboard import Keyboard
from rtfd.midi.output import LAMP_WORDS, MOST_LAMPS
from rtfd.midi.sending import send
from rtfd.midi.synth import Synth
from rtfd.midi.taps import Taps
from rtfd.midi.values import COVER_WORDS, MOST_COVERS
from rtfd.native.loader import routine
from rtfd.native.memory import Array, Doubles, Ints
from rtfd.params.parameter import Value
from rtfd.patch.patch import GLOBALS
from rtfd.session.cell import Cell

_MASTERS = ("level", "input_level", "mute", "tuner", "bypass")
_ROLES = {f"host.{name}": slots.MASTER for name in _MASTERS} | {
    "tempo": slots.TEMPO,
    "host.next": slots.NEXT,
    "host.previous": slots.PREVIOUS,
    "host.snapshot": slots.SNAPSHOT,
    "host.tap": slots.TAP,
    "host.panic": slots.PANIC,
}

_CURE = "Start rtfd again, with fewer."


class ControlClient:
    def __init__(self, client: EngineClient, start: Mapping[str, Value]) -> None:
        self.client = client
        self.is_in_set = False  # From the first set list on, each song has an input of its own.
        self.outputs: list[str | None] = []  # by number, the `port` of a `midi_out`
        engine, rate, track = client.engine, client.rate, client.new_track()
        self.cells = {
            it: Cell(GLOBALS[it], role, track, rate, start.get(it, GLOBALS[it].default)) for it, role in _ROLES.items()
        }
        self.outer_cells: dict[str, Cell] = {}  # those of `before` and `after`
        masters = {name: self.cells[f"host.{name}"].slot for name in _MASTERS}
        for slot in masters.values():
            slot.is_outer = True
        self.controller = Controller(
            engine=engine,
            rate=rate,
            keyboard=Keyboard.new(engine.mixer, rate),
            score=MessageQueue.new(1),
            ports=Array([Port()] * MOST_PORTS),
            data=Ints(LONGEST_MESSAGE),
            last_key=-1,
            moves=MessageQueue.new(1 << 13),
            tempo=self.cells["tempo"].slot,
            covers=Doubles(MOST_COVERS * COVER_WORDS),
            clock=Clock.new(),
            taps=Taps.new(),
            outputs=Array([Output()] * MOST_OUTPUTS),
            echoes=Doubles(MOST_ECHOES * ECHO_WORDS),
            **masters,
        )
        self._numbering = threading.RLock()
        self._full = Occasional()  # Numbers are never given back, so edits can use them up.
        self._ports: list[str] = []
        self._patterns = [""]
        for name in ("", "\0"):  # Python's, and a file's
            self.port_number(name)
        engine.control, engine.controller = routine(control), self.controller.address

    def send(self, command: int, *numbers: float) -> None:
        """One of those in `midi.dispatch`."""
        self.client.send(control, self.controller, command, *numbers)

    def port_number(self, name: str) -> int:
        """Any thread may ask. Those that there is no room for share the last."""
        with self._numbering:
            if name not in self._ports and len(self._ports) < MOST_PORTS:
                self.controller.ports[len(self._ports)] = Port.new(len(self._ports), self.client.rate)
                self._ports.append(name)
                self._match()
                self.controller.port_count = len(self._ports)
            if name not in self._ports:
                self._full.notify(
                    f"Over {MOST_PORTS - 2} MIDI inputs have been seen, so some are taken for one. {_CURE}"
                )
            return self._ports.index(name) if name in self._ports else MOST_PORTS - 1

    def name_port(self, number: int, name: str) -> None:
        with self._numbering:
            self._ports[number] = name
            self._match()

    def pattern_number(self, part_of_name: str | None) -> int:
        pattern = (part_of_name or "").casefold()
        with self._numbering:
            if pattern not in self._patterns and len(self._patterns) < MOST_PATTERNS - 1:
                self._patterns.append(pattern)
                self._match()
            if pattern not in self._patterns:
                self._full.notify(
                    f"Too many ports have been named, so mappings for {quoted(pattern)} are ignored. {_CURE}"
                )
            return self._patterns.index(pattern) if pattern in self._patterns else MOST_PATTERNS - 1

    def output_number(self, part_of_name: str | None) -> int | None:
        """None if there is no room for another."""
        with self._numbering:
            if part_of_name not in self.outputs and len(self.outputs) < MOST_OUTPUTS:
                output = Output(pattern=self.pattern_number(part_of_name), takes=Ints(MOST_PATTERNS))
                output.lamps = Doubles(MOST_LAMPS * LAMP_WORDS)
                output.synth = Synth.new()
                self.controller.outputs[len(self.outputs)] = output
                self.controller.sender = routine(send)
                self.outputs = [*self.outputs, part_of_name]
                self._match()
            if part_of_name not in self.outputs:
                cause = f"midi_out has named over {MOST_OUTPUTS} ports since the start"
                self._full.notify(f"{cause}, so nothing is sent to {quoted(part_of_name or 'rtfd')}. {_CURE}")
            return self.outputs.index(part_of_name) if part_of_name in self.outputs else None

    def _match(self) -> None:
        """A mapping that names a port has its lamp on the outputs that seem to be that device, or else on all."""
        names, outputs = [it.casefold() for it in self._ports], [(it or "").casefold() for it in self.outputs]
        for number, name in enumerate(names):
            self.controller.ports[number].fits.array[: len(self._patterns)] = [it in name for it in self._patterns]
        for index, pattern in enumerate(self._patterns):
            alike = [
                it in pattern or pattern in it or any(it in name and pattern in name for name in names)
                for it in outputs
            ]
            for number, is_alike in enumerate(alike):
                self.controller.outputs[number].takes[index] = is_alike or not any(alike)
