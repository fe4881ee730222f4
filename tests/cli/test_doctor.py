"""`rtfd doctor` against real servers, and against none."""

import re
import subprocess

import numpy as np
import pytest

from tests.support.jack import without_devices
from tests.support.jack_clients import Controller
from tests.support.program import run_rtfd
from tests.support.signals import decibels, noise, rms


class Cable:
    """A JACK client that gives back on its second output what its first input gets, later, with hiss and hum."""

    def __init__(self, server, delay, gain):

        self.client = client = server.open_client("cable")
        ins, outs = (
            [ports.register(f"{name}_{it}") for it in (1, 2)]
            for ports, name in ((client.inports, "in"), (client.outports, "out"))
        )
        self.heard, self.frames = np.zeros(60 * server.rate, np.float32), 0
        hiss = noise(1.1, server.rate, level=0.002) + 0.01 * np.sin(
            np.arange(round(1.1 * server.rate)) * 100 * np.pi / server.rate
        )

        @client.set_process_callback
        def _(frames):
            start, self.frames = self.frames, self.frames + frames
            self.heard[start + delay : start + delay + frames] = ins[0].get_array()
            outs[0].get_array()[:] = hiss[start % server.rate :][:frames]
            outs[1].get_array()[:] = outs[0].get_array() + gain * self.heard[start : start + frames]

        client.activate()
        server.clients.append(client)


def doctor(*arguments, **options):
    return run_rtfd("doctor", *arguments, stdin=subprocess.DEVNULL, **options).stdout


@pytest.mark.parametrize(("rate", "delay", "gain"), [(44100, 1237, -20.0)])
def test_it_finds_a_delay_to_the_sample_and_cannot_howl(start_jack, rate, delay, gain):
    server = start_jack(rate=rate, period=1024)
    cable = Cable(server, delay, gain)
    Controller(server)
    said = doctor("--device", "cable", "--loopback")
    # JACK gives a loop of clients a period of its own.
    assert float(re.search(r"Round trip: (\S+) samples", said)[1]) == pytest.approx(delay + 1024, abs=0.1)
    assert f"That is {delay}.0 samples more than the driver reports" in said
    assert "input 2, at 26.0 dB, inverted" in said
    assert "pedal:out" in said
    assert "1024 frames, which is the server's period" in said
    assert said.endswith("rtfd run flanger --device cable\n")
    first, last = np.flatnonzero(cable.heard)[[0, -1]]
    assert first > 2 * rate  # The trial of the block size is silent.
    assert decibels(rms(cable.heard[first:last])) == pytest.approx(-36, abs=0.5)


def test_it_says_when_there_is_no_cable(start_jack):
    start_jack(period=1024)
    said = doctor("--loopback", status=1)
    assert "There is no cable" in said
    assert " samples" not in said
    assert re.search(r"latency of \d+ ms.*-p 128|drops out.*-p 2048", said)


def test_it_tries_block_sizes_where_there_is_a_choice_and_misses_a_microphone(start_pipewire):
    said = doctor(env=start_pipewire(sources=()).env)
    assert re.search(r"\n  64 frames: \d+ xruns", said)
    assert "would howl" in said
    assert "rtfd run string" in said


@without_devices
def test_with_no_device_it_says_so_and_still_reports_the_rest():
    said = doctor("--loopback", status=1)
    assert all(it in said for it in ("Cache: ", "MIDI ports:\n  none", "No audio device was found", "no MIDI system"))
    assert "rtfd run" not in said


@without_devices
def test_with_no_portaudio_it_gives_the_cure(tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    assert "libportaudio2" in doctor(status=1, cwd=tmp_path)
