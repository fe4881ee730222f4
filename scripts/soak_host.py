"""The process that the soak plays: a live host beside a busy thread. It answers each line of input with its figures."""

import json
import logging
import sys
import threading
from dataclasses import asdict

import rtfd
from rtfd.common.notices import LOGGER
from rtfd.live.session import LiveSession, Options


class Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.reloads = self.refusals = 0
        self.unexpected: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message.startswith("Reloaded"):
            self.reloads += 1
        elif "The edit was not loaded" in message:
            self.refusals += 1
        elif record.levelno >= logging.WARNING:
            self.unexpected.append(message)


def keep_busy() -> None:
    """Hold the GIL as much as Python allows, and leave cycles for the garbage collector."""
    while True:
        cycle: list[object] = [sum(range(1000))]
        cycle.append(cycle)


def main() -> None:
    notices = Notices()
    LOGGER.addHandler(notices)
    LOGGER.setLevel(logging.INFO)
    live = LiveSession(rtfd.load(sys.argv[1]), Options(device="system", midi_ports=["pedal"]))
    live.start()
    threading.Thread(target=keep_busy, daemon=True).start()
    try:
        for _ in sys.stdin:
            figures = asdict(live.stats) | {"not_finite": live.engine.output.not_finite}
            told = {name: getattr(notices, name) for name in ("reloads", "refusals", "unexpected")}
            print(json.dumps(figures | told), flush=True)
    finally:
        live.close()


if __name__ == "__main__":
    main()
