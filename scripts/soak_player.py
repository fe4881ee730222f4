"""Play a set on a private JACK server, with MIDI, reloads and a busy Python thread, and report how it held up.

The exit status is 1 if a sample was NaN, memory grew, a note stuck or was lost, or the host complained.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import jack
import numpy as np
from numba import cfunc
from numpy.typing import NDArray

from rtfd.patch.library import SHIPPED
from tests.support.jack import JackServer
from tests.support.jack_clients import MidiSender, Tap

RATE, PERIOD = 48000, 128
SONGS = ("tape-echo", "leslie", "string", "drone", "sympathetic", "flanger", "whammy", "edited")
SONG_TICKS, TICK_SECONDS = 96, 1 / 48  # four beats of MIDI clock at 120 BPM
PROBES = 10  # notes that are timed in each round
MOST_GROWTH_MB = 5.0
SET_MIDI = """
midi:
  - {cc: 20, to: host.panic}
  - {cc14: 7, to: host.level, range: [-18 dB, -12 dB]}
"""
EDITS = (
    "nodes: {e: {type: echo, time: 1/8, feedback: 60%}}",
    "nodes: {d: {type: drive}, e: {type: echo, time: 1/4, max_time: 8 s}}",
    "nodes: {e: {type: echo, tiem: 1/8}}",
    "nodes: {s: {type: string}, l: {type: leslie}, e: {type: echo}}",
)


@cfunc("intc(CPointer(int64))")
def _note_xrun(state: Any) -> int:
    state[0] = 1
    return 0


@cfunc("intc(uint32, CPointer(int64))")
def _count_xrun(_frames: int, state: Any) -> int:
    state[0], state[1] = 0, state[1] + state[0]
    return 0


class IdleClient:
    """It only counts xruns, in native code and as PortAudio does: all that are told within one period count as one."""

    def __init__(self, server: JackServer) -> None:
        self.client, self._state = jack.Client("idle", servername=server.name), np.zeros(2, np.int64)
        cast, pointer = jack._ffi.cast, self.client._ptr
        state = cast("void *", self._state.ctypes.data)
        jack._lib.jack_set_xrun_callback(pointer, cast("JackXRunCallback", _note_xrun.address), state)
        jack._lib.jack_set_process_callback(pointer, cast("JackProcessCallback", _count_xrun.address), state)
        self.client.activate()
        server.clients.append(self)

    @property
    def xruns(self) -> int:
        return int(self._state[1])

    def close(self) -> None:
        self.client.close()


class Soak:
    def __init__(self, server: JackServer, folder: Path, resources: ExitStack) -> None:
        self.idle, self.pedal, self.tap = IdleClient(server), MidiSender(server), Tap(server)
        self.not_finite = self.stuck_notes = self.lost_notes = self.messages = self.edits = 0
        self.latencies: list[float] = []
        self._folder, self._resources = folder, resources
        self._listener = resources.enter_context(ThreadPoolExecutor(1))

    def start_host(self) -> None:
        self._edit()
        paths = [str(self._folder / "edited.yaml" if it == "edited" else SHIPPED / f"{it}.yaml") for it in SONGS]
        (self._folder / "set.yaml").write_text(f"setlist: {json.dumps(paths)}{SET_MIDI}")
        command = [sys.executable, "-m", "scripts.soak_host", str(self._folder / "set.yaml")]
        host = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._host = self._resources.enter_context(host)
        self.figures()
        self.tap.connect()

    def figures(self) -> dict[str, Any]:
        assert self._host.stdin and self._host.stdout
        print(file=self._host.stdin, flush=True)
        if not (answer := self._host.stdout.readline()):
            sys.exit("The host has ended.")
        pages = int(Path(f"/proc/{self._host.pid}/statm").read_text().split()[1])
        return {**json.loads(answer), "megabytes": pages * os.sysconf("SC_PAGE_SIZE") / 1e6, "idle": self.idle.xruns}

    def play_round(self) -> None:
        time_in_note = np.arange(round(len(SONGS) * SONG_TICKS * TICK_SECONDS * RATE)) / RATE % 0.5
        heard = self._listener.submit(self.tap.play, 0.3 * np.exp(-8 * time_in_note) * np.sin(1232 * time_in_note))
        start = time.monotonic()
        for count in range(len(SONGS) * SONG_TICKS):
            time.sleep(max(start + count * TICK_SECONDS - time.monotonic(), 0))
            self._play_tick(*divmod(count, SONG_TICKS))
        self._check(heard.result())
        self._send([0xC0, SONGS.index("string")])
        for _ in range(PROBES):
            self._time_a_note()
        time.sleep(0.6)
        self.stuck_notes += bool(np.abs(self._check(self.tap.capture(0.1))).max() > 1e-4)

    def _play_tick(self, song: int, tick: int) -> None:
        level, key = 170 * tick, 48 + tick // 6
        self._send([0xF8], [0xB0, 7, level >> 7], [0xB0, 39, level & 127], [0xB0, 11, tick], [0xB0, 1, tick // 2])
        if tick == 0:
            self._send([0xC0, song])
        if tick % 6 == 3:  # Each note is held until the next, so one crosses every change of song.
            self._send([0x80, key - 1 if key > 48 else 63, 0], [0x90, key, 80])
        if tick in (40, 80):
            self._send([0xB0, 64, 127 * (tick == 40)])
        if tick == 60:
            self._send([0xB0, 81, 127], [0xB0, 81, 0])  # The echo is left frozen.
        if tick % 24 == 12 and SONGS[song] == "edited":
            self._edit()

    def _time_a_note(self) -> None:
        """From handing a note to RtMidi to its first sample at the host's port."""
        self._send([0xB0, 20, 127], [0xB0, 20, 0])
        time.sleep(0.15)
        heard = self._listener.submit(self.tap.capture, 0.15)
        time.sleep(0.02 + np.random.uniform(0, PERIOD / RATE))
        sent = self.tap.captured - PERIOD + self.idle.client.frames_since_cycle_start
        self._send([0x90, 60, 100])
        sounding = np.flatnonzero(self._check(heard.result())[:, 0])
        self._send([0x80, 60, 0])
        if len(sounding):
            self.latencies.append((sounding[0] - sent) / RATE)
        else:
            self.lost_notes += 1

    def _send(self, *messages: list[int]) -> None:
        self.messages += len(messages)
        self.pedal.send(*messages)

    def _edit(self) -> None:
        (self._folder / "edited.yaml").write_text(EDITS[self.edits % len(EDITS)])
        self.edits += 1

    def _check(self, audio: NDArray[np.float32]) -> NDArray[np.float32]:
        self.not_finite += int(np.count_nonzero(~np.isfinite(audio)))
        return audio


def run(soak: Soak, minutes: float) -> bool:
    print(f"The idle client runs without the host for {minutes / 10:g} min.", flush=True)
    time.sleep(6 * minutes)
    xruns_alone = soak.idle.xruns
    soak.start_host()
    history, start = [soak.figures()], time.monotonic()
    print("minutes  memory MB  xruns  idle's xruns  worst callback µs")
    while (played := (time.monotonic() - start) / 60) < minutes:
        soak.play_round()
        history.append(now := soak.figures())
        xruns, idle_xruns = (now[name] - history[0][name] for name in ("xruns", "idle"))
        row = f"{now['megabytes']:9.1f}  {xruns:5}  {idle_xruns:12}  {1e6 * now['worst_callback']:17.0f}"
        print(f"{(time.monotonic() - start) / 60:7.1f}  {row}", flush=True)
    # The first rounds fill caches and the allocator's pools.
    memory = [it["megabytes"] for it in history[min(3, len(history) - 1) :]]
    halves = memory[: (len(memory) + 1) // 2], memory[len(memory) // 2 :]
    growth, not_finite = max(halves[1]) - max(halves[0]), now["not_finite"] + soak.not_finite
    median, usual, worst = 1000 * np.percentile(soak.latencies or [np.nan], [50, 95, 100])
    table = {
        "Played": f"{played:.1f} min, {soak.messages} MIDI messages",
        "Reloads, and bad edits refused": f"{now['reloads']}, {now['refusals']}",
        "Memory: after warming up, at the end, at most": f"{memory[0]:.1f}, {memory[-1]:.1f}, {max(memory):.1f} MB",
        "NaN or infinite samples": not_finite,
        "Stuck notes, and notes over 0.1 s late": f"{soak.stuck_notes}, {soak.lost_notes}",
        "Worst callback": f"{1e6 * now['worst_callback']:.0f} µs of a period of {1e6 * PERIOD / RATE:.0f} µs",
        "Xruns of rtfd": f"{xruns} ({xruns / played:.1f} a minute)",
        "Xruns of an idle client beside it": f"{idle_xruns} ({idle_xruns / played:.1f} a minute)",
        "Xruns of that client before rtfd started": f"{xruns_alone} ({10 * xruns_alone / minutes:.1f} a minute)",
        "MIDI to sound: median, 95th percentile, worst": f"{median:.1f}, {usual:.1f}, {worst:.1f} ms",
    }
    print("\n| Figure | Result |\n|---|---|", *(f"| {name} | {value} |" for name, value in table.items()), sep="\n")
    for message in dict.fromkeys(now["unexpected"]):
        print(f"The host said: {message}")
    return not (not_finite or growth > MOST_GROWTH_MB or soak.stuck_notes or soak.lost_notes or now["unexpected"])


def main() -> None:
    parser = argparse.ArgumentParser("scripts/soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=20.0, help="how long to play (default: 20)")
    minutes = parser.parse_args().minutes
    if not 0 < minutes < float("inf"):
        parser.error(f"--minutes is {minutes}. Give a number above 0.")
    with ExitStack() as resources:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory()))
        server = JackServer(RATE, PERIOD, synchronous=False)
        resources.callback(server.close)
        os.environ.update(server.env)
        has_held = run(Soak(server.start(), folder, resources), minutes)
    sys.exit(0 if has_held else "The soak failed.")


if __name__ == "__main__":
    main()
