"""What the rounds add up to: callbacks and memory. Nothing here grows with the callbacks' number."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtfd.engine.tracks import FIRST_SONG
from scripts.soaking.probe import Rows
from scripts.soaking.score import Score
from scripts.soaking.show import PERIOD, RATE

QUARTER = 1e6 * PERIOD / RATE / 4  # µs
MOST_GROWTH_MB = 3.0
_EDGES = (0, 100, 200, 300, 400, 500, round(QUARTER), 1000, round(4 * QUARTER))
_LONGEST = 20000  # µs in the histogram
_WORST = 8


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, it))} |" for it in (head, ["---"] * len(head), *rows)) + "\n"


class Callbacks:
    """One client's."""

    def __init__(self) -> None:
        self.counts = np.zeros(_LONGEST + 1, np.int64)  # by whole µs of processor time
        self.missed = self.faults = self.longest = self.longest_wall = 0
        self._cycle: int | None = None

    def add(self, rows: Rows) -> None:
        """A period is missed if the server skipped the client, or began the next before the client was done."""
        self.counts += np.bincount(np.minimum(rows["cpu"] // 1000, _LONGEST), minlength=_LONGEST + 1)
        self.faults += int(rows["faults"].sum())
        self.longest = max(self.longest, int(rows["cpu"].max()) // 1000)
        self.longest_wall = max(self.longest_wall, int(rows["wall"].max()) // 1000)
        steps = np.diff(rows["cycle"], prepend=rows["cycle"][0] if self._cycle is None else self._cycle) % (1 << 32)
        self.missed += int(np.count_nonzero((steps > PERIOD) | (rows["is_late"] != 0)))
        self._cycle = int(rows["cycle"][-1])

    @property
    def over(self) -> int:
        return int(self.counts[round(QUARTER) :].sum())

    @property
    def summary(self) -> str:
        totals = np.cumsum(self.counts)
        median, rare = np.searchsorted(totals, [0.5 * totals[-1], 0.999 * totals[-1]])
        return f"{median}, {rare}, {self.longest} µs"


def histogram(clients: dict[str, Callbacks]) -> str:
    rows = ([name, *np.add.reduceat(it.counts, _EDGES)] for name, it in clients.items())
    return table(["Callbacks from µs", *map(str, _EDGES)], rows)


class Places:
    """The machine strikes at random, but what rtfd needs comes back in each round, at the same place in the score."""

    def __init__(self, score: Score, span: int, most_rounds: int) -> None:
        """A place is `span` frames long, and has the time of its longest callback. The first rounds are compared."""
        self._score, self._span, self._added = score, span, 0
        self._rounds = np.full((most_rounds, score.frames // span + 1), 0, np.uint16)
        self._worst: list[tuple[Any, ...]] = []

    def add(self, rows: Rows, frames: Rows, meanwhile: Callable[[float], str] = lambda _: "") -> None:
        """`frames` has each callback's last frame in the score. `meanwhile` tells what else went on at a time."""
        frames, times = np.clip(frames, 0, self._score.frames - 1), rows["cpu"] // 1000
        if self._added < len(self._rounds):
            np.maximum.at(self._rounds[self._added], frames // self._span, np.minimum(times, _LONGEST))
        self._added += 1
        commands = np.diff(rows["commands"], prepend=rows["commands"][0])
        for index in np.argsort(times)[-_WORST:]:
            row, frame = rows[index], frames[index]
            causes = row["faults"], row["waits"] + row["preemptions"], row["tracks"] - FIRST_SONG, commands[index]
            when = f"Round {self._added}, {self._score.describe(frame)}{meanwhile(row['began'] / 1e9)}"
            self._worst.append((times[index], frame // self._span, row["wall"] // 1000, *causes, row["frame"], when))
        self._worst = sorted(self._worst, reverse=True)[:_WORST]

    @property
    def usual(self) -> Rows:
        """The µs that each takes in more than half of the rounds."""
        rounds = self._rounds[: self._added]
        return np.sort(rounds, axis=0)[(len(rounds) - 1) // 2]

    @property
    def summary(self) -> str:
        place = int((usual := self.usual).argmax())
        return f"{usual[place]} µs: {self._score.describe((place + 1) * self._span - 1)}"

    def worst(self) -> str:
        head = "Own µs", "Usual there", "By the clock", "Page faults", "Switches", "Songs", "Commands", "Frame", "When"
        usual = self.usual
        return table(head, ((time, usual[place], *rest) for time, place, *rest in self._worst))


class Memory:
    """A process's own resident pages. Those of files are left out, since the system may take them back."""

    def __init__(self, process: int) -> None:
        self._path, self.megabytes = Path(f"/proc/{process}/statm"), list[float]()

    def note(self) -> None:
        resident, shared = map(int, self._path.read_text().split()[1:3])
        self.megabytes.append((resident - shared) * os.sysconf("SC_PAGE_SIZE") / 1e6)

    @property
    def quarters(self) -> list[float]:
        return [float(np.median(it)) for it in np.array_split(self.megabytes, min(4, len(self.megabytes)))]

    @property
    def has_grown(self) -> bool:
        """The first quarter fills caches and the allocator's pools."""
        return len(self.megabytes) >= 4 and self.quarters[3] - self.quarters[1] > MOST_GROWTH_MB

    def __str__(self) -> str:
        caveat = "; too few rounds to judge" * (len(self.megabytes) < 4)
        return f"{', '.join(f'{it:.1f}' for it in self.quarters)} MB{caveat}"
