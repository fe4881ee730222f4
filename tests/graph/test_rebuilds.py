"""Nodes that are replaced, one soon after another."""

import numpy as np
import pytest

from tests.support.sessions import OfflineHost
from tests.support.signals import RATE, click, sine


@pytest.mark.parametrize("pause", [0.03, 0])
def test_a_replaced_node_is_dropped_when_it_has_faded_whatever_comes_after(pause):
    """With no pause, it is as if the device were lost."""
    host = OfflineHost(
        "nodes:\n  wave: {type: lfo}\n  echo: {type: echo}\nmodulate: {from: wave, to: echo.mix, depth: 5%}"
    )
    x, heard, most = sine(220, 4, level=0.2) * np.hanning(4 * RATE), [], 0
    for step in range(120):
        host.session.set("echo.time", f"{2.2 + step / 5:.1f} s")
        heard.append(host.play(x[step * 1440 :][: round(pause * RATE)]))
        host.session.tidy()
        most = max(most, len(host.session.song.graph.departing))
    assert most <= 5  # A fade takes 0.1 s.
    assert not pause or click(np.concatenate(heard)) < -80
    assert host.level() == 0
