"""The real child process, shared memory and compiled clock, on a stand-in for CoreMIDI and Windows' MIDI."""

import json
import time
from pathlib import Path

import pytest

from rtfd.devices import midi_ports
from rtfd.devices.midi_ports import MidiPorts, OutputReady, PortChange
from rtfd.engine.messages import MidiLink
from tests.support.jack import wait_until
from tests.support.midi_rig import pass_on, put

RATE, BLOCK = 4000, 16000


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "support" / "stand_ins")
    monkeypatch.setenv("STAND_IN_PORTS", str(tmp_path))
    monkeypatch.setattr(midi_ports, "native_api", lambda: "core")
    monkeypatch.setattr(midi_ports, "load_jack", lambda: None)
    (tmp_path / "keys.port").touch()
    link = MidiLink.new()
    ports = MidiPorts([], link, RATE, len, audio_is_jack=False)
    wait_until(lambda: ports.refresh() is not None and ports.connected == ["keys"], "the first port")
    yield ports, link
    ports.close()


def test_a_port_that_comes_or_goes_later_is_seen(rig, tmp_path):
    ports, _ = rig
    (tmp_path / "pedal.port").touch()
    wait_until(lambda: PortChange("pedal", True) in ports.refresh(), "the new port", 10)
    (tmp_path / "keys.port").unlink()
    wait_until(lambda: PortChange("keys", False) in ports.refresh(), "the loss", 10)


def test_the_halves_of_a_14_bit_value_keep_their_times_though_the_timers_are_coarse(rig, tmp_path):
    ports, link = rig
    messages = [[0xB0, number, value] for value in range(4) for number in (7, 39)]
    (tmp_path / "new").write_text(json.dumps(messages))
    (tmp_path / "new").rename(tmp_path / "fader.port")
    wait_until(lambda: ports.refresh() is not None and (tmp_path / "fader.times").exists(), "the fader")
    start = time.perf_counter()
    pass_on(link, 0, BLOCK)  # one long block, which ends now
    end, heard = time.perf_counter(), link.inbox.take_all()
    assert [list(data) for _, _, data in heard] == messages
    for (frame, _, _), (before, after) in zip(heard, json.loads((tmp_path / "fader.times").read_text()), strict=True):
        assert start - after - 2 / RATE <= (BLOCK - frame) / RATE <= end - before + 2 / RATE


def test_an_output_is_sent_its_messages(rig, tmp_path):
    ports, link = rig
    wait_until(lambda: OutputReady(0) in ports.refresh(["keys"]), "the output")
    put(link.outbox, [(0, 0, b"\xb0\x50\x7f"), (1, 0, b"\xf8")])
    pass_on(link, 0, 128)
    got = tmp_path / "keys.got"
    wait_until(lambda: got.exists() and got.read_bytes() == b"\xb0\x50\x7f\xf8", "the messages", 10)
