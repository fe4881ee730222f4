"""Things that the player should know, and that do not stop the sound. They go to the logger "rtfd"."""

import logging
import time

from rtfd.common.text import printable

LOGGER = logging.getLogger("rtfd")


def notify(message: str) -> None:
    LOGGER.warning("%s", printable(message))


def inform(message: str) -> None:
    LOGGER.info("%s", printable(message))


class Occasional:
    """For a fault that can repeat many times a second."""

    def __init__(self, seconds: float = 5.0) -> None:
        self._seconds, self._next = seconds, 0.0

    def notify(self, message: str) -> None:
        if (now := time.monotonic()) >= self._next:
            self._next = now + self._seconds
            notify(message)
