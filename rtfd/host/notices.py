"""Things that the player should know, and that do not stop the sound. They go to the logger "rtfd"."""

import logging

from rtfd.common.text import printable

LOGGER = logging.getLogger("rtfd")


def notify(message: str) -> None:
    LOGGER.warning("%s", printable(message))


def inform(message: str) -> None:
    LOGGER.info("%s", printable(message))
