"""OSC messages from a UDP port, and to one."""

import re
import selectors
import socket
import struct
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

from pythonosc import osc_message
from pythonosc.parsing import osc_types

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.sockets import refusal_to_listen
from rtfd.common.text import quoted

_BUNDLE = b"#bundle\0"
_BUNDLE_HEAD = 16
_LARGEST_PACKET = 1 << 16
_ELEMENTS_PER_POLL = 512
_KNOWN_TYPES = re.compile(r",[ihfdsbrmtTFN\[\]]{0,64}")
_FIXED_SIZES = dict.fromkeys("ifrm", 4) | dict.fromkeys("hdt", 8)

Argument = int | float | str


class Message(NamedTuple):
    path: str
    arguments: tuple[Any, ...]
    sender: str  # the address of its computer


class OscServer:
    """Listens on `port`; 0 takes a free one. A bundle's messages come at once and in order, whatever its time tag."""

    def __init__(self, port: int, host: str = "127.0.0.1") -> None:
        if not 0 <= port <= 65535:
            raise InputError(f"There is no OSC port {port}. Choose one from 1024 to 65535.")
        self.malformed = 0
        self._waiting: deque[bytes] = deque()  # the rest of the last packet
        self._sender = ""
        self._socket = socket.socket(_family(host), socket.SOCK_DGRAM)
        try:
            self._socket.bind((host, port))
        except (OSError, TypeError) as error:
            self._socket.close()
            cause = refusal_to_listen(error)
            raise DeviceError(f"OSC cannot listen on port {port} of {quoted(host)}: {cause}") from None
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
        self.port: int = self._socket.getsockname()[1]
        self._alarm, self._bell = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        for it in (self._socket, self._alarm):
            self._selector.register(it, selectors.EVENT_READ)

    def wait(self, seconds: float | None) -> None:
        """Until `poll` has something, or this long. After `wake` it never waits again."""
        if not self._waiting:
            with suppress(OSError, ValueError):  # It has been closed.
                self._selector.select(seconds)

    def wake(self) -> None:
        self._bell.close()

    def poll(self) -> list[Message]:
        """Those that have arrived. In a flood, the rest wait for the next call."""
        messages = []
        for _ in range(_ELEMENTS_PER_POLL):
            try:
                element = self._waiting.popleft() if self._waiting else self._receive()
            except OSError:
                break
            try:
                if element.startswith(_BUNDLE):
                    self._waiting.extendleft(reversed(_elements(element)))
                else:
                    messages.append(Message(*_message(element), self._sender))
            except (ValueError, OverflowError, osc_message.ParseError, osc_types.ParseError):
                self.malformed += 1
        return messages

    def close(self) -> None:
        for it in (self._bell, self._selector, self._alarm, self._socket):
            it.close()

    def _receive(self) -> bytes:
        packet, (host, *_) = self._socket.recvfrom(_LARGEST_PACKET)
        self._sender = host.removeprefix("::ffff:")  # An IPv6 socket also hears IPv4.
        return packet


class OscSender:
    """Sends to `port` of any computer, and never waits."""

    def __init__(self, port: int) -> None:
        if not 1 <= port <= 65535:
            raise InputError(f"There is no OSC port {port} to send to. Choose one from 1024 to 65535.")
        self._port = port
        self._sockets: dict[int, socket.socket] = {}

    def send(self, host: str, path: str, argument: Argument) -> bool:
        """Returns False if it should be tried again. A listener that is not there is no fault."""
        if isinstance(argument, str):
            data = b",s\0\0" + _text(argument)
        else:
            data = (
                struct.pack(">4si", b",i", argument) if type(argument) is int else struct.pack(">4sf", b",f", argument)
            )
        try:
            if (family := _family(host)) not in self._sockets:
                self._sockets[family] = socket.socket(family, socket.SOCK_DGRAM)
                self._sockets[family].setblocking(False)
            self._sockets[family].sendto(_text(path) + data, (host, self._port))
        except OSError as error:
            return not isinstance(error, BlockingIOError)
        return True

    def close(self) -> None:
        for it in list(self._sockets.values()):
            it.close()


def _family(host: str) -> int:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def _text(text: str) -> bytes:
    data = text.replace("\0", "").encode(errors="replace")
    return data + bytes(4 - len(data) % 4)


def _elements(bundle: bytes) -> list[bytes]:
    """python-osc's own reader of bundles never returns from one with a negative size."""
    elements = []
    start = _BUNDLE_HEAD
    while start < len(bundle):
        end = start + 4 + int.from_bytes(bundle[start : start + 4])
        elements.append(bundle[start + 4 : end])
        start = end
    if start != len(bundle):
        raise ValueError("the sizes do not add up")
    return elements


def _message(packet: bytes) -> tuple[str, tuple[Any, ...]]:
    """python-osc skips a type that it does not know, and pads a float that is cut short. Both would be misread."""
    address, start = osc_types.get_string(packet, 0)
    types, start = osc_types.get_string(packet, start) if packet[start:] else (",", start)
    if not address.startswith("/") or not _KNOWN_TYPES.fullmatch(types):
        raise ValueError("not a message")
    if len(packet) % 4 or len(packet) < start + sum(_FIXED_SIZES.get(kind, 0) for kind in types):
        raise ValueError("cut short")
    return address, tuple(osc_message.OscMessage(packet).params)
