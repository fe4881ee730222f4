"""Telling a surface that repeats what it is sent from a player who sends the same."""

import math
from collections import defaultdict, deque
from typing import Any

from rtfd.devices.osc import Message

ECHO_SECONDS = 0.5  # the longest that one takes to come back


class Echoes:
    """A message that repeats the last one sent to its path would change nothing, and is dropped.

    One that repeats an earlier one is held. If it is an echo, those of the later ones follow and take its place.
    If none does, a player sent it, and it is obeyed late.
    """

    def __init__(self) -> None:
        self._sent: dict[str, deque[tuple[float, Any]]] = defaultdict(lambda: deque(maxlen=32))
        self._held: dict[str, tuple[float, Message]] = {}

    def note_sent(self, path: str, argument: object, now: float) -> None:
        self._sent[path].append((now, argument))

    def admits(self, message: Message, now: float) -> bool:
        """Whether to obey it now."""
        path, arguments, _ = message
        self._held.pop(path, None)
        lately = [it for time, it in self._sent.get(path, ()) if now - time < ECHO_SECONDS]
        repeats = [len(arguments) == 1 and _is_same(arguments[0], it) for it in lately]
        if any(repeats):
            if not repeats[-1]:
                self._held[path] = now + ECHO_SECONDS, message
            return False
        plain = path.removesuffix("/normalized")
        for twin in self._sent.keys() & {plain, f"{plain}/normalized"}:
            self._held.pop(twin, None)
            self._sent[twin].append((now, ...))  # What was last sent is no longer the present value.
        return True

    def overdue(self, now: float) -> list[Message]:
        """Those that were held, and have turned out to be a player's."""
        return [self._held.pop(path)[1] for path, (due, _) in list(self._held.items()) if now >= due]

    def drop_held(self) -> None:
        self._held.clear()


def _is_same(heard: object, sent: object) -> bool:
    if isinstance(heard, int | float) and isinstance(sent, int | float):
        return math.isclose(heard, sent, rel_tol=1e-6, abs_tol=1e-9)  # OSC's floats have 32 bits.
    return heard == sent
