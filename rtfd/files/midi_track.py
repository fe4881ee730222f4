"""The events in one track of a Standard MIDI File."""

import re

from rtfd.common.errors import InputError

_SYSEX, _ESCAPE, _META = 0xF0, 0xF7, 0xFF
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_WIRE_MESSAGE = re.compile(
    rb"\xf0[\x00-\x7f]*\xf7|[\x80-\xbf\xe0-\xef\xf2][\x00-\x7f]{2}|[\xc0-\xdf\xf1\xf3][\x00-\x7f]|[\xf6\xf8\xfa-\xfc\xfe\xff]"
)


class _CutShortError(Exception):
    """The bytes ran out in the middle of an event."""


class Track:
    """Reads `data[start:end]`, as far as its end-of-track event or its last whole event."""

    def __init__(self, data: bytes, start: int, end: int, place: str) -> None:
        self.messages: list[tuple[int, bytes]] = []  # by tick
        self.tempos: list[tuple[int, int]] = []  # microseconds to a quarter note, by tick
        self.ticks = 0
        self.position = start
        self.ended = False  # by an end-of-track event
        self.cut_short = False
        self.skipped = 0  # messages that have no place in a file
        self._data, self._end, self._place = data, min(end, len(data)), place
        self._running_status = 0
        self._sysex = bytearray()
        self._sysex_tick = 0
        self._seen: dict[bytes, bytes] = {}  # equal messages share their memory
        try:
            while self.position < self._end and not self.ended:
                self._event()
        except _CutShortError:
            self.cut_short = True
        if self.ended:
            self._send_sysex()

    def _event(self) -> None:
        tick = self.ticks + self._quantity()
        status = self._take(1)[0]
        if status < _SYSEX:
            self._channel_message(tick, status)
        elif status == _META:
            self._meta(tick)
        elif status in (_SYSEX, _ESCAPE):
            self._packet(tick, status)
        else:
            self._data_bytes(_SYSTEM_DATA_BYTES.get(status, 0), status)
            self.skipped += 1
        self.ticks = tick

    def _channel_message(self, tick: int, status: int) -> None:
        if status < 0x80:
            self.position -= 1
            # The standard lets meta and system-exclusive events cancel running status, but writers rely on it.
            status = self._running_status
            if not status:
                raise self._error("a message has no status byte")
        self._running_status = status
        message = bytes([status]) + self._data_bytes(1 if 0xC0 <= status < 0xE0 else 2, status)
        if self._sysex:
            self._send_sysex()
        self.messages.append((tick, self._seen.setdefault(message, message)))

    def _meta(self, tick: int) -> None:
        kind = self._take(1)[0]
        if kind > 0x7F:
            raise self._error(f"there is no meta event of type {kind:#x}")
        body = self._take(self._quantity())
        if kind == 0x2F:
            self.ended = True
        elif kind == 0x51:
            if len(body) < 3 or not any(body[:3]):
                raise self._error("a tempo is zero or incomplete")
            self.tempos.append((tick, int.from_bytes(body[:3])))

    def _packet(self, tick: int, status: int) -> None:
        """A system-exclusive message, a further part of one, or raw bytes for the wire."""
        body = self._take(self._quantity())
        opening = b"\xf0" if status == _SYSEX else b""
        if opening:
            self._send_sysex()
        elif not self._sysex and not body.startswith(b"\xf0"):
            self._send_raw(tick, body)
            return
        self._sysex += body if body.startswith(b"\xf0") else opening + body
        self._sysex_tick = tick
        if body.endswith(b"\xf7"):
            self._send_sysex()

    def _send_sysex(self) -> None:
        """Some writers leave out the closing byte. On a wire too, the next message ends an open one."""
        if self._sysex:
            self._send_raw(self._sysex_tick, bytes(self._sysex).removesuffix(b"\xf7") + b"\xf7")
            self._sysex.clear()

    def _send_raw(self, tick: int, raw: bytes) -> None:
        messages = _WIRE_MESSAGE.findall(raw)
        if sum(map(len, messages)) == len(raw):
            self.messages.extend((tick, message) for message in messages)
        else:
            self.skipped += 1

    def _data_bytes(self, count: int, status: int) -> bytes:
        values = self._take(count)
        if not values.isascii():
            raise self._error(f"a message with status {status:#x} holds a value above 127")
        return values

    def _quantity(self) -> int:
        value = 0
        for _ in range(4):
            byte = self._take(1)[0]
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value
        raise self._error("a time or length is longer than four bytes")

    def _take(self, count: int) -> bytes:
        if self.position + count > self._end:
            raise _CutShortError
        self.position += count
        return self._data[self.position - count : self.position]

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._place}, byte {self.position}: {cause}. The file is damaged: export it again.")
