"""Peak levels, for any number of displays."""

import threading
import time
from collections import deque

from rtfd.engine.runner import Engine

_HOLD_SECONDS = 0.25  # longer than the slowest display's turn, so that a faster one takes no peak from it


class Meters:
    """The engine keeps its peaks until they are taken, so nothing is done while no display asks."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._recent: deque[tuple[float, float, float]] = deque()  # when, and the input's and the output's peaks
        self._lock = threading.Lock()

    def peaks(self) -> tuple[float, float]:
        """The input's and the output's, since anybody last asked and for a moment before."""
        with self._lock:
            recent, engine, now = self._recent, self._engine, time.monotonic()
            recent.append((now, max(engine.input.take_peaks()), max(engine.output.take_peaks())))
            while now - recent[0][0] > _HOLD_SECONDS:
                recent.popleft()
            return max(it[1] for it in recent), max(it[2] for it in recent)
