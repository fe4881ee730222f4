"""Notes, pedals, bends, MPE and retuning, as what an instrument needs to be told. Channels count from 0 here."""

from dataclasses import dataclass
from typing import Protocol

from rtfd.engine import keys
from rtfd.midi import decoder
from rtfd.midi.retuning import Retuning

_SUSTAIN, _SOSTENUTO, _TIMBRE, _ALL_SOUND_OFF, _ALL_NOTES_OFF = 64, 66, 74, 120, 123
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _MPE_ZONE = 0, 1, 2, 6
_LOWER, _UPPER = 0, 15


class Instruments(Protocol):
    def tell(self, message: int, note: int, value: float = 0.0, channel: int = 0) -> None: ...
    def follow_channel(self, channel: int) -> None: ...
    def follow_tuning(self) -> None: ...


@dataclass
class Channel:
    wheel: float = 0.0  # -1 to 1
    bend_range: float = 2.0
    fine_tuning: float = 0.0
    coarse_tuning: float = 0.0
    pressure: float = 0.0
    timbre: float = 0.0
    sustain: bool = False
    sostenuto: frozenset[int] | None = None  # the notes that it caught
    port: str = ""  # that last played on it

    @property
    def bend(self) -> float:
        return self.wheel * self.bend_range + self.fine_tuning + self.coarse_tuning


class Keyboard:
    """It listens to all channels, and obeys each one's resets even so: a stuck note is worse than a cut one."""

    def __init__(self, instruments: Instruments) -> None:
        self.channels = [Channel() for _ in range(16)]
        self.held: dict[int, str] = {}  # by note, the port that holds it down
        self.retuned: dict[int, float] = {}  # by key, in semitones
        self.master_fine = self.master_coarse = 0.0
        self._instruments = instruments
        self._ringing: set[int] = set()  # let go, but kept by a pedal
        self._managers: dict[int, int] = {}  # by MPE member channel
        self._struck: set[int] = set()
        self._retune_when_struck: dict[int, float] = {}

    def play(self, message: bytes, port: str = "") -> None:
        """A well-formed channel message."""
        status, number = message[0] & 0xF0, message[0] & 0x0F
        channel = self.channels[number]
        channel.port = port
        if status == decoder.NOTE_ON and message[2]:
            self._strike(message[1], number, message[2] / 127, port)
        elif status in (decoder.NOTE_ON, decoder.NOTE_OFF):
            self._lift([message[1] + 128 * number])
        elif status == decoder.CONTROL:
            self._control(number, message[1], message[2])
        elif status == decoder.KEY_PRESSURE:
            self._instruments.tell(keys.NOTE_PRESSURE, message[1] + 128 * number, message[2] / 127)
        elif status == decoder.BEND:
            offset = message[1] + 128 * message[2] - 8192
            channel.wheel = offset / (8191 if offset > 0 else 8192)
            self._express(number)
        elif status == decoder.PRESSURE:
            channel.pressure = message[1] / 127
            self._express(number)

    def set_registered(self, number: int, parameter: int, raw: int) -> None:
        coarse, fine = divmod(raw, 128)
        if parameter == _MPE_ZONE and number in (_LOWER, _UPPER):
            self._set_zone(number, min(coarse, 15))
        elif parameter == _BEND_RANGE:
            for member in self._members(self._managers[number]) if number in self._managers else [number]:
                self.channels[member].bend_range = coarse + min(fine, 99) / 100
                self._express(member)
        elif parameter == _FINE_TUNING:
            self.channels[number].fine_tuning = (raw - 8192) / 8192
        elif parameter == _COARSE_TUNING:
            self.channels[number].coarse_tuning = coarse - 64
        self._express(number)

    def retune(self, retuning: Retuning) -> None:
        if retuning.master_fine is not None:
            self.master_fine = retuning.master_fine
        if retuning.master_coarse is not None:
            self.master_coarse = retuning.master_coarse
        for key, pitch in retuning.pitches.items():
            self._retune_when_struck.pop(key, None)
            may_be_sounding = key in self._struck and not retuning.moves_sounding_notes
            (self._retune_when_struck if may_be_sounding else self.retuned)[key] = pitch
        self._instruments.follow_tuning()

    def release(self, port: str | None = None) -> None:
        """Lift the keys, pedals and wheels of one port, or of all."""
        for number, channel in enumerate(self.channels):
            if port in (None, channel.port):
                self._reset_controllers(number)
        self._lift([note for note, holder in self.held.items() if port in (None, holder)])

    def _strike(self, key: int, number: int, velocity: float, port: str) -> None:
        if key in self._retune_when_struck:
            self.retuned[key] = self._retune_when_struck.pop(key)
            self._instruments.follow_tuning()
        note = key + 128 * number
        self._struck.add(key)
        self._ringing.discard(note)
        self.held[note] = port
        self._instruments.tell(keys.NOTE_ON, note, velocity, self._managers.get(number, number))
        if number in self._managers:
            self._express(number)

    def _lift(self, notes: list[int]) -> None:
        self._ringing.update(note for note in notes if self.held.pop(note, None) is not None)
        for note in sorted(self._ringing):
            own, manager = self.channels[note // 128], self.channels[self._managers.get(note // 128, note // 128)]
            if not (own.sustain or manager.sustain or note in (manager.sostenuto or ())):
                self._ringing.remove(note)
                self._instruments.tell(keys.NOTE_OFF, note)

    def _control(self, number: int, controller: int, value: int) -> None:
        channel, zone = self.channels[number], [number, *self._members(number)]
        if controller == _SUSTAIN:
            channel.sustain = value >= 64
            self._lift([])
        elif controller == _SOSTENUTO and (value >= 64) != (channel.sostenuto is not None):
            channel.sostenuto = frozenset(self.held) if value >= 64 else None
            self._lift([])
        elif controller == _TIMBRE:
            channel.timbre = (value - 64) / (63 if value > 64 else 64)
            self._express(number)
        elif controller == decoder.RESET_CONTROLLERS:
            for member in zone:
                self._reset_controllers(member)
            self._lift([])
        elif controller == _ALL_SOUND_OFF or controller >= _ALL_NOTES_OFF:
            self._lift([note for note in self.held if note // 128 in zone])
            self._instruments.tell(keys.LET_GO, 0)
            for member in zone if controller == _ALL_SOUND_OFF else ():
                self._instruments.tell(keys.SILENCE, 128 * member)

    def _reset_controllers(self, number: int) -> None:
        channel = self.channels[number]
        channel.wheel = channel.pressure = channel.timbre = 0.0
        channel.sustain, channel.sostenuto = False, None
        self._express(number)

    def _express(self, number: int) -> None:
        """An MPE member's values belong to the notes held on it, and leave those that were let go alone."""
        if number not in self._managers:
            self._instruments.follow_channel(number)
            return
        channel = self.channels[number]
        for note in (note for note in self.held if note // 128 == number):
            self._instruments.tell(keys.NOTE_BEND, note, channel.bend)
            self._instruments.tell(keys.NOTE_PRESSURE, note, channel.pressure)
            self._instruments.tell(keys.NOTE_TIMBRE, note, channel.timbre)

    def _members(self, manager: int) -> list[int]:
        return [member for member, its_manager in self._managers.items() if its_manager == manager]

    def _set_zone(self, manager: int, count: int) -> None:
        members = range(1, 1 + count) if manager == _LOWER else range(_UPPER - count, _UPPER)
        other = _UPPER - manager
        kept = [
            it
            for it in self._members(other)
            if other not in members and it not in members and (not count or it != manager)
        ]
        before, self._managers = self._managers, dict.fromkeys(kept, other) | dict.fromkeys(members, manager)
        changed = [it for it in range(16) if before.get(it) != self._managers.get(it)]
        for number in changed:
            self._reset_controllers(number)
        self._ringing, stopped = (
            {it for it in self._ringing if it // 128 not in changed},
            self._ringing | set(self.held),
        )
        for note in sorted(note for note in stopped if note // 128 in changed):
            self.held.pop(note, None)
            self._instruments.tell(keys.NOTE_OFF, note)
        for number in (manager, *changed, *members):
            self.channels[number].bend_range = 48.0 if number in self._managers else 2.0
            self._express(number)
