"""A second rtfd and FluidSynth, kept in tune through a real JACK server."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

import rtfd
from tests.support.jack import wait_until
from tests.support.jack_clients import Controller, Tap
from tests.support.program import Running
from tests.support.strings import cents, partial
from tests.support.synth import Synth, write_sine_font

CHANGES = [
    ({}, 50, 220),
    ({}, 70, 440 * 2 ** (1 / 19)),
    ({"tuning.temperament": "just", "tuning.root": "A"}, 73, 550),
    ({"tuning.a4": "415 Hz"}, 64, 415 * 3 / 4),
]


def retuner(port, way):
    return rtfd.Host(rtfd.loads(f"tuning: {{edo: 19}}\nnodes: {{}}\nmidi_out: [{{port: '{port}', tuning: {way}}}]"))


def errors(host, tap, send):
    """In cents. Each change comes while its note sounds."""
    found = []
    for values, key, hertz in CHANGES:
        send([0x90, key, 100])
        tap.capture(0.05)
        for address, value in values.items():
            host.set(address, value)
        tap.capture(0.3)
        found.append(round(float(cents(partial(tap.capture(0.2)[:, 0], hertz)[0], hertz)), 3))
        send([0x80, key, 0])
    return np.array(found)


@pytest.mark.parametrize("way", ["mts", "mpe"])
def test_a_second_rtfd_plays_the_firsts_tuning(jack_server, tmp_path, way, record_property):
    (tmp_path / "second.yaml").write_text("nodes: {tone: {type: drone, brightness: 0%, fade: 20 ms, latch: false}}")
    keys = Controller(jack_server, "keys")
    with Running("run", tmp_path / "second.yaml"):
        tap = Tap(jack_server).connect()
        with retuner("midi_in", way) as host:
            found = errors(host, tap, host.send_midi if way == "mpe" else keys.send)
    record_property("cents", found.tolist())
    assert np.abs(found).max() < 0.1


@contextmanager
def fluidsynth(folder):
    if not shutil.which("fluidsynth") and "CI" not in os.environ:
        pytest.skip("FluidSynth is not installed")
    write_sine_font(folder / "sine.sf2")
    command = ["fluidsynth", "-a", "jack", "-m", "jack", "-j", "-R0", "-C0", "-r", "48000", "-f", os.devnull]
    with subprocess.Popen([*command, folder / "sine.sf2"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL):
        yield  # It quits when its input is closed.


def test_fluidsynth_follows_mts(jack_server, tmp_path, record_property):
    keys = Controller(jack_server, "keys")
    with fluidsynth(tmp_path):
        tap = Tap(jack_server, "fluidsynth-midi").connect()
        keys.send_to(wait_until(lambda: tap.ports("^fluidsynth", is_midi=True))[0])
        with retuner("fluidsynth", "mts") as host:
            found = errors(host, tap, keys.send)
    record_property("cents", found.tolist())
    assert np.abs(found).max() < 1  # It plays whole cents.


def test_a_synth_that_is_plugged_in_later_and_echoes_is_set_up_once(jack_server):
    with retuner("synth", "mpe") as host:
        port = Controller(jack_server, "synth", echo=True)

        def heard():
            synth = Synth()
            for _, data in port.heard:
                synth.take(data)
            return synth

        wait_until(lambda: heard().ranges[15] == 12)
        host.send_midi([0x90, 50, 100])
        wait_until(lambda: heard().notes)
        Tap(jack_server).capture(0.3)
        assert heard().pitches == [57]
    wait_until(lambda: not heard().notes, "the held note to end with the host", 2)
