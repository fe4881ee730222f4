"""Knowing whether a JACK server is still there, which neither PortAudio nor RtMidi tells.

Once the server has gone, libjack frees all its clients at the next attempt to connect.
So nothing that belongs to a lost server may be touched again, not even to close it.

A program's second client may never be woken. That happens when another program leaves just as the first
client connects: libjack misses the news, and the second gets the leaver's slot with a dead semaphore.
A watch is never woken anyway, so it is the one to open second.
"""

import ctypes
from ctypes import POINTER, c_char_p, c_int, c_void_p
from typing import Any

_NO_START_SERVER = 1
# libjack's threads may write to these at any time, so they are never freed.
_allocate = ctypes.PYFUNCTYPE(c_void_p, ctypes.c_size_t, ctypes.c_size_t)(("PyMem_RawCalloc", ctypes.pythonapi))


class JackWatch:
    """A client with no ports, in the libjack that `library` links to. Raises ConnectionError with no server."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self._library = library
        if not hasattr(library, "jack_client_open"):
            raise ConnectionError
        self._client = c_void_p(self._call("jack_client_open", c_void_p, b"rtfd-watch", _NO_START_SERVER, None))
        if not self._client:
            raise ConnectionError
        # The C library's time() stores through its argument: a callback that sets a flag without the GIL.
        self._lost_at = ctypes.c_int64.from_address(_allocate(1, 8))
        self._call("jack_on_shutdown", None, self._client, ctypes.CDLL(None).time, ctypes.byref(self._lost_at))
        self.period: int = self._call("jack_get_buffer_size", c_int, self._client)
        self.realtime = bool(self._call("jack_is_realtime", c_int, self._client))

    @property
    def lost(self) -> bool:
        return bool(self._lost_at.value)

    def answers(self) -> bool:
        """Ask the server something. This blocks for as long as the server is stuck."""
        if self.lost:
            return False
        name = c_char_p(self._call("jack_get_client_name", c_void_p, self._client))
        reply = c_void_p(self._call("jack_get_uuid_for_client_name", c_void_p, self._client, name))
        self._call("jack_free", None, reply)
        return bool(reply) and not self.lost

    def connections(self, name: str) -> list[str]:
        """The ports that a port is connected to."""
        port = self._port(name)
        found = port and self._call("jack_port_get_all_connections", POINTER(c_char_p), self._client, port)
        names: list[str] = []
        if found:
            while other := found[len(names)]:
                names.append(other.decode(errors="replace"))
            self._call("jack_free", None, found)
        return names

    def alias(self, name: str, alias: str) -> None:
        """Give a port a second name, unless that is taken."""
        if (port := self._port(name)) and not self._port(alias):
            self._call("jack_port_set_alias", c_int, port, alias.encode())

    def close(self) -> None:
        if not self.lost:
            self._call("jack_client_close", c_int, self._client)
            self._lost_at.value = 1

    def _port(self, name: str) -> c_void_p:
        return c_void_p(None if self.lost else self._call("jack_port_by_name", c_void_p, self._client, name.encode()))

    def _call(self, name: str, result: Any, *arguments: Any) -> Any:
        function = self._library[name]
        function.restype = result
        return function(*arguments)
