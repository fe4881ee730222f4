import sys
import time

import numpy as np
import pytest

from rtfd.common.errors import DeviceError
from rtfd.devices.midi_ports import MidiInputs, list_midi_ports
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender


def listen(server, *names):
    inputs = MidiInputs(names)
    server.clients.append(inputs)
    time.sleep(0.05)
    return inputs


def receive_until(inputs, last):
    events = []
    wait_until(lambda: events.extend(inputs.poll()) or bytes(last) in [event[2] for event in events], last)
    time.sleep(0.05)
    return events + inputs.poll()


@pytest.mark.parametrize("has_rtmidi", [True, False])
def test_no_midi_is_a_notice_unless_a_port_was_named(monkeypatch, capfd, has_rtmidi):
    if has_rtmidi:
        pytest.importorskip("rtmidi")
    else:
        monkeypatch.setitem(sys.modules, "rtmidi", None)
    cause = "no MIDI system" if has_rtmidi else "pip install python-rtmidi"
    inputs = MidiInputs([])
    assert cause in inputs.notices[0]
    assert inputs.poll() == inputs.refresh() == inputs.connected == list_midi_ports() == []
    inputs.close()
    with pytest.raises(DeviceError, match=f"'pedal'.*{cause}"):
        MidiInputs(["pedal"])
    assert capfd.readouterr().err == ""


def test_only_named_ports_are_heard_with_sysex_and_clock(jack_server):
    pedal, keys = MidiSender(jack_server, "pedal"), MidiSender(jack_server, "keys")
    assert list_midi_ports() == ["pedal:out", "keys:out"]
    with pytest.raises(DeviceError, match=r"(?s)'drums'.*pedal:out.*keys:out"):
        MidiInputs(["drums"])
    inputs = listen(jack_server, "PEDAL")
    messages = [b"\xf0\x7e\x7f\x09\x01\xf7", b"\xf8", b"\xb0\x01\x02"]
    keys.send([0x90, 60, 1])
    pedal.send(*messages)
    assert [(port, data) for port, _, data in receive_until(inputs, messages[-1])] == [
        ("pedal:out", message) for message in messages
    ]


def test_a_controller_comes_goes_and_comes_back(jack_server):
    MidiSender(jack_server, "Midi Through")
    inputs = listen(jack_server)
    pedal = MidiSender(jack_server)
    assert wait_until(inputs.refresh) == [("pedal:out", True)]
    time.sleep(0.05)
    pedal.send([0x90, 60, 100], [0xB0, 7, 9])
    pedal.close()
    assert wait_until(inputs.refresh) == [("pedal:out", False)]
    assert [event[2] for event in inputs.poll()] == [bytes([0xB0, 7, 9])]
    assert inputs.connected == []

    pedal = MidiSender(jack_server)
    assert wait_until(inputs.refresh) == [("pedal:out", True)]
    pedal.close()
    pedal = MidiSender(jack_server)  # It is back before anyone has looked.
    assert wait_until(inputs.refresh) == [("pedal:out", False), ("pedal:out", True)]
    time.sleep(0.05)
    pedal.send([0xC0, 1])
    assert len(receive_until(inputs, [0xC0, 1])) == 1


@pytest.mark.parametrize("also_listened_to", [False, True])
def test_a_sender_to_our_own_port_is_heard_once(jack_server, also_listened_to):
    inputs = listen(jack_server)
    pedal = MidiSender(jack_server, to="rtfd-midi:midi_in")
    if also_listened_to:
        wait_until(inputs.refresh)
        time.sleep(0.05)
    messages = [b"\xb0\x50\x7f", b"\xb0\x50\x7f", b"\xb0\x50\x00"]
    pedal.send(*messages)
    assert [event[2] for event in receive_until(inputs, messages[-1])] == messages


def test_a_flood_during_a_stall_keeps_its_order_and_its_times(jack_server):
    pedal = MidiSender(jack_server)
    inputs = listen(jack_server)
    messages = [bytes([0xB0 | number >> 14, number >> 7 & 127, number & 127]) for number in range(30_000)]
    before = time.monotonic()
    for start in range(0, len(messages), 300):
        pedal.send(*messages[start : start + 300])
        time.sleep(0.02)
    events = receive_until(inputs, messages[-1])
    assert [event[2] for event in events] == messages
    times = np.array([event[1] for event in events])
    assert before - 0.1 < times[0] < times[-1] - 1.5 < time.monotonic()
