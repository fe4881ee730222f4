"""`rtfd run` with its panel, and what is heard from it."""

import re

import numpy as np

from tests.support.jack import wait_until
from tests.support.program import Running
from tests.support.signals import RATE, impulse


class RunningPanel(Running):
    def __init__(self, patch, *options, port=0):
        super().__init__("run", *([patch] if patch else []), "--panel", port, *options)

    @property
    def link(self):
        return re.search(r"The panel is at (\S+)", self.said)[1]

    @property
    def port(self):
        return int(re.search(r":([0-9]+)/", self.link)[1])


def expect_echo(tap, milliseconds, level=0.5):
    wanted = np.roll(impulse(RATE // 6, level), milliseconds * RATE // 1000)

    def is_heard():
        return np.allclose(tap.play(impulse(len(wanted)))[:, 0], wanted, atol=0.01 * level + 1e-5)

    wait_until(is_heard, f"one echo of {level} at {milliseconds} ms")
