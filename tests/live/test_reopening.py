"""A host under another name, and one that goes on with other channels or at another rate."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import rtfd
from rtfd.common.errors import DeviceError, InputError
from rtfd.live.session import LiveSession, Options
from rtfd.params.parameter import written_form
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap

SONG = """
nodes:
  echo: {type: delay, time: 5 ms, feedback: 0, mix: 100%}
snapshots:
  far: {echo.time: 20 ms}
midi:
  - {cc: 11, to: echo.time, range: [10 ms, 30 ms]}
"""


def echo_after(tap):
    return int(np.abs(tap.play(np.eye(1, 4000)[0] * 0.5)[:, 0]).argmax())


def test_the_song_its_values_and_its_midi_outlast_a_move(start_jack, tmp_path):
    (tmp_path / "one.yaml").write_text("nodes: {}")
    (tmp_path / "two.yaml").write_text(SONG)
    (tmp_path / "set.yaml").write_text("setlist: [one.yaml, two.yaml]")
    server = start_jack(synchronous=False, period=1024)
    with closing(LiveSession(rtfd.load(tmp_path / "set.yaml"), Options(settings=["host.input_level=-1dB"]))) as live:
        live.start()
        live.select(1)
        live.recall("far")
        live.set("host.level", "-6 dB")
        live.set("tempo", 77)
        before = live.state
        server.rate = 96000
        server.restart()
        wait_until(lambda: live.rate == 96000 and live.supervisor.state == "playing")
        assert (live.state.index, live.state.snapshot, live.state.values) == (1, "far", before.values)
        tap = Tap(server).connect()
        wait_until(lambda: echo_after(tap) == 1920, "an echo after 20 ms")

        wait_until(lambda: tap.ports("rtfd-midi:midi_in"))
        by_hand, frames = MidiSender(server, to="rtfd-midi:midi_in"), live.stats.frames
        with pytest.raises(DeviceError, match="called 'usb'"):
            live.reopen(replace(live.options, device="usb"))
        assert live.supervisor.state == "playing"
        live.reopen(replace(live.options, in_channels=[2]))
        assert tap.ports("^rtfd:in") == ["rtfd:in_0", "rtfd:in_1"]
        assert live.state.values == before.values
        assert live.stats.frames >= frames
        by_hand.send([0xB0, 11, 127])
        wait_until(lambda: written_form(live.get("echo.time")) == "30 ms")


def test_an_insert_has_its_own_name_and_is_connected_to_nothing(jack_server):
    MidiSender(jack_server)
    tap = Tap(jack_server, "guitar")
    with rtfd.Host(rtfd.loads(SONG), name="guitar", connect=False) as host:
        assert sorted(tap.ports("guitar")) == ["guitar-midi:midi_in", "guitar:in_0", "guitar:out_0", "guitar:out_1"]
        assert not any(map(tap.connections, tap.ports("guitar")))
        tap.connect(is_wired=False)
        wait_until(lambda: echo_after(tap) == 240, "an echo after 5 ms")
        MidiSender(jack_server, to="guitar-midi:midi_in").send([0xB0, 11, 0])
        wait_until(lambda: host.get("echo.time") == "10 ms")


@pytest.mark.parametrize("name", ["", " ", "a:b", "a/b", "a\nb", "é" * 25, 5])
def test_a_name_that_jack_cannot_take_is_refused(name):
    with pytest.raises(InputError, match="name"):
        rtfd.Host("delay", name=name)
