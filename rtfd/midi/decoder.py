"""From one port's messages to the moves of its knobs and pedals, with 14-bit values and NRPN put together."""

from typing import Self

from rtfd.engine.ring import NEVER
from rtfd.native.intrinsics import address_of, view, zero_bytes
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Array, Doubles, Ints, Struct

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL, PROGRAM, PRESSURE, BEND = range(0x80, 0xF0, 0x10)
SYSEX, SONG_POSITION, END_OF_SYSEX, CLOCK, START, CONTINUE, STOP = 0xF0, 0xF2, 0xF7, 0xF8, 0xFA, 0xFB, 0xFC
ACTIVE_SENSING, SYSTEM_RESET = 0xFE, 0xFF
RESET_CONTROLLERS = 121
KINDS = ("cc", "cc14", "nrpn", "note", "bend", "pressure", "rpn")
FROM_CC, FROM_CC14, FROM_NRPN, FROM_NOTE, FROM_BEND, FROM_PRESSURE, FROM_RPN = range(len(KINDS))
TOP = 16383
MOST_PATTERNS = 1024

_DATA, _DATA_FINE, _INCREMENT, _DECREMENT = 6, 38, 96, 97
_PARTNER_SECONDS = 0.01
_FOR_COARSE, _FOR_FINE = 1, 2
_CC14_PAIRS, _PAIRS = 16 * 32, 16 * 32 + 128  # The rest are for the NRPNs that were used last.
_NOTES, _OF_PAIRS, _BENDS = 2048, 4096, 4096 + _PAIRS
_PRESSURES, _CONTROLS = _BENDS + 16, _BENDS + 32
_REGISTERED = 8  # No later RPN means anything here.


class Pair(Struct):
    """A 14-bit value sent as two bytes. One that needs its partner waits for it, so no half-new value is ever used."""

    is_used: bool
    number: int
    channel: int
    coarse: int
    fine: int
    has_coarse: bool
    has_fine: bool
    fine_leads: bool
    is_lone_fine: bool  # whether all that has come since a pause is one fine byte
    waiting: int  # which byte has come alone
    frame: int


class Memory(Struct):
    """A control's last move, in whichever song that was."""

    is_known: bool
    is_down: bool
    raw: int
    position: float
    frame: int
    pressed_at: int  # plus 1, if a second press would make a double one


class Move(Struct):
    kind: int
    number: int
    channel: int  # 1 to 16
    position: float  # 0 to 1
    raw: int
    is_fine: bool  # whether this control is known to send both bytes
    is_down: bool  # as a key or a switch
    last: Memory


_PAIR_WORDS, _MEMORY_WORDS = len(Pair.fields), len(Memory.fields)


class Port(Struct):
    """A sender of messages."""

    number: int
    fits: Ints  # by the number of a mapping's `port`, whether that is part of its name
    patience: int  # frames for which a byte waits for its partner
    pairs: Doubles
    waiting: int  # how many of them do
    next_pair: int
    memories: Doubles
    selectors: Ints  # by channel, for RPN and then NRPN: how far below TOP
    is_nrpn: Ints
    registered: Ints  # plus 1
    moves: Array[Move]
    count: int  # of those that the last message made
    sensed_at: int  # plus 1, if it sends active sensing
    echoes: bool  # It has sent back what it was sent.
    doubted: int  # its last echo that may have been a press
    doubted_at: int
    loops: bool  # It sends back what is passed on to a synth.
    next_echo: int  # These two tell that: the echo that would follow the last to match, and how many have in a row.
    echo_run: int
    tunes: bool  # It has sent a tuning of its own.

    @classmethod
    def new(cls, number: int, rate: float) -> Self:
        port = cls(number=number, patience=int(_PARTNER_SECONDS * rate), moves=Array(Move() for _ in range(3)))
        port.pairs, port.memories = Doubles(_PAIRS * _PAIR_WORDS), Doubles(_CONTROLS * _MEMORY_WORDS)
        port.selectors, port.is_nrpn, port.registered = Ints(32), Ints(16), Ints(16 * _REGISTERED)
        port.fits = Ints(MOST_PATTERNS)
        return port


@cold
def is_well_formed(data: Ints, length: int) -> bool:
    if length == 0 or data[0] < 0x80:
        return False
    status, last = data[0], length
    if status == SYSEX:
        last -= 1
        if data[last] != END_OF_SYSEX:
            return False
    elif length != _length_of(status):
        return False
    highest = 0
    for index in range(1, last):
        highest |= data[index]
    return highest < 0x80


@kernel
def _length_of(status: int) -> int:
    if status < SYSEX:
        return 2 if PROGRAM <= status < BEND else 3
    if status <= 0xF3:
        return 3 if status == SONG_POSITION else 2
    return 0 if status in (0xF4, 0xF5, 0xF7, 0xF9, 0xFD) else 1


@cold
def decode(port: Port, status: int, first: int, second: int, frame: int) -> None:
    """Put the moves of a well-formed channel message in `port.moves`."""
    kind, channel, port.count = status & 0xF0, (status & 0x0F) + 1, 0
    if kind == CONTROL:
        _compound(port, first, second, channel, frame)
        _add(port, FROM_CC, first, channel, second, second / 127, False)
    elif kind in (NOTE_ON, NOTE_OFF):
        velocity = second * (kind == NOTE_ON)
        _add(port, FROM_NOTE, first, channel, velocity, velocity / 127, False)
    elif kind == BEND:
        raw = first + 128 * second
        _add(port, FROM_BEND, 0, channel, raw, 0.5 + (raw - 8192) / (16382 if raw > 8192 else 16384), False)
    elif kind in (PRESSURE, KEY_PRESSURE):
        raw = first if kind == PRESSURE else second
        _add(port, FROM_PRESSURE, 0, channel, raw, raw / 127, False)


@cold
def take_overdue(port: Port, frame: int) -> int:
    """Put in `port.moves` one value whose second byte has not come, if there is one. Else say when there will be."""
    due, port.count = NEVER, 0
    for index in range(_PAIRS if port.waiting else 0):
        pair = _pair(port, index)
        if pair.waiting and frame - pair.frame > port.patience:
            pair.waiting = 0
            port.waiting -= 1
            _add_pair(port, index)
            return frame
        if pair.waiting:
            due = lesser(pair.frame + port.patience + 1, due)
    return due


@cold
def memory_of(port: Port, kind: int, number: int, channel: int) -> Memory:
    """For an NRPN that was not used lately, it is one that knows nothing."""
    index = _CONTROLS
    if kind in (FROM_CC, FROM_NOTE):
        index = _NOTES * (kind == FROM_NOTE) + 128 * (channel - 1) + number
    elif kind in (FROM_BEND, FROM_PRESSURE):
        index = (_BENDS if kind == FROM_BEND else _PRESSURES) + channel - 1
    elif kind == FROM_CC14:
        index = _OF_PAIRS + 32 * (channel - 1) + number
    elif kind == FROM_NRPN and _find_nrpn(port, number, channel) >= 0:
        index = _OF_PAIRS + _find_nrpn(port, number, channel)
    return _memory(port, index)  # The last is in the buffer's overhang, and is never written.


@kernel
def forget_moves(port: Port) -> None:
    zero_bytes(address_of(port.memories), 8 * _MEMORY_WORDS * _CONTROLS)


@kernel
def _pair(port: Port, index: int) -> Pair:
    return view(Pair, address_of(port.pairs) + 8 * _PAIR_WORDS * index)


@kernel
def _memory(port: Port, index: int) -> Memory:
    return view(Memory, address_of(port.memories) + 8 * _MEMORY_WORDS * index)


@cold
def _add(port: Port, kind: int, number: int, channel: int, raw: int, position: float, is_fine: bool) -> None:
    move = port.moves[port.count]
    move.kind, move.number, move.channel, move.raw = kind, number, channel, raw
    move.position, move.is_fine, move.is_down = position, is_fine, raw > 0 if kind == FROM_NOTE else position > 0.5
    move.last = memory_of(port, kind, number, channel)
    port.count += 1


@cold
def _add_pair(port: Port, index: int) -> None:
    pair = _pair(port, index)
    # A knob with no fine byte must still reach the top.
    raw = TOP if pair.coarse == 127 and not pair.has_fine else pair.coarse * 128 + pair.fine
    _add(
        port, FROM_CC14 if index < _CC14_PAIRS else FROM_NRPN, pair.number, pair.channel, raw, raw / TOP, pair.has_fine
    )


@kernel
def _compound(port: Port, number: int, value: int, channel: int, frame: int) -> None:
    own = channel - 1
    if 98 <= number <= 101:
        port.is_nrpn[own], shift = int(number < 100), 7 * (number & 1)
        at = 2 * own + port.is_nrpn[own]
        port.selectors[at] = port.selectors[at] & ~(127 << shift) | (127 - value) << shift
        return
    if number == RESET_CONTROLLERS:
        port.selectors[2 * own] = port.selectors[2 * own + 1] = 0
    chosen = TOP - port.selectors[2 * own + port.is_nrpn[own]]
    change = int(number == _INCREMENT) - int(number == _DECREMENT)
    if chosen == TOP or not (change or number in (_DATA, _DATA_FINE)):
        if number < 64:
            index = 32 * own + number % 32
            _pair(port, index).number, _pair(port, index).channel = number % 32, channel
            _take(port, index, value, number >= 32, frame)
    elif not port.is_nrpn[own]:
        if chosen < _REGISTERED:
            _set_registered(port, chosen, channel, number, value, change)
    elif change:
        index = _nrpn(port, chosen, channel)
        pair = _pair(port, index)
        raw = lesser(greater(pair.coarse * 128 + pair.fine + change, 0), TOP)
        pair.coarse, pair.fine, pair.has_coarse, pair.has_fine = raw >> 7, raw & 127, True, True
        _add_pair(port, index)
    else:
        _take(port, _nrpn(port, chosen, channel), value, number == _DATA_FINE, frame)


@cold
def _find_nrpn(port: Port, number: int, channel: int) -> int:
    for index in range(_CC14_PAIRS, _PAIRS):
        if _pair(port, index).number == number and _pair(port, index).channel == channel:
            return index
    return -1


@cold
def _nrpn(port: Port, number: int, channel: int) -> int:
    index = _find_nrpn(port, number, channel)
    if index < 0:
        index = _CC14_PAIRS + port.next_pair
        port.next_pair = (port.next_pair + 1) % (_PAIRS - _CC14_PAIRS)
        pair = _pair(port, index)
        port.waiting -= pair.waiting != 0
        zero_bytes(address_of(pair), 8 * _PAIR_WORDS)
        zero_bytes(address_of(_memory(port, _OF_PAIRS + index)), 8 * _MEMORY_WORDS)
        pair.number, pair.channel = number, channel
    return index


@cold
def _take(port: Port, index: int, byte: int, is_fine: bool, frame: int) -> None:
    pair = _pair(port, index)
    if is_fine and pair.waiting == _FOR_FINE:  # A fine byte that another follows had no coarse one to wait for.
        _add_pair(port, index)
    follows_pause = not pair.is_used or frame - pair.frame > port.patience
    if follows_pause:
        pair.fine_leads &= is_fine
    elif not is_fine and pair.is_lone_fine and (not pair.has_coarse or byte == pair.coarse):
        pair.fine_leads = True  # A new coarse byte here would prove nothing: it may be the start of the next value.
    waited = pair.waiting
    pair.is_lone_fine, pair.is_used, pair.frame, pair.waiting = follows_pause and is_fine, True, frame, 0
    if is_fine:
        pair.fine, pair.has_fine, pair.waiting = byte, True, _FOR_FINE * pair.fine_leads
    else:
        pair.coarse, pair.has_coarse = byte, True
        if not pair.fine_leads:
            # Two coarse bytes in a row mean that the sender has left the fine one out.
            pair.fine, pair.has_fine = 0, pair.has_fine and not waited
            pair.waiting = _FOR_COARSE * pair.has_fine
    port.waiting += int(pair.waiting != 0) - int(waited != 0)
    if pair.has_coarse and not pair.waiting:
        _add_pair(port, index)


@kernel
def _set_registered(port: Port, chosen: int, channel: int, number: int, value: int, change: int) -> None:
    at = _REGISTERED * (channel - 1) + chosen
    raw = port.registered[at] - 1
    if raw < 0:
        raw = 2 * 128 if chosen == 0 else 8192 * (chosen < 3)
    if change:
        raw = lesser(greater(raw + change * (128 if chosen == 2 else 1), 0), TOP)  # Coarse tuning has no fine byte.
    else:
        raw = value * 128 if number == _DATA else raw & ~127 | value
    port.registered[at] = raw + 1
    _add(port, FROM_RPN, chosen, channel, raw, raw / TOP, False)
