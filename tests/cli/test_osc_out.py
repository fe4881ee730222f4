"""The mirror over OSC, heard on loopback sockets and read by python-osc."""

import socket
import threading
import time
from contextlib import suppress

import pytest
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

import rtfd
from rtfd.devices.osc import Message
from rtfd.live.osc_echoes import Echoes
from rtfd.nodes import node_types
from tests.support.jack import wait_until
from tests.support.program import Running, run_rtfd
from tests.support.sessions import set_list

SONG = """nodes: {echo: {type: delay, time: 1/8, mix: 25%}}
midi: [{cc: 11, to: echo.mix}]
snapshots: {wet: {echo.mix: 100%}}
"""


class Surface:
    """With a `lag`, it sends everything back to `reply_to` that much later."""

    def __init__(self, host="127.0.0.1", port=0):
        self.heard, self.lag, self.reply_to = [], None, None
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind((host, port))
        self.socket.settimeout(0.005)
        self.port = self.socket.getsockname()[1]
        self.is_open, self.thread = True, threading.Thread(target=self._listen)
        self.thread.start()

    def send(self, path, argument):
        builder = OscMessageBuilder(path)
        builder.add_arg(argument)
        self.socket.sendto(builder.build().dgram, ("127.0.0.1", self.reply_to))

    def expect(self, wanted):
        wait_until(
            lambda: {it: dict(self.heard).get(it) for it in wanted} == pytest.approx(wanted, abs=1e-5), wanted, 10
        )

    def _listen(self):
        due = []
        while self.is_open:
            with suppress(TimeoutError):
                message = OscMessage(packet := self.socket.recv(4096))
                self.heard.append((message.address, *message.params))
                due += [] if self.lag is None else [(time.monotonic() + self.lag, packet)]
            while due and due[0][0] <= time.monotonic():
                self.socket.sendto(due.pop(0)[1], ("127.0.0.1", self.reply_to))
        self.socket.close()


@pytest.fixture
def surfaces():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        free, made = probe.getsockname()[1], [Surface()]
    made[0].reply_to = free
    yield made
    for it in made:
        it.is_open = False
        it.thread.join()


@pytest.fixture
def surface(surfaces):
    return surfaces[0]


def test_everything_is_sent_at_the_start_and_with_each_song_and_then_only_changes(jack_server, tmp_path, surface):
    with rtfd.Host(set_list(tmp_path, SONG, SONG), osc_out=surface.port) as host:
        start = {"/echo/time": "1/8", "/echo/mix": 0.25, "/echo/mix/normalized": 0.25, "/echo/bypass": 0, "/tempo": 120}
        start |= {"/host/level": "0 dB", "/host/level/normalized": 1, "/host/snapshot": ""}
        surface.expect(start | {"/host/song": "song0", "/host/song/number": 1})
        surface.heard.clear()
        host.send_midi([0xB0, 11, 0])
        surface.expect({"/echo/mix": 0, "/echo/mix/normalized": 0})
        assert len(surface.heard) == 2
        host.set("host.snapshot", "wet")
        surface.expect({"/echo/mix": 1, "/host/snapshot": "wet"})
        surface.heard.clear()
        host.set("host.next")
        surface.expect(start | {"/host/song": "song1", "/host/song/number": 2})
    assert ("/host/mute", 1) not in surface.heard


def test_all_that_is_sent_of_every_node_type_is_taken_back(jack_server, surface):
    nodes = ", ".join(f"a_{kind}: {{type: {kind}}}" for kind in node_types())
    patch = rtfd.loads(f"nodes: {{{nodes}}}").songs[0]
    wanted = {"/" + address.replace(".", "/") for address in patch.written_values()}
    with rtfd.Host(patch, osc_out=surface.port) as host:
        wait_until(lambda: wanted <= dict(surface.heard).keys())
        for path, argument in dict(surface.heard).items():
            if path in wanted and argument != "auto":
                host.set(path[1:].replace("/", "."), f"{argument:.7g}" if isinstance(argument, float) else argument)


@pytest.mark.parametrize("lag", [0, 0.15])
def test_a_surface_that_echoes_neither_fights_a_pedal_nor_starts_a_loop(jack_server, surface, lag):
    surface.lag = lag
    with rtfd.Host(rtfd.loads(SONG), osc=surface.reply_to, osc_out=surface.port) as host:
        surface.expect({"/echo/mix": 0.25})
        host.set("host.snapshot", "wet")
        surface.expect({"/echo/mix": 1})
        surface.heard.clear()
        for step in range(127, 63, -1):
            host.send_midi([0xB0, 11, step])
            time.sleep(0.01)
        time.sleep(1)
        mixes = [it for path, it in surface.heard if path == "/echo/mix"]
        assert mixes == sorted(set(mixes), reverse=True) and mixes[-1] == pytest.approx(64 / 127, abs=0.005)
        for step in range(40):  # Its own fader is echoed too.
            surface.send("/echo/mix/normalized", step / 100)
            time.sleep(0.01)
        surface.expect({"/echo/mix": 0.39})
        surface.heard.clear()
        time.sleep(1)
        assert {path for path, _ in surface.heard} <= {"/echo/mix/normalized"} and len(surface.heard) <= 1
        assert (host.get("echo.time"), host.stats.malformed) == ("1/8", 0)


def test_a_player_who_goes_back_and_forth_is_always_obeyed(jack_server, surface):
    with rtfd.Host(rtfd.loads(SONG), osc=surface.reply_to, osc_out=surface.port):
        surface.expect({"/host/mute": 0})
        for position in (1, 0, 1, 0):
            surface.send("/host/mute", position)
            surface.expect({"/host/mute": position})


def test_only_what_could_be_an_echo_is_held():
    echoes, on, off = Echoes(), Message("/a", (1,), ""), Message("/a", (0.0,), "")
    echoes.note_sent("/a", 0, 10.0)
    echoes.note_sent("/a", 1, 10.1)
    assert [echoes.admits(off, 10.2), echoes.admits(on, 10.3), echoes.overdue(20)] == [False, False, []]
    assert [echoes.admits(off, 10.4), echoes.overdue(10.8), echoes.overdue(11)] == [False, [], [off]]
    assert echoes.admits(on, 11)


def test_another_computer_gets_everything_once_it_has_sent(jack_server, surfaces, surface):
    surfaces.append(tablet := Surface("127.0.0.2", surface.port))
    tablet.reply_to = surface.reply_to
    with Running("run", "delay", "--osc", surface.reply_to, "--osc-out", surface.port):
        surface.expect({"/host/mute": 0})
        assert tablet.heard == []
        tablet.send("/tempo", 96)
        for it in surfaces:
            it.expect({"/tempo": 96, "/host/mute": 0, "/host/song/number": 1})


def test_a_port_that_cannot_be_sent_to_is_refused(jack_server, surface):
    port = surface.reply_to
    assert "itself listens" in run_rtfd("run", "delay", "--osc", port, "--osc-out", port, status=2).stderr
    assert "no OSC port 70000" in run_rtfd("run", "delay", "--osc-out", 70000, status=2).stderr
