"""A JACK client that knows whether its server is still there.

Once the server has gone, libjack frees all its clients at the next attempt to connect.
So nothing that belongs to a lost server may be touched again, not even to close it.

A program's second client may never be woken. That happens when another program leaves just as the first
client connects: libjack misses the news, and the second gets the leaver's slot with a dead semaphore.
A watch is never woken anyway, so it is the one to open second.
"""

import ctypes
import time
from contextlib import suppress
from ctypes import POINTER, c_char_p, c_int, c_void_p
from typing import Any

from rtfd.devices.jack_turns import turn_to_open

IS_INPUT, IS_OUTPUT, IS_PHYSICAL = 1, 2, 4
_NO_START_SERVER = 1
_CYCLE_SECONDS = 0.005
# libjack's threads may write to these at any time, so they are never freed.
_allocate = ctypes.PYFUNCTYPE(c_void_p, ctypes.c_size_t, ctypes.c_size_t)(("PyMem_RawCalloc", ctypes.pythonapi))


def load_jack() -> ctypes.CDLL | None:
    for name in ("libjack.so.0", "libjack.0.dylib"):
        with suppress(OSError):
            return ctypes.CDLL(name)
    return None


class JackWatch:
    """A client with no ports, in the libjack that `library` links to. Raises ConnectionError with no server."""

    def __init__(self, library: ctypes.CDLL, name: str = "rtfd-watch") -> None:
        # To read the graph takes less time than to win the GIL back from a busy thread.
        self._library, self._keeping_gil = library, ctypes.PyDLL(library._name)
        if not hasattr(library, "jack_client_open"):
            raise ConnectionError
        with turn_to_open():
            self._client = c_void_p(self._call("jack_client_open", c_void_p, name.encode(), _NO_START_SERVER, None))
        if not self._client:
            raise ConnectionError
        # The C library's time() stores through its argument: a callback that sets a flag without the GIL.
        self._lost_at = ctypes.c_int64.from_address(_allocate(1, 8))
        self._call("jack_on_shutdown", None, self._client, ctypes.CDLL(None).time, ctypes.byref(self._lost_at))
        self.address, self.lost_address = self._client.value or 0, ctypes.addressof(self._lost_at)
        self.name: str = self._call("jack_get_client_name", c_char_p, self._client).decode(errors="surrogateescape")
        self.period: int = self._call("jack_get_buffer_size", c_int, self._client)
        self.rate: int = self._call("jack_get_sample_rate", c_int, self._client)

    @property
    def lost(self) -> bool:
        return bool(self._lost_at.value)

    def answers(self) -> bool:
        """Ask the server something. This blocks for as long as the server is stuck."""
        if self.lost:
            return False
        reply = c_void_p(self._call("jack_get_uuid_for_client_name", c_void_p, self._client, self.name.encode()))
        self._call("jack_free", None, reply)
        return bool(reply) and not self.lost

    def ports(self, kind: bytes, flags: int) -> list[str]:
        return [] if self.lost else self._names("jack_get_ports", None, kind, ctypes.c_ulong(flags))

    def connections(self, name: str) -> list[str]:
        """The ports that a port is connected to."""
        port = self._port(name)
        return self._names("jack_port_get_all_connections", port) if port else []

    def has_port(self, name: str) -> bool:
        return bool(self._port(name))

    def wire(self, source: str, destination: str, is_wanted: bool = True) -> bool:
        """Connect or disconnect two ports. Returns whether they are as wanted."""
        if self.lost:
            return False
        ends = [name.encode(errors="surrogateescape") for name in (source, destination)]
        failed = self._call("jack_connect" if is_wanted else "jack_disconnect", c_int, self._client, *ends)
        return not failed or (destination in self.connections(source)) == is_wanted

    def aliases(self, name: str) -> list[str]:
        if not (port := self._port(name)):
            return []
        found = [ctypes.create_string_buffer(self._read("jack_port_name_size", c_int) + 1) for _ in range(2)]
        self._read("jack_port_get_aliases", c_int, port, (c_void_p * 2)(*map(ctypes.addressof, found)))
        return [alias.value.decode(errors="replace") for alias in found]

    def alias(self, name: str, alias: str) -> None:
        """Give a port a second name, unless that is taken."""
        if (port := self._port(name)) and not self._port(alias):
            self._call("jack_port_set_alias", c_int, port, alias.encode())

    def close(self) -> None:
        if not self.lost:
            self._call("jack_deactivate", c_int, self._client)
            time.sleep(_CYCLE_SECONDS)  # PipeWire does not wait for a cycle that has begun.
        if not self.lost:
            self._call("jack_client_close", c_int, self._client)
            self._lost_at.value = 1

    def _port(self, name: str) -> c_void_p:
        encoded = name.encode(errors="surrogateescape")
        return c_void_p(None if self.lost else self._read("jack_port_by_name", c_void_p, self._client, encoded))

    def _names(self, function: str, *arguments: Any) -> list[str]:
        names: list[str] = []
        if found := self._read(function, POINTER(c_char_p), self._client, *arguments):
            while name := found[len(names)]:
                names.append(name.decode(errors="surrogateescape"))
            self._read("jack_free", None, found)
        return names

    def _read(self, name: str, result: Any, *arguments: Any) -> Any:
        """For a function that never waits for the server."""
        return self._call(name, result, *arguments, library=self._keeping_gil)

    def _call(self, name: str, result: Any, *arguments: Any, library: ctypes.CDLL | None = None) -> Any:
        function = (library or self._library)[name]
        function.restype = result
        return function(*arguments)
