"""The process that holds RtMidi's ports, whose callbacks would otherwise wait for the host's GIL.

It answers requests, a line of JSON each, and ends when its input does. Messages pass through shared memory.
"""

import json
import os
import queue
import re
import sys
import threading
import time
from collections import Counter, deque
from contextlib import suppress
from typing import Any

from rtfd.devices.names import OWN_NAME, stable
from rtfd.devices.shared_queue import QUEUE_BYTES, SharedQueue, open_memory, seconds

# The audio thread may not make the system call that would wake us. So while there is an output, we look for its
# messages this often, and send each a little longer than that after its time.
_LOOK_SECONDS, _DELAY_SECONDS = 0.005, 0.006
_LONGEST_WAIT = 1.0
_PRIVATE = "rtfd-link"


class Ports:
    def __init__(self, api: str, memory_name: str, longest_message: int, own_name: str = OWN_NAME) -> None:
        import rtmidi

        self._rtmidi, self._api, self._longest = rtmidi, rtmidi.get_compiled_api_by_name(api), longest_message
        if self._api == rtmidi.API_UNSPECIFIED:
            raise OSError(api)
        memory = open_memory(memory_name)
        self._incoming, self._outgoing = SharedQueue(memory, 0), SharedQueue(memory, QUEUE_BYTES)
        self._scouts = {is_input: self._client(is_input, own_name) for is_input in (True, False)}  # and our own ports
        self._own: dict[bool, set[str]] = {}  # the names under which the system lists them
        self._links: dict[tuple[bool, str, int], Any] = {}
        self._outputs: dict[str, Any] = {}  # Windows lets a port be opened only once.
        self._sending = threading.Condition()
        threading.Thread(target=self._send, daemon=True).start()

    def look(self) -> list[Any] | None:
        """The parts of a `Scene`. None if a list changed while it was read.

        Call it on the thread that made the first client. CoreMIDI tells of new ports only on that thread's run loop,
        which RtMidi turns when it counts them.
        """
        lists = [self._listed(self._scouts[is_input]) for is_input in (True, False)]
        if not all(map(all, lists)):
            return None
        others = [
            {name: self._lasting(name) for name in names if name not in own and _PRIVATE not in name}
            for names, own in zip(lists, (self._own.get(False, ()), self._own.get(True, ())), strict=True)
        ]
        return [*others, list(self._links), self._incoming.dropped]

    def join(self, is_input: bool, port: str, number: int, is_own: bool) -> bool:
        try:
            client = self._own_port(is_input, port) if is_own else self._open(is_input, port)
        except (self._rtmidi.RtMidiError, NotImplementedError, ValueError):
            return False
        if is_input:
            client.set_callback(self._receive, number)
        with self._sending:
            self._links[is_input, port, number] = client
            self._sending.notify()
        return True

    def part(self, is_input: bool, port: str, number: int) -> None:
        with self._sending:
            client = self._links.pop((is_input, port, number), None)
        if client is None or client in self._links.values():
            return
        if is_input:  # Closing waits for the port's thread with the GIL held, so no callback may be on its way.
            client.cancel_callback()
            time.sleep(0.01)
        else:
            del self._outputs[port]
        client.delete()

    def close(self) -> None:
        """Windows leaves a port busy unless it is closed."""
        for link, client in list(self._links.items()):
            if client not in self._scouts.values():
                self.part(*link)

    def _client(self, is_input: bool, name: str) -> Any:
        client = (self._rtmidi.MidiIn if is_input else self._rtmidi.MidiOut)(self._api, name)
        if is_input:
            client.ignore_types(sysex=False, timing=False, active_sense=False)
        return client

    def _own_port(self, is_input: bool, name: str) -> Any:
        if is_input not in self._own:
            short_name, other = name.partition(":")[2], self._scouts[not is_input]
            before = Counter(self._listed(other))
            self._scouts[is_input].open_virtual_port(short_name)
            self._own[is_input] = {it for it in Counter(self._listed(other)) - before if short_name in it}
        return self._scouts[is_input]

    def _open(self, is_input: bool, port: str) -> Any:
        if not is_input and port in self._outputs:
            return self._outputs[port]
        client = self._client(is_input, _PRIVATE)
        client.open_port(self._listed(client).index(port), _PRIVATE)
        if not is_input:
            self._outputs[port] = client
        return client

    def _listed(self, client: Any) -> list[str]:
        try:
            return list(client.get_ports())
        except (self._rtmidi.RtMidiError, UnicodeError):
            return [""]

    def _lasting(self, name: str) -> str:
        return re.sub(r" \d+$", "", name) if self._api == self._rtmidi.API_WINDOWS_MM else stable(name)

    def _receive(self, event: tuple[list[int], float], number: int) -> None:
        if 0 < len(event[0]) <= self._longest:
            self._incoming.put(number, event[0])

    def _send(self) -> None:
        waiting: deque[tuple[float, int, bytes]] = deque()
        while True:
            with self._sending:
                self._sending.wait_for(lambda: not all(is_input for is_input, _, _ in self._links))
                waiting += self._outgoing.take_all()
                while waiting and not 0 < waiting[0][0] + _DELAY_SECONDS - seconds() < _LONGEST_WAIT:
                    self._emit(*waiting.popleft()[1:])
            pause = waiting[0][0] + _DELAY_SECONDS - seconds() if waiting else _LOOK_SECONDS
            time.sleep(max(0.0, min(pause, _LOOK_SECONDS)))

    def _emit(self, wanted: int, data: bytes) -> None:
        for (is_input, _, number), client in self._links.items():
            if number == wanted and not is_input:
                with suppress(self._rtmidi.RtMidiError, ValueError):  # It has just been unplugged.
                    client.send_message(data)


def _read_requests(requests: queue.SimpleQueue[str]) -> None:
    for line in sys.stdin:
        requests.put(line)
    requests.put("")
    time.sleep(0.5)
    os._exit(0)  # A driver hangs.


def _serve(api: str, memory_name: str, longest_message: str, own_name: str) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # RtMidi prints, too.
    sys.setswitchinterval(0.0002)
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=(requests,), daemon=True).start()
    try:
        ports = Ports(api, memory_name, int(longest_message), own_name)
    except (ImportError, OSError) as error:
        print(json.dumps(str(error) if isinstance(error, ImportError) else False), file=answers, flush=True)
        return
    with suppress(BrokenPipeError):
        print(json.dumps(True), file=answers, flush=True)
        for line in iter(requests.get, ""):
            method, *arguments = json.loads(line)
            print(json.dumps(getattr(ports, method)(*arguments)), file=answers, flush=True)
    ports.close()


if __name__ == "__main__":
    _serve(*sys.argv[1:])
    os._exit(0)  # RtMidi's threads may be calling Python.
