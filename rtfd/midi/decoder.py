"""From one port's messages to the moves of its knobs and pedals, with 14-bit values and NRPN put together."""

from collections import defaultdict

from rtfd.midi.learning import Move as Move

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, PRESSURE, BEND = range(0x80, 0xF0, 0x10)
SYSEX, END_OF_SYSEX, CLOCK, ACTIVE_SENSING, SYSTEM_RESET = 0xF0, 0xF7, 0xF8, 0xFE, 0xFF
RESET_CONTROLLERS = 121
_DATA, _DATA_FINE, _INCREMENT, _DECREMENT = 6, 38, 96, 97
_SELECTORS = {98: ("nrpn", 0), 99: ("nrpn", 7), 100: ("rpn", 0), 101: ("rpn", 7)}  # and the shift of their bits
_TOP = 16383
_PARTNER_SECONDS = 0.01
_SYSTEM_LENGTHS = {0xF1: 2, 0xF2: 3, 0xF3: 2} | dict.fromkeys((0xF6, 0xF8, 0xFA, 0xFB, 0xFC, 0xFE, 0xFF), 1)


def is_well_formed(message: bytes) -> bool:
    if not message or message[0] < 0x80:
        return False
    if message[0] == SYSEX:
        return len(message) > 1 and message[-1] == END_OF_SYSEX and message[1:-1].isascii()
    length = _SYSTEM_LENGTHS.get(message[0]) if message[0] > SYSEX else 2 if PROGRAM <= message[0] < BEND else 3
    return len(message) == length and message[1:].isascii()


class _Pair:
    """A 14-bit value sent as two bytes. One that needs its partner waits for it, so no half-new value is ever used."""

    def __init__(self) -> None:
        self.coarse = self.fine = 0
        self.has_coarse = self.has_fine = self.fine_leads = False
        self.waiting: str | None = None
        self.last_time = -1.0
        self.is_lone_fine = False  # whether all that has come since a pause is one fine byte

    def take(self, byte: int, is_fine: bool, time: float) -> bool:
        """Returns whether the value is now complete."""
        follows_pause = time - self.last_time > _PARTNER_SECONDS
        if follows_pause:
            self.fine_leads &= is_fine
        elif not is_fine and self.is_lone_fine and (not self.has_coarse or byte == self.coarse):
            # A new coarse byte here would prove nothing: it may be the start of the next value.
            self.fine_leads = True
        self.is_lone_fine = follows_pause and is_fine
        self.last_time, waiting, self.waiting = time, self.waiting, None
        if is_fine:
            self.fine, self.has_fine = byte, True
            self.waiting = "fine" if self.fine_leads else None
            return self.has_coarse and self.waiting is None
        self.coarse, self.has_coarse = byte, True
        if not self.fine_leads:
            self.fine = 0
            # Two coarse bytes in a row mean that the sender has left the fine one out.
            self.has_fine &= waiting is None
            self.waiting = "coarse" if self.has_fine else None
        return self.waiting is None

    def step(self, change: int) -> None:
        self.coarse, self.fine = divmod(min(max(self.coarse * 128 + self.fine + change, 0), _TOP), 128)
        self.has_coarse = self.has_fine = True

    def move(self, kind: str, number: int, channel: int) -> Move:
        # A knob with no fine byte must still reach the top.
        raw = _TOP if self.coarse == 127 and not self.has_fine else self.coarse * 128 + self.fine
        return Move(kind, number, channel, raw / _TOP, raw, self.has_fine)


class Decoder:
    def __init__(self) -> None:
        self._pairs: dict[tuple[str, int, int], _Pair] = defaultdict(_Pair)
        self._selectors: dict[tuple[str, int], int] = defaultdict(lambda: _TOP)
        self._selected: dict[int, str] = {}
        self._registered: dict[tuple[int, int], int] = {}
        self._waiting: set[tuple[str, int, int]] = set()

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def moves(self, message: bytes, time: float) -> list[Move]:
        """For a well-formed channel message."""
        status, channel = message[0] & 0xF0, (message[0] & 0x0F) + 1
        if status == CONTROL:
            number, value = message[1:]
            return [*self._compound(number, value, channel, time), Move("cc", number, channel, value / 127, value)]
        if status in (NOTE_ON, NOTE_OFF):
            velocity = message[2] * (status == NOTE_ON)
            return [Move("note", message[1], channel, velocity / 127, velocity)]
        if status == BEND:
            raw = message[1] + 128 * message[2]
            return [Move("bend", 0, channel, 0.5 + (raw - 8192) / (16382 if raw > 8192 else 16384), raw)]
        if status in (PRESSURE, KEY_PRESSURE):
            return [Move("pressure", 0, channel, message[-1] / 127, message[-1])]
        return []

    def overdue(self, time: float) -> list[Move]:
        """The values whose second byte has not come."""
        late = sorted(key for key in self._waiting if time - self._pairs[key].last_time > _PARTNER_SECONDS)
        for key in late:
            self._waiting.remove(key)
            self._pairs[key].waiting = None
        return [self._pairs[key].move(*key) for key in late]

    def _compound(self, number: int, value: int, channel: int, time: float) -> list[Move]:
        if number in _SELECTORS:
            kind, shift = _SELECTORS[number]
            self._selectors[kind, channel] = self._selectors[kind, channel] & ~(127 << shift) | value << shift
            self._selected[channel] = kind
            return []
        if number == RESET_CONTROLLERS:
            self._selectors["rpn", channel] = self._selectors["nrpn", channel] = _TOP
        kind = self._selected.get(channel, "rpn")
        chosen = self._selectors[kind, channel]
        if chosen == _TOP or number not in (_DATA, _DATA_FINE, _INCREMENT, _DECREMENT):
            return self._take(("cc14", number % 32, channel), value, number >= 32, time) if number < 64 else []
        change = {_INCREMENT: 1, _DECREMENT: -1}.get(number, 0)
        if kind == "rpn":
            return [self._set_registered(chosen, channel, number, value, change)]
        if change:
            self._pairs[kind, chosen, channel].step(change)
            return [self._pairs[kind, chosen, channel].move(kind, chosen, channel)]
        return self._take((kind, chosen, channel), value, number == _DATA_FINE, time)

    def _take(self, key: tuple[str, int, int], value: int, is_fine: bool, time: float) -> list[Move]:
        pair = self._pairs[key]
        # A fine byte that another follows had no coarse one to wait for.
        moves = [pair.move(*key)] if is_fine and pair.waiting == "fine" else []
        if pair.take(value, is_fine, time):
            moves.append(pair.move(*key))
        (self._waiting.add if pair.waiting else self._waiting.discard)(key)
        return moves

    def _set_registered(self, chosen: int, channel: int, number: int, value: int, change: int) -> Move:
        raw = self._registered.get((chosen, channel), {0: 2 * 128, 1: 8192, 2: 8192}.get(chosen, 0))
        if change:
            raw = min(max(raw + change * (128 if chosen == 2 else 1), 0), _TOP)  # Coarse tuning has no fine byte.
        else:
            raw = value * 128 if number == _DATA else raw & ~127 | value
        self._registered[chosen, channel] = raw
        return Move("rpn", chosen, channel, raw / _TOP, raw)
