"""Measure what an idle `rtfd run` spends outside the audio thread. It needs Linux and jackd.

python -m scripts.figures.idle [SECONDS]
"""

import os
import pty
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

from tests.support.jack import NO_DEVICES, JackServer
from tests.support.jack_clients import MidiSender
from tests.support.program import environment

SETTLING_SECONDS = 3
# rtfd, with its threads' names given to the kernel. The main one keeps the program's.
NAMED = """
import pathlib, threading
from rtfd.cli import main
start = threading.Thread.start
def start_named(thread):
    start(thread)
    pathlib.Path(f"/proc/self/task/{thread.native_id}/comm").write_text(thread.name.removeprefix("rtfd ")[:15])
threading.Thread.start = start_named
main()
"""


def spent(pid: int, prefix: str = "") -> Counter[str]:
    """Seconds of processor time for each thread of a process and of its children."""
    seconds: Counter[str] = Counter()
    for task in Path(f"/proc/{pid}/task").iterdir():
        with suppress(OSError):  # It has just ended.
            name = "main" if task.name == str(pid) else (task / "comm").read_text().strip()
            if os.sched_getscheduler(int(task.name)) != os.SCHED_OTHER and not prefix:
                name = "audio"
            seconds[prefix + name] += int((task / "schedstat").read_text().split()[0]) / 1e9
            for child in (task / "children").read_text().split():
                seconds.update(spent(int(child), "child "))
    return seconds


def measure(arguments: list[object], seconds: float) -> dict[str, float]:
    """Each thread's share of a core, in a terminal whose status line is being read."""
    screen, terminal = pty.openpty()
    is_playing = threading.Event()

    def read() -> None:
        with suppress(OSError):
            while text := os.read(screen, 1 << 16):
                if b"xruns" in text:
                    is_playing.set()

    threading.Thread(target=read, daemon=True).start()
    command = ["setsid", "--ctty", sys.executable, "-c", NAMED, "run", *map(str, arguments)]
    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal, env=environment()) as host:
        try:
            if not is_playing.wait(180):
                sys.exit(f"rtfd did not start. Try it alone: rtfd run {' '.join(map(str, arguments))}")
            time.sleep(SETTLING_SECONDS)
            before, started = spent(host.pid), time.monotonic()
            time.sleep(seconds)
            return {name: it / (time.monotonic() - started) for name, it in (spent(host.pid) - before).most_common()}
        finally:
            host.terminate()
            os.close(terminal)


def main(seconds: str = "20") -> None:
    with (
        closing(JackServer(period=256, synchronous=False)) as server,
        tempfile.TemporaryDirectory() as folder,
        socket.socket(type=socket.SOCK_DGRAM) as surface,
    ):
        os.environ.update(NO_DEVICES, JACK_DEFAULT_SERVER=server.start().name, XDG_STATE_HOME=folder)
        MidiSender(server)
        surface.bind(("127.0.0.1", 0))
        songs, show = [f"song{number}.yaml" for number in range(100)], Path(folder, "set.yaml")
        for song in songs:
            Path(folder, song).write_text("nodes: {jet: {type: flanger}}")
        show.write_text(f"setlist: [{', '.join(songs)}]")
        cases: dict[str, list[object]] = {
            "`flanger`": ["flanger"],
            "With OSC in and out, and the panel": [
                *("flanger", "--osc", 0, "--osc-out", surface.getsockname()[1], "--panel", 0)
            ],
            "A set of 100 songs": [show],
        }
        print("| Idle, with MIDI open | Outside the audio thread, of one core | By thread |\n|---|---|---|")
        for case, arguments in cases.items():
            shares = measure(arguments, float(seconds))
            if shares.pop("audio", None) is None:
                case += " (with the audio thread, which has no real-time priority to be known by)"
            threads = ", ".join(f"{name} {100 * it:.2f}" for name, it in shares.items() if it >= 5e-5)
            print(f"| {case} | {100 * sum(shares.values()):.2f}% | {threads} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
