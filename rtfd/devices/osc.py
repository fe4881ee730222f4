"""OSC messages from a UDP port, polled."""

import re
import socket
from collections import deque
from typing import Any

from pythonosc import osc_message
from pythonosc.parsing import osc_types

from rtfd.common.errors import DeviceError, InputError
from rtfd.common.text import quoted

_BUNDLE = b"#bundle\0"
_BUNDLE_HEAD = 16
_LARGEST_PACKET = 1 << 16
_ELEMENTS_PER_POLL = 512
_KNOWN_TYPES = re.compile(r",[ihfdsbrmtTFN\[\]]{0,64}")
_FIXED_SIZES = dict.fromkeys("ifrm", 4) | dict.fromkeys("hdt", 8)


class OscServer:
    """Listens on `port`; 0 takes a free one. A bundle's messages come at once and in order, whatever its time tag."""

    def __init__(self, port: int, host: str = "127.0.0.1") -> None:
        if not 0 <= port <= 65535:
            raise InputError(f"There is no OSC port {port}. Choose one from 1024 to 65535.")
        self.malformed = 0
        self._waiting: deque[bytes] = deque()
        self._socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((host, port))
        except (OSError, TypeError) as error:
            self._socket.close()
            cause = getattr(error, "strerror", None) or error
            raise DeviceError(f"OSC cannot listen on port {port} of {quoted(host)}: {cause}. Choose another.") from None
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
        self.port: int = self._socket.getsockname()[1]

    def poll(self) -> list[tuple[str, tuple[Any, ...]]]:
        """The (address, arguments) that have arrived. In a flood, the rest wait for the next call."""
        messages = []
        for _ in range(_ELEMENTS_PER_POLL):
            try:
                element = self._waiting.popleft() if self._waiting else self._socket.recv(_LARGEST_PACKET)
            except OSError:
                break
            try:
                if element.startswith(_BUNDLE):
                    self._waiting.extendleft(reversed(_elements(element)))
                else:
                    messages.append(_message(element))
            except (ValueError, OverflowError, osc_message.ParseError, osc_types.ParseError):
                self.malformed += 1
        return messages

    def close(self) -> None:
        self._socket.close()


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
