"""The soak's checks must pass on rtfd, and must be able to fail."""

import os
import shutil
import sys

import numpy as np
import pytest

import rtfd
from rtfd.nodes import built_in_types
from scripts.soaking.figures import Callbacks, Memory, Places
from scripts.soaking.offline import MOST_ERROR, OfflineSoak
from scripts.soaking.probe import ROW
from scripts.soaking.score import Score
from scripts.soaking.show import environment, write_show

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the soak needs Linux")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, value in environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    return tmp_path


@pytest.mark.slow
def test_the_set_has_every_type_of_node(folder):
    types = {node.kind.type_name for it in rtfd.load(write_show(folder)).patches for node in it.nodes.values()}
    assert types == {*built_in_types(), "drifting_echo"}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc"), reason="the soak needs a C compiler")
def test_a_round_keeps_time_and_one_frame_or_one_stuck_note_is_noticed(folder):
    soak = OfflineSoak(folder)
    soak.play_round(soak.score.with_stuck_note())
    assert [fault for fault, is_so in soak.faults().items() if is_so] == ["A note stuck."]
    late = soak.ruler.errors(0, np.roll(soak.sound, 1, axis=0), [it + 1 for it in soak.ticks], 0)
    assert min(late.values()) > MOST_ERROR
    assert soak.ruler.errors(0, soak.sound, soak.ticks[:-1], 0)["Clock ticks"] > MOST_ERROR


def test_a_cost_that_repeats_is_told_from_a_pause():
    places, callbacks = Places(Score(), 128, 3), Callbacks()
    for number in range(3):
        rows = np.zeros(100, ROW)
        rows["cpu"], rows["cycle"] = 50_000, 128 * (101 * number + np.arange(100))  # A cycle is skipped in between.
        rows["cpu"][[10, 20 + number]], rows["is_late"][20 + number] = (700_000, 3_000_000), 1
        places.add(rows, 128 * np.arange(100))
        callbacks.add(rows)
    assert places.summary.startswith("700 µs")
    assert "| 3000 | 50 |" in places.worst()
    assert (callbacks.over, callbacks.missed, callbacks.summary) == (6, 5, "50, 3000, 3000 µs")


@pytest.mark.parametrize("leak", [0, 40_000_000])
def test_memory_that_is_kept_is_seen(leak):
    memory, kept = Memory(os.getpid()), []
    for _ in range(4):
        kept.append(b"x" * leak)
        memory.note()
    assert memory.has_grown == bool(leak)
