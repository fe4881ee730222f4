"""A start compiles what its show needs, and the rest while it plays."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import rtfd
from rtfd.dsp.readers.thiran import read_thiran
from rtfd.native import cache, loader
from tests.support.caches import cache_without
from tests.support.jack import wait_until
from tests.support.jack_clients import Tap
from tests.support.program import COMMAND, Running, environment

HALF = "nodes: {g: {type: gain, level: 50%}}"
SET = "{setlist: [plain.yaml, rich.yaml], after: tape-echo}"
RICH = """
nodes:
  f: {type: flanger}
  s: {type: string}
snapshots: {other: {f.reader: thiran3}}
midi: [{cc: 20, to: f.reader, range: [newton3, sinc8], switch: toggle}]
midi_out: [{clock: true}]
"""


def compilers_of(process):
    found = []
    for task in Path(f"/proc/{process.pid}/task").iterdir():
        with suppress(OSError):
            children = (task / "children").read_text().split()
            found += [int(it) for it in children if b"native.compiler" in Path(f"/proc/{it}/cmdline").read_bytes()]
    return found


def has_ended(number):
    try:
        return Path(f"/proc/{number}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


def idle_compiler_of(process):
    def find():
        return [it for it in compilers_of(process) if os.sched_getscheduler(it) == os.SCHED_IDLE]

    return wait_until(find, "a compiler at the lowest priority")[0]


def test_all_that_a_set_can_come_to_is_asked_for_at_once(jack_server, tmp_path):
    """Whatever is loaded without having been asked for would have cost a compiler of its own, perhaps on stage."""
    for name, text in {"set": SET, "plain": HALF, "rich": RICH}.items():
        (tmp_path / f"{name}.yaml").write_text(text)
    program = """if True:
        import rtfd, time
        from rtfd.native import loader
        require, asked = loader.require, []
        def note(functions):
            require(functions)
            asked.append(set(loader._compiled))
        loader.require = note
        with rtfd.Host("set.yaml") as host:
            host.send_midi([0xC0, 1])
            host.send_midi([0xB0, 20, 127])
            host.set("host.snapshot", "other")
            host.set("host.panic")
            assert "thiran" in host.get("f.reader")
        print(sorted(set(loader._loaded) - asked[0]), sorted(it for it in asked[0] if ".nodes." in it))
    """
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment(), capture_output=True)
    late, nodes = done.stdout.decode().partition("] ")[::2]
    assert late == "[", done.stderr.decode()
    assert "string" in nodes
    assert "leslie" not in nodes


def test_it_sounds_first_and_an_edit_goes_ahead_of_the_rest(start_jack, tmp_path):
    server, patch = start_jack(), tmp_path / "patch.yaml"
    edit, rest = cache_without(tmp_path, "routing.gain.", "routing.pan.")
    patch.write_text("{nodes: {}, out: input}")
    with Running("run", patch, env={"RTFD_CACHE_DIR": tmp_path}) as running:
        idle = idle_compiler_of(running.process)
        os.kill(idle, signal.SIGSTOP)  # as on a computer that has no time to spare
        tap = Tap(server).connect()
        assert "Compiling" not in running.said
        patch.write_text(HALF)
        running.wait_for("Compiling a part of the audio code first")
        levels = []
        wait_until(lambda: levels.append(tap.play(np.full(4800, 0.5))[2400:, 0]) or levels[-1].max() < 0.26, "it", 120)
        assert np.min(levels) == pytest.approx(0.25, abs=0.01)
        assert (edit.exists(), rest.exists()) == (True, False)
        os.kill(idle, signal.SIGCONT)
        with suppress(PermissionError):  # Other tests may leave it no time.
            os.sched_setscheduler(idle, os.SCHED_OTHER, os.sched_param(0))
            os.setpriority(os.PRIO_PROCESS, idle, 0)
        running.wait_for("All the audio code is compiled")
        assert rest.exists()
        assert compilers_of(running.process) == []


def test_the_controls_work_while_a_change_waits_for_the_compiler(jack_server, monkeypatch):
    is_waiting, may_go_on, require = threading.Event(), threading.Event(), loader.require

    def slowly(functions):
        is_waiting.set()
        assert may_go_on.wait(30)
        require(functions)

    thiran = loader.routine(read_thiran)
    with rtfd.Host("flanger") as host:
        monkeypatch.setattr(loader, "require", slowly)
        monkeypatch.setattr(loader, "_link", lambda *_: thiran.address)  # A name can be linked only once.
        monkeypatch.delitem(loader._loaded, cache.symbol(read_thiran))
        change = threading.Thread(target=host.set, args=["jet.reader", "{type: thiran, order: 2, prototype: 11}"])
        change.start()
        assert is_waiting.wait(30)
        host.set("host.level", "-3 dB")
        assert (host.get("host.level"), change.is_alive()) == ("-3 dB", True)
        may_go_on.set()
        change.join()
        assert "thiran" in host.get("jet.reader")


def test_ctrl_c_ends_the_compiler_of_the_rest(jack_server, tmp_path):
    cache_without(tmp_path, "delays.")
    with Running("run", "flanger", env={"RTFD_CACHE_DIR": tmp_path}) as running:
        idle = idle_compiler_of(running.process)
        os.kill(idle, signal.SIGSTOP)  # so that it cannot end by itself
    wait_until(lambda: has_ended(idle), "it to end")
    assert not list(tmp_path.glob("rtfd/.*"))


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_no_compiler_outlives_a_first_start(tmp_path, how):
    variables = environment(RTFD_CACHE_DIR=tmp_path)
    with subprocess.Popen([*COMMAND, "compile"], env=variables, stderr=subprocess.PIPE, text=True) as process:
        compiler = wait_until(lambda: compilers_of(process), "a compiler")[0]
        wait_until(lambda: "llvmlite" in Path(f"/proc/{compiler}/maps").read_text(), "it to begin")
        process.send_signal(signal.Signals[how])
        assert "Traceback" not in process.stderr.read()
    wait_until(lambda: has_ended(compiler), "it to end", 5)
    assert not list(tmp_path.glob("rtfd/.*"))
