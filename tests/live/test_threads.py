"""A live host that is used from several threads, and from a program that goes its own way."""

import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from types import SimpleNamespace

import pytest
import soundfile
from pythonosc.udp_client import SimpleUDPClient

import rtfd
from rtfd.cli.status import opening_line
from rtfd.graph.graph import Graph
from rtfd.live import show_files
from rtfd.live.session import LiveSession, Options
from rtfd.live.supervisor import DeviceSupervisor
from rtfd.panel.commands import Commands
from rtfd.session import revision, session
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap
from tests.support.sessions import set_list
from tests.support.signals import RATE, sine

SONG = """nodes:
  echo: {type: delay, time: 300 ms}
  trim: {type: gain}
midi:
  - {cc: 7, to: trim.level, range: [-9 dB, -3 dB]}
"""
PATIENCE = 10  # seconds that a correct host never uses up


class Gate:
    """Holds up every call of a function until it is opened."""

    def __init__(self, monkeypatch, owner, name):
        self.reached, self.opened, self.was_forced = threading.Event(), threading.Event(), False
        function = getattr(owner, name)

        def held(*arguments, **options):
            self.reached.set()
            self.was_forced |= not self.opened.wait(PATIENCE)
            self.opened.set()
            return function(*arguments, **options)

        monkeypatch.setattr(owner, name, held)


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def host_threads():
    return [it.name for it in threading.enumerate() if it.name.startswith("rtfd ") and "watch" in it.name]


@pytest.mark.parametrize(
    ("cause", "owner", "slow"),
    [
        *((cause, Graph, "build") for cause in ("edit", "learn", "save", "set", "osc")),
        *((cause, revision, "describe_nodes") for cause in ("edit", "set")),
        ("edit", show_files, "load"),
        ("reader", session, "build_reader"),
    ],
)
def test_a_pedal_works_while_something_is_being_built(jack_server, tmp_path, monkeypatch, cause, owner, slow):
    pedal, port, song = MidiSender(jack_server), free_port(), tmp_path / "song0.yaml"
    with (
        rtfd.Host(set_list(tmp_path, SONG, SONG), midi_ports=["pedal"], osc=port) as host,
        ThreadPoolExecutor() as other,
    ):
        act, is_done = {
            "edit": (lambda: song.write_text(SONG.replace("300 ms", "3 s")), lambda: host.get("echo.time") == "3 s"),
            "learn": (lambda: (host.learn("echo.mix"), pedal.send([0xB0, 1, 9])), lambda: "mix" in song.read_text()),
            "save": (lambda: (host.set("tempo", 90), host.save()), lambda: "90 BPM" in song.read_text()),
            "set": (lambda: host.set("echo.time", "3 s"), lambda: host.get("echo.time") == "3 s"),
            "reader": (lambda: host.set("echo.reader", "sinc8"), lambda: host.get("echo.reader") == "sinc8"),
            "osc": (
                lambda: SimpleUDPClient("127.0.0.1", port).send_message("/echo/time", "3 s"),
                lambda: host.get("echo.time") == "3 s",
            ),
        }[cause]
        gate = Gate(monkeypatch, owner, slow)
        acting = other.submit(act)
        assert gate.reached.wait(PATIENCE)
        pedal.send([0xB0, 7, 127])
        wait_until(lambda: host.get("trim.level") == "-3 dB")
        gate.opened.set()
        acting.result()
        wait_until(is_done)
        assert (gate.was_forced, host.get("trim.level")) == (False, "-3 dB")


def test_the_panel_goes_on_while_it_builds_and_keeps_each_knobs_order(jack_server, monkeypatch):
    live, page = LiveSession(rtfd.loads(SONG), Options()), SimpleNamespace(post=pytest.fail)
    commands, gate = Commands(live), Gate(monkeypatch, Graph, "build")
    try:
        for address, value in (
            ("echo.time", "3 s"),
            ("echo.time", "1 s"),
            ("host.mute", "on"),
            ("echo.max_time", "5 s"),
        ):
            commands.run(page, json.dumps({"do": "set", "address": address, "value": value}))
        assert (live.get("host.mute"), gate.was_forced) == (True, False)
        gate.opened.set()
        wait_until(lambda: live.get("echo.max_time"))
        assert str(live.get("echo.time")) == "1 s"
    finally:
        commands.close()
        live.close()


@pytest.mark.parametrize("second", ["start", "close"])
def test_a_host_that_is_starting_can_be_started_or_closed_by_another_thread(jack_server, monkeypatch, second):
    host, gate = rtfd.Host("delay"), Gate(monkeypatch, DeviceSupervisor, "open")
    with ThreadPoolExecutor() as threads:
        calls = [threads.submit(host.start)]
        assert gate.reached.wait(PATIENCE)
        calls.append(threads.submit(getattr(host, second)))
        wait(calls, timeout=0.3)  # It gets as far as it can.
        gate.opened.set()
        assert [it.result() for it in calls] == [None, None]
    if second == "start":
        host.close()
    wait_until(lambda: not host_threads() and not Tap(jack_server).ports("^rtfd"), "nothing to be left", PATIENCE)


def test_a_second_close_does_not_cut_the_fade_of_the_first(jack_server, tmp_path):
    soundfile.write(tmp_path / "in.wav", sine(220, 30), RATE)
    host = rtfd.Host(rtfd.loads("nodes: {}"), input=tmp_path / "in.wav", record=tmp_path / "take.wav")
    host.start()
    wait_until(lambda: host.stats.frames > RATE / 4)
    with ThreadPoolExecutor() as threads:
        assert [it.result() for it in [threads.submit(host.close) for _ in range(2)]] == [None, None]
    assert abs(soundfile.read(tmp_path / "take.wav")[0][-64:]).max() < 1e-4


@pytest.mark.parametrize("name", ["song0.yaml", "set.yaml"])
def test_a_host_keeps_to_its_own_files_when_the_program_changes_folder(
    jack_server, tmp_path, monkeypatch, caplog, name
):
    text = "tuning: {scale: it.scl}\n" + SONG
    mine, other = tmp_path / "mine", tmp_path / "other"
    for folder in (mine, other):
        folder.mkdir()
        set_list(folder, text)
        (folder / "it.scl").write_text("Two\n2\n3/2\n2/1\n")
    monkeypatch.chdir(mine)
    host = rtfd.Host(name, record="take.wav")
    patch = rtfd.load(name)
    monkeypatch.chdir(other)
    before = {it: it.read_bytes() for it in other.iterdir()}
    with host:
        host.set("echo.time", "1 s")
        assert host.save() == mine / "song0.yaml"
    with rtfd.Host(patch) as host:
        (mine / "it.scl").write_text("Two\n2\nthree\n2/1\n")
        wait_until(lambda: "was not loaded" in caplog.text)
        (mine / "it.scl").write_text("Two\n2\n5/4\n2/1\n")
        host.learn("host.level")
        host.send_midi([0xB0, 1, 9])
        wait_until(lambda: "host.level" in (mine / name).read_text())
    assert "time: 1 s" in (mine / "song0.yaml").read_text()
    assert soundfile.info(mine / "take.wav").frames
    assert {it: it.read_bytes() for it in other.iterdir()} == before


def test_a_patchs_latency_is_stated_and_counted(jack_server):
    live = LiveSession(rtfd.loads("nodes: {a: {type: drive}, b: {type: drive}}"), Options())
    try:
        live.start()
        assert opening_line(live).endswith(" The patch adds 1.29 ms of latency.")
        assert live.stats.latency == pytest.approx(live.supervisor.latency + 62 / 48000)
    finally:
        live.close()
