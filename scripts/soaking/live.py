"""The set, played in real time by a host in another process, on a private JACK server."""

import json
import math
import os
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from rtfd.devices.frame_clock import foreign
from rtfd.dsp.looping.deck import MODES
from scripts.soaking.figures import QUARTER, Callbacks, Memory, Places, histogram, table
from scripts.soaking.page import Page
from scripts.soaking.probe import Probe
from scripts.soaking.ruler import is_silent
from scripts.soaking.score import SILENCE, Event, Score, at
from scripts.soaking.show import PERIOD, RATE, write_show
from tests.support.jack import JackServer, wait_until
from tests.support.jack_clients import Controller, Tap

_SPINS = 120_000  # about as long as one of rtfd's callbacks
_PLACE = 32 * PERIOD  # Rounds differ a little, by the panel's edits and by lost periods.
_EDITS = ("add_node", "turn", "remove_node", "undo", "save", "rewrite")


class Bystander:
    """A client that spins so many times in each period, and is timed as rtfd is."""

    def __init__(self, server: JackServer, folder: Path, name: str, spins: int) -> None:
        import jack

        self.probe, self.callbacks = Probe(folder), Callbacks()
        client, cast = server.open_client(name), jack._ffi.cast
        library, probe = self.probe.library, cast("void *", self.probe.address)
        process = self.probe.around_process(int(cast("intptr_t", client._ptr)), foreign(library.spin), spins)
        jack._lib.jack_set_process_callback(client._ptr, cast("JackProcessCallback", process.address), probe)
        jack._lib.jack_set_xrun_callback(
            client._ptr, cast("JackXRunCallback", foreign(library.note_xrun).address), probe
        )
        self.input = client.inports.register("in")
        client.activate()
        server.clients.append(client)


class LiveSoak:
    def __init__(self, folder: Path, resources: ExitStack, minutes: float, hurries: bool) -> None:
        self.score, self.rounds, path = Score(has_clock=True), 0, write_show(folder)
        server = resources.enter_context(closing(JackServer(RATE, PERIOD, synchronous=False)))
        os.environ.update(server.env)
        self._idle, self._fixed = (
            Bystander(server.start(), folder, "idle", 0),
            Bystander(server, folder, "fixed", _SPINS),
        )
        self._pedal, self._tap, self._probe = Controller(server), Tap(server), Probe(folder)
        self._audio, self._callbacks = self.score.audio(), Callbacks()
        self._places = Places(self.score, _PLACE, math.ceil(60 * minutes * RATE / self.score.frames))
        self._stuck = self._not_finite = self._wrong_lamps = self._lamps = self._whole_loops = 0
        self._has_heard_plant = False
        self._alone = self._count_xruns_alone(min(2 * minutes, 120))
        command = [sys.executable, "-m", "scripts.soaking.host", str(path), str(self._probe.descriptor)]
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        host = subprocess.Popen(command, text=True, process_group=0, pass_fds=[self._probe.descriptor], **pipes)
        self._host, self._memory = resources.enter_context(host), Memory(host.pid)
        link = self._ask_host()["link"]
        self._tap.connect()
        self._fixed.input.connect("feed:out_0")  # It then waits for its turn as rtfd does.
        wait_until(lambda: self._pedal.heard, "the first lamps")
        self._page = resources.enter_context(closing(Page(link, folder, hurries)))
        self._first = self._now = self._ask_host()
        self._start_up = self._probe.take()
        for it in (self._idle, self._fixed):
            it.probe.take()

    def play_round(self) -> str:
        """The first has a note whose note-off is held back, to show that a stuck one would be heard."""
        score, is_first = self.score, not self.rounds
        self._pedal.forget()
        self._tap.begin(self._audio)
        start = self._pedal.play(score.with_stuck_note() if is_first else score.events)
        rest = score.ruler + at(SILENCE[0])
        wait_until(lambda: self._pedal.now - start >= rest, "the server to run", 2 * rest / RATE)
        behind = self._pedal.now - start - self._tap.captured  # The sound loses the periods that are missed.
        sound = self._tap.finish()
        self._pedal.wait()
        self._now = self._ask_host()
        self._not_finite += int(np.count_nonzero(~np.isfinite(sound)))
        is_stuck = not is_silent(sound[score.ruler - behind :])
        self._has_heard_plant |= is_first and is_stuck
        self._stuck += (is_stuck and not is_first) or bool(self._now["keys"])
        self._check_lamps([((frame - start) % (1 << 32), it) for frame, it in self._pedal.heard])
        self._whole_loops += self._page.looper_modes == set(MODES)  # A starved page may miss one.
        self._page.looper_modes = set()
        self._add_callbacks(start)
        self._memory.note()
        self.rounds += 1
        missed = f"{self._callbacks.missed} periods missed to the idle client's {self._idle.callbacks.missed}"
        return f"{self._memory.megabytes[-1]:.1f} MB, {missed}, callbacks {self._callbacks.summary}"

    def faults(self) -> dict[str, bool]:
        ours, fixed = self._callbacks, self._fixed.callbacks
        (xruns, idle_xruns), missed, fixed_missed = self._xruns, ours.missed, fixed.missed
        complaints = [*(f"The host said: {it}" for it in self._now["complaints"]), *self._page.failures]
        return dict.fromkeys(complaints, True) | {
            "Memory grew.": self._memory.has_grown,
            "A note stuck.": self._stuck > 0,
            "The note that was left stuck on purpose was not heard.": not self._has_heard_plant,
            "A sample was NaN or infinite.": self._not_finite > 0,
            "A lamp was wrong.": self._wrong_lamps > 0,
            "The looper did not go through its modes.": 2 * self._whole_loops < self.rounds,
            "The panel did not make every kind of edit.": not all(self._page.done[it] for it in _EDITS),
            "rtfd was told of more xruns than the idle client.": xruns > idle_xruns + _deviations(xruns + idle_xruns),
            "rtfd missed more periods than the fixed work.": missed > fixed_missed + _deviations(missed + fixed_missed),
            "A callback needs over a quarter of a period, round after round.": self._places.usual.max() > QUARTER,
            "A callback took over a quarter period, and no fixed work did.": ours.over > 0 and not fixed.over,
        }

    def report(self) -> str:
        ours, idle, fixed = self._callbacks, self._idle.callbacks, self._fixed.callbacks
        minutes, (xruns, idle_xruns) = self.rounds * self.score.frames / RATE / 60, self._xruns
        changes, lamps = (self.rounds * len(it) for it in (self.score.songs, self.score.lamps))
        figures = {
            "Played": f"{minutes:.1f} min, {changes} changes of song, {self._now['device']}",
            "The panel's edits": ", ".join(f"{self._page.done[it]} {it}" for it in _EDITS),
            "Rounds in which the page saw each mode of the looper": f"{self._whole_loops} of {self.rounds}",
            "Memory in each quarter": self._memory,
            "Rounds with a stuck note; NaN samples": f"{self._stuck}; {self._not_finite}",
            "Lamps: received, checked, wrong": f"{self._lamps}, {lamps}, {self._wrong_lamps}",
            "Xruns told to rtfd, and to the idle client": f"{xruns}, {idle_xruns}",
            "The idle client's a minute: with rtfd, and before it": f"{idle_xruns / minutes:.1f}, {self._alone:.1f}",
            "Periods missed: rtfd, fixed work, idle": f"{ours.missed}, {fixed.missed}, {idle.missed}",
            "rtfd's own time: median, 99.9th percentile, worst": ours.summary,
            "The same, for the fixed work": fixed.summary,
            f"Callbacks over {QUARTER:.0f} µs: rtfd, fixed work": f"{ours.over}, {fixed.over} of {ours.counts.sum()}",
            "The worst that repeats": self._places.summary,
            "The worst by the clock: rtfd, fixed work": f"{ours.longest_wall}, {fixed.longest_wall} µs",
            "Page faults in rtfd's callbacks": ours.faults,
            "Before the first round: worst, page faults": (
                f"{self._start_up['cpu'].max() // 1000} µs, {self._start_up['faults'].sum()}"
            ),
        }
        clients = {"rtfd": ours, "Fixed work": fixed, "Idle": idle}
        return "\n".join([table(["Figure", "Result"], figures.items()), histogram(clients), self._places.worst()])

    @property
    def _xruns(self) -> list[int]:
        return [self._now[it] - self._first[it] for it in ("xruns", "idle_xruns")]

    def _count_xruns_alone(self, seconds: float) -> float:
        print(f"The other clients run without the host for {seconds:g} s.", flush=True)
        before = self._idle.probe.xruns
        time.sleep(seconds)
        return 60 * (self._idle.probe.xruns - before) / seconds

    def _ask_host(self) -> dict[str, Any]:
        assert self._host.stdin and self._host.stdout
        print(file=self._host.stdin, flush=True)
        if not (answer := self._host.stdout.readline()):
            sys.exit("The host has ended.")
        return {**json.loads(answer), "idle_xruns": self._idle.probe.xruns}

    def _check_lamps(self, heard: list[Event]) -> None:
        self._lamps += len(heard)
        for lamp in self.score.lamps:
            values = [it[2] for frame, it in heard if frame <= lamp.frame and it[:2] == bytes([0xB0, lamp.cc])]
            self._wrong_lamps += values[-1:] != [lamp.value]

    def _add_callbacks(self, start: int) -> None:
        """A message is heard a period after it was sent."""
        self._callbacks.add(rows := self._probe.take())
        self._places.add(rows, (rows["cycle"] - start - 1).astype(np.int32), self._page.describe)
        for it in (self._idle, self._fixed):
            it.callbacks.add(it.probe.take())


def _deviations(count: int) -> float:
    """By how much two counts of random events, with this sum, may differ by chance."""
    return 3 * math.sqrt(count)
