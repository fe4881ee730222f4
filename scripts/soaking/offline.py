"""The set, rendered faster than real time in callbacks of a period."""

import os
import time
from pathlib import Path

import numpy as np

import rtfd
from rtfd.offline.render import Renderer
from scripts.soaking.figures import Callbacks, Memory, Places, histogram, table
from scripts.soaking.probe import Probe
from scripts.soaking.ruler import Ruler, is_silent
from scripts.soaking.score import Event, Score
from scripts.soaking.show import PERIOD, RATE, write_show

_PIECE = 16 * PERIOD  # Errands would split a longer one in the middle of a period.
_COMPARED_ROUNDS = 9
MOST_ERROR = 0.501  # frames; a tick is sent at the nearest


class OfflineSoak:
    def __init__(self, folder: Path) -> None:
        self.score, self.rounds, show = Score(), 0, rtfd.load(write_show(folder))
        self._renderer, self._probe = Renderer(show, RATE, 1, PERIOD, None), Probe(folder)
        self._probe.around_run(self._renderer.client.engine)
        self.ruler = Ruler(self.score, [it.tempo.number for it in show.songs])
        self._inputs, self._outputs = self.score.audio()[:, None], np.ones((self.score.frames, 2), np.float32)
        self._callbacks, self._memory = Callbacks(), Memory(os.getpid())
        self.places = Places(self.score, PERIOD, _COMPARED_ROUNDS)
        self.sound, self.ticks = self._outputs[self.score.ruler :], list[int]()  # of the last round
        self._tick_count = self._stuck = 0
        self.errors: list[dict[str, float]] = []

    def play_round(self, events: list[Event] | None = None) -> str:
        score, renderer, start = self.score, self._renderer, self.rounds * self.score.frames
        renderer.router.play_score([((start + frame) / RATE, it) for frame, it in events or score.events])
        for frame in range(0, score.frames, _PIECE):
            renderer.process(self._inputs[frame : frame + _PIECE], self._outputs[frame : frame + _PIECE])
        self.ticks = [int(frame) for frame, _, it in renderer.client.engine.midi.outbox.take_all() if it == b"\xf8"]
        self.errors.append(self.ruler.errors(self.rounds, self.sound, self.ticks, self._tick_count))
        self._stuck += not is_silent(self.sound)
        self._tick_count += len(self.ticks)
        self._callbacks.add(rows := self._probe.take())
        self.places.add(rows, rows["frame"] - 1 - start)
        self._memory.note()
        self.rounds += 1
        return f"{self._memory.megabytes[-1]:.1f} MB, {max(self.errors[-1].values()):.3f} frames off at most"

    def faults(self) -> dict[str, bool]:
        return {
            "Time was not kept to the frame.": not all(max(it.values()) < MOST_ERROR for it in self.errors),
            "Memory grew.": self._memory.has_grown,
            "A note stuck.": self._stuck > 0,
            "A node gave NaN.": self._renderer.client.engine.output.not_finite > 0,
        }

    def report(self) -> str:
        hours = self.rounds * self.score.frames / RATE / 3600
        figures = {
            "Rendered": f"{hours:.2f} h, in {time.process_time():.0f} s of processor time",
            "Clock ticks sent": self._tick_count,
            "Memory in each quarter": self._memory,
            "Rounds with a stuck note": self._stuck,
            "A callback's own time: median, 99.9th percentile, worst": self._callbacks.summary,
            "The worst that repeats": self.places.summary,
        }
        first, last = self.errors[0], self.errors[-1]
        errors = ([it, *(f"{x:.3f}" for x in (first[it], last[it], max(e[it] for e in self.errors)))] for it in first)
        parts = table(["Figure", "Result"], figures.items()), table(["Frames off", "First", "Last", "Worst"], errors)
        return "\n".join([*parts, histogram({"rtfd": self._callbacks}), self.places.worst()])
