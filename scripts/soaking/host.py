"""The process that is soaked: a live host, its panel and a busy thread. It answers each line of input with figures."""

import ctypes
import json
import logging
import sys
import threading
from contextlib import closing
from pathlib import Path
from typing import Any
from unittest import mock

import rtfd
from rtfd.common.notices import LOGGER
from rtfd.devices import jack_audio
from rtfd.live.session import LiveSession, Options
from rtfd.native.memory import Routine
from rtfd.panel.server import Panel
from scripts.soaking.probe import Probe


class Complaints(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if "'tiem'" not in (message := record.getMessage()):  # The page makes that mistake on purpose.
            self.messages.add(message)


def keep_busy() -> None:
    """Hold the GIL as much as Python allows, and leave cycles for the garbage collector."""
    while True:
        cycle: list[object] = [sum(range(1000))]
        cycle.append(cycle)


def probed(probe: Probe) -> Any:
    """While this lasts, the whole of a new audio client's callback runs inside the probe."""
    activate = jack_audio._Client.activate

    def activate_probed(client: Any, cycle: Any, process: Routine, xrun: Routine) -> None:
        outer, call = probe.around_process(client.address, process, cycle.address), client._call

        def call_probed(name: str, *arguments: Any) -> Any:
            if name == "jack_set_process_callback":
                arguments = *arguments[:2], ctypes.c_void_p(outer.address), ctypes.c_void_p(probe.address)
            return call(name, *arguments)

        with mock.patch.object(client, "_call", call_probed):
            activate(client, cycle, process, xrun)

    return mock.patch.object(jack_audio._Client, "activate", activate_probed)


def main() -> None:
    path = Path(sys.argv[1])
    LOGGER.addHandler(complaints := Complaints())
    live = LiveSession(rtfd.load(path), Options(device="system", midi_ports=["pedal"]))
    (probe := Probe(path.parent, int(sys.argv[2]))).watch(live.engine)
    with closing(live), closing(panel := Panel(live, 0)), probed(probe):
        live.start()
        threading.Thread(target=keep_busy, daemon=True).start()
        for _ in sys.stdin:
            figures = {
                "link": panel.links[0],
                "device": live.supervisor.description,
                "xruns": live.stats.xruns,
                "keys": live.state.keys,
                "complaints": sorted(complaints.messages),
            }
            print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
