import subprocess
import sys
from contextlib import ExitStack

import pytest

from rtfd.devices import jack_turns
from tests.support.data import ROOT

OPENER = """
import sys
from rtfd.devices.jack_watch import JackWatch, load_jack
for _ in sys.stdin:
    print(flush=True)
    input()
    JackWatch(load_jack(), "twin").close()
"""


def test_clients_of_one_name_can_be_opened_at_one_moment_on_two_servers(start_jack):
    with ExitStack() as stack:
        options = {"cwd": ROOT, "text": True, "bufsize": 1, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        openers = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", OPENER], env=start_jack().env, **options))
            for _ in range(2)
        ]
        for _ in range(12):
            for it in openers:
                print(file=it.stdin)
                assert it.stdout.readline()
            for it in openers:
                print(file=it.stdin)
    assert [it.returncode for it in openers] == [0, 0]


@pytest.mark.parametrize("folder", [".", "missing"])
def test_a_turn_that_never_ends_or_cannot_be_had_stops_nobody(monkeypatch, tmp_path, folder):
    monkeypatch.setattr(jack_turns, "_SOCKETS", tmp_path / folder)
    monkeypatch.setattr(jack_turns, "_PATIENCE_SECONDS", 0.02)
    with pytest.raises(OSError, match="its own"), jack_turns.turn_to_open(), jack_turns.turn_to_open():
        raise OSError("its own")
