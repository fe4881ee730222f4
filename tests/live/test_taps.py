"""Python's side of the rings is ordered on processors that reorder memory."""

import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from rtfd.engine.ring import Counter
from rtfd.engine.runner import Engine
from rtfd.live.taps import Playback, Tap
from rtfd.offline.file_input import FileInput
from tests.support.data import ROOT
from tests.support.program import environment
from tests.support.sessions import OfflineHost
from tests.support.signals import RATE, noise


def test_the_counts_are_acquired_and_released_on_arm64():
    script = [sys.executable, ROOT / "scripts" / "assembly.py", "--arm", "acquire_count", "release_count"]
    assembly = subprocess.run(script, capture_output=True, text=True, check=True, env=environment()).stdout
    assert re.findall(r"\b(ldar|stlr|ldr|str)\s+x\d+, \[x0\]", assembly) == ["ldar", "stlr"]


def test_python_never_touches_a_count_plainly(tmp_path, monkeypatch):
    show = OfflineHost("nodes: {}\n")
    audio, client = noise(0.1).astype(np.float32), show.session.client
    soundfile.write(tmp_path / "in.wav", audio, RATE, "FLOAT")
    plain = property(lambda _: pytest.fail("a plain load"), lambda *_: pytest.fail("a plain store"))
    monkeypatch.setattr(Counter, "count", plain)
    monkeypatch.setattr(Engine, "frame", plain)
    file, tap, has_arrived = (
        FileInput(tmp_path / "in.wav"),
        Tap(client.engine, client.engine.input, RATE),
        lambda: client.is_taken,
    )
    client.set(client.engine.hush, 1.0)
    Playback(client.engine, file, RATE)
    file.close()
    assert not has_arrived()
    client.render(np.zeros((len(audio), 1), np.float32), np.empty((len(audio), 1), np.float32), 128)
    assert has_arrived()
    np.testing.assert_array_equal(tap.since(0)[0][:, 0], audio)
    np.testing.assert_array_equal(tap.latest(100)[:, 0], audio[-100:])
