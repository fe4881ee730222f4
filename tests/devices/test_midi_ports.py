"""Which ports are joined. Tests that take `system` run on our JACK clients, and again on RtMidi's in the child."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from rtfd.common.errors import DeviceError
from rtfd.devices import midi_ports
from rtfd.devices.midi_ports import MidiPorts, OutputReady, list_midi_ports
from rtfd.engine.messages import MidiLink
from tests.support.data import ROOT
from tests.support.jack import wait_until, without_devices
from tests.support.jack_clients import Controller
from tests.support.midi_rig import Rig, pass_on, use_rtmidi

LAMP = b"\xb0\x50\x7f"


@pytest.fixture(params=["jack", "rtmidi"])
def system(request, start_jack, monkeypatch):
    if request.param == "jack":
        return start_jack()
    use_rtmidi(monkeypatch)
    return start_jack(synchronous=False, period=1024)  # RtMidi waits for the server while its callback needs the GIL.


def data_of(events):
    return [event[-1] for event in events]


def children(pid="self"):
    """The processes that serve RtMidi for this one."""
    found = [it for path in Path(f"/proc/{pid}/task").glob("*/children") for it in path.read_text().split()]
    return [int(it) for it in found if b"rtmidi_child" in Path(f"/proc/{it}/cmdline").read_bytes()]


@pytest.mark.parametrize("has_rtmidi", [True, False])
@without_devices
def test_no_midi_is_a_notice_unless_a_port_was_named(monkeypatch, capfd, has_rtmidi):
    if has_rtmidi:
        pytest.importorskip("rtmidi")
        monkeypatch.setattr(midi_ports, "native_api", lambda: "alsa")  # which the tests' configuration leaves out
    else:
        monkeypatch.setitem(sys.modules, "rtmidi", None)
    cause = "no MIDI system" if has_rtmidi else "pip install python-rtmidi"
    link = MidiLink.new()
    ports = MidiPorts([], link, 48000, len, audio_is_jack=False)
    capfd.readouterr()  # It may have had to compile.
    assert cause in ports.notices[0]
    pass_on(link)
    assert link.inbox.take_all() == ports.refresh([None]) == ports.connected == list_midi_ports() == children() == []
    ports.close()
    with pytest.raises(DeviceError, match=f"'pedal'.*{cause}"):
        MidiPorts(["pedal"], link, 48000, len, audio_is_jack=False)
    assert capfd.readouterr().err == ""


def test_only_named_ports_are_heard_with_sysex_and_clock(system):
    pedal, keys = Controller(system, "pedal"), Controller(system, "keys")
    assert list_midi_ports() == ["pedal:out", "keys:out"]
    with pytest.raises(DeviceError, match=r"(?s)'drums'.*pedal:out.*keys:out"):
        Rig(system, ["drums"])
    rig = Rig(system, ["PEDAL"])
    messages = [bytes([0xF0, *range(128), 0xF7]), b"\xf8", b"\xfe", b"\xb0\x01\x02"]
    keys.send([0x90, 60, 1])
    pedal.send(*messages)
    assert [event[1:] for event in rig.take_until(messages[-1])] == [("pedal:out", message) for message in messages]


def test_jack_needs_no_rtmidi(jack_server, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    pedal, rig = Controller(jack_server), Rig(jack_server)
    pedal.send(LAMP)
    assert data_of(rig.take_until(LAMP)) == [LAMP]
    assert children() == []


def test_a_controller_comes_goes_and_comes_back(system):
    Controller(system, "Midi Through")
    rig = Rig(system)
    for number in range(2):
        pedal = Controller(system)
        assert wait_until(rig.refresh) == [("pedal:out", True)]
        assert rig.ports.connected == ["pedal:out"]
        rig.settle()
        pedal.send([0xC0, number])
        assert rig.take_until([0xC0, number])[number:] == [(rig.heard[-1][0], "pedal:out", bytes([0xC0, number]))]
        pedal.close()
        assert wait_until(rig.refresh) == [("pedal:out", False)]
        assert rig.ports.connected == []


def test_a_controller_that_is_back_before_anyone_has_looked_is_joined_again(jack_server):
    pedal = Controller(jack_server)
    rig = Rig(jack_server, outputs=["pedal"])
    pedal.close()
    pedal = Controller(jack_server)
    time.sleep(0.6)
    assert rig.changes_until(OutputReady(0)) == [("pedal:out", False), ("pedal:out", True), OutputReady(0)]
    rig.settle()
    pedal.send([0xC0, 1])
    assert len(rig.take_until([0xC0, 1])) == 1


def test_a_lost_ports_last_words_leave_no_note_hanging(system):
    pedal, rig = Controller(system), Rig(system, plays=False)
    time.sleep(0.1)
    kept = [b"\x80\x3e\x00", b"\x90\x3f\x00", b"\xb0\x40\x00", b"\xb0\x07\x7f"]
    pedal.send([0x90, 60, 100], [0xB0, 64, 127], *kept)
    pedal.wait()
    time.sleep(0.1)
    pedal.close()
    assert wait_until(rig.refresh) == [("pedal:out", False)]
    pedal = Controller(system)
    assert wait_until(rig.refresh) == [("pedal:out", True)]
    time.sleep(0.1)
    pedal.send([0x90, 61, 100])
    wait_until(lambda: pass_on(rig.link, 77) or b"\x90\x3d\x64" in data_of(rig.take()))
    assert rig.heard == [(77, "pedal:out", message) for message in (*kept, b"\x90\x3d\x64")]


@pytest.mark.parametrize("also_listened_to", [False, True])
def test_a_sender_to_our_own_port_is_heard_once(jack_server, also_listened_to):
    rig = Rig(jack_server)
    pedal = Controller(jack_server).send_to("rtfd:midi_in")
    if also_listened_to:
        wait_until(rig.refresh)
        rig.settle()
    messages = [LAMP, LAMP, b"\xb0\x50\x00"]
    pedal.send(*messages)
    name = "pedal:out" if also_listened_to else "rtfd:midi_in"
    assert [event[1:] for event in rig.take_until(messages[-1])] == [(name, message) for message in messages]


def test_a_message_that_two_systems_carry_is_heard_once(start_jack, monkeypatch):
    use_rtmidi(monkeypatch, beside_jack=True)
    server = start_jack(synchronous=False, period=1024)
    pedal, rig = Controller(server), Rig(server, ["pedal"])
    assert rig.ports.connected == ["pedal:out", "pedal:out #2"]
    messages = [LAMP, LAMP, b"\xb0\x50\x00"]
    pedal.send(*messages)
    assert data_of(rig.take_until(messages[-1])) == messages


def test_an_output_reaches_every_port_that_fits_now_or_later_and_keeps_nothing(system):
    left, drums = Controller(system, "pedal left"), Controller(system, "drums")
    rig = Rig(system, ["drums"], outputs=["pedal", "amp"])
    assert [*rig.first_changes, *rig.refresh()] == [OutputReady(0)]
    assert rig.ports.notices == ["No MIDI output is called 'amp'. It will be used when it is plugged in."]
    rig.send([(rig.engine.frame, 1, b"\xc0\x01"), (rig.engine.frame, 0, b"\xc0\x02")])
    wait_until(lambda: left.heard)
    right = Controller(system, "pedal right")
    assert wait_until(rig.refresh) == [OutputReady(0)]
    amp = Controller(system, "amp")
    assert wait_until(rig.refresh) == [OutputReady(1)]
    rig.send([(rig.engine.frame, 0, LAMP), (rig.engine.frame, 1, b"\xc0\x03")])
    wait_until(lambda: len(left.heard) > 1 and right.heard and amp.heard)
    assert [data_of(it.heard) for it in (left, right, amp, drums)] == [[b"\xc0\x02", LAMP], [LAMP], [b"\xc0\x03"], []]


def test_our_own_ports_are_never_joined_to_each_other(system):
    rig = Rig(system, outputs=[None, "midi", "rtfd"])
    pedal = Controller(system)
    (own,) = pedal.client.get_ports(":midi_out$")
    pedal.listen_to(own.name)
    rig.changes_until(("pedal:out", True))
    rig.refresh()
    rig.send([(rig.engine.frame, number, bytes([0xC0, number])) for number in range(3)])
    wait_until(lambda: pedal.heard)
    rig.settle(8)
    assert (data_of(pedal.heard), rig.take(), rig.ports.connected) == ([b"\xc0\x00"], [], ["pedal:out"])


def test_our_own_ports_are_not_heard_through_a_bridge(jack_server):
    bridge = Controller(jack_server, "a2j").client
    bridge.midi_outports.register("rtfd [129] (capture): midi_out")
    bridge.midi_outports.register("midi_capture_3").set_alias("rtfd:midi/playback_1")
    assert Rig(jack_server).ports.connected == ["a2j:out"]


def test_another_rtfds_output_is_heard_but_not_its_links(jack_server):
    Controller(jack_server)
    first = Rig(jack_server, ["pedal"], outputs=[None, "pedal"], plays=False)
    second = Rig(jack_server)
    assert sorted(second.ports.connected) == ["pedal:out", "rtfd-midi-out:midi_out"]
    first.send([(0, 0, LAMP)])
    pass_on(first.link)
    assert data_of(second.take_until(LAMP)) == [LAMP]


def test_each_new_listener_to_our_own_output_is_announced(jack_server):
    rig = Rig(jack_server, ["rtfd"], outputs=["amp", None])
    for _ in range(2):
        pedal = Controller(jack_server).listen_to("rtfd:midi_out")
        assert wait_until(rig.refresh) == [OutputReady(1)]
        assert rig.refresh() == []
        pedal.close()


def test_a_burst_of_lamps_all_goes_out_even_at_closing(system):
    pedal = Controller(system)
    rig = Rig(system, outputs=["pedal"])
    lamps = [bytes([0xB0 | number >> 7, number & 127, 127]) for number in range(500)]
    rig.send([(rig.engine.frame, 0, lamp) for lamp in lamps])
    rig.settle(1)
    rig.ports.close()
    assert data_of(pedal.heard) == lamps


def test_a_burst_that_outgrows_jacks_buffer_takes_more_cycles(jack_server):
    pedal = Controller(jack_server)
    rig = Rig(jack_server, outputs=["pedal"])
    lamps = [bytes([0xB0, number >> 7, number & 127]) for number in range(8000)]
    lamps.insert(0, bytes([0xF0, *range(128), 0xF7]))
    rig.send([(rig.engine.frame, 0, lamp) for lamp in lamps])
    wait_until(lambda: lamps[-1] in data_of(pedal.heard))
    assert data_of(pedal.heard) == lamps


def test_a_child_that_dies_is_started_again(start_jack, monkeypatch):
    use_rtmidi(monkeypatch)
    server = start_jack(synchronous=False, period=1024)
    pedal, rig = Controller(server), Rig(server, outputs=["pedal"])
    (child,) = children()
    os.kill(child, signal.SIGKILL)
    assert rig.changes_until(OutputReady(0)) == [
        ("rtfd:midi_in", False),
        ("pedal:out", False),
        ("rtfd:midi_in", True),
        ("pedal:out", True),
        OutputReady(0),
    ]
    assert rig.ports.notices == ["The process that serves the MIDI ports has stopped, and is being started again."]
    rig.settle()
    pedal.send(LAMP)
    assert data_of(rig.take_until(LAMP)) == [LAMP]
    rig.close()
    assert children() == []


def test_the_child_ignores_ctrl_c_and_ends_with_its_host(start_jack):
    pytest.importorskip("rtmidi")
    start_jack(synchronous=False)
    program = (
        "import signal, pytest\n"
        "from tests.support.midi_rig import *\n"
        "use_rtmidi(pytest.MonkeyPatch())\n"
        "ports = MidiPorts([], MidiLink.new(), 48000, len, audio_is_jack=True)\n"
        "signal.signal(signal.SIGINT, lambda *_: None)\n"
        "while True: print(ports.refresh([]), ports.notices, flush=True); input()"
    )
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, start_new_session=True, **pipes) as host:
        try:
            host.stdout.readline()
            (child,) = children(host.pid)
            os.killpg(host.pid, signal.SIGINT)
            time.sleep(0.3)
            os.write(host.stdin.fileno(), b"\n")
            assert host.stdout.readline() == b"[] []\n"
        finally:
            host.kill()

    def has_ended():
        try:
            return not Path(f"/proc/{child}/cmdline").read_bytes()
        except OSError:
            return True

    wait_until(has_ended, "the child to end")
