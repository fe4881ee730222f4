"""The looper on a real JACK server."""

import logging
from contextlib import closing

import numpy as np
import soundfile

import rtfd
from rtfd.cli.status import status_line
from rtfd.live.session import LiveSession, Options
from tests.support.jack import wait_until
from tests.support.jack_clients import Tap
from tests.support.signals import gain_at, sine


def test_a_loop_outlasts_its_device_and_is_saved_from_a_switch(start_jack, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "rtfd")
    server = start_jack(synchronous=False, period=2048)
    with closing(LiveSession(rtfd.load("looper"), Options(midi_ports=None))) as live:

        def shows(words):
            wait_until(lambda: words in status_line(live, (0, 0)).split(" | "), words)

        live.start()
        tap = Tap(server).connect()
        shows("loop EMPTY")
        live.set("loop.press")
        shows("loop RECORDING")
        tap.play(sine(440, 1, level=0.25))
        live.set("loop.press")
        shows("loop PLAYING")
        server.restart()
        shows("loop STOPPED")
        tap = Tap(server).connect()
        assert not tap.capture(0.2).any()
        live.set("loop.press")
        wait_until(lambda: gain_at(tap.capture(0.2)[:, 0], 440) > 0.2, "the loop")
        live.send_midi(bytes([0xB0, 83, 127]))
        wait_until(lambda: f"Saved the loop to {tmp_path / 'loop.wav'}" in caplog.text, "the file")
        live.set("loop.save")
    first, second = (soundfile.read(tmp_path / name)[0] for name in ("loop.wav", "loop-2.wav"))
    assert np.abs(first).max() > 0.24
    np.testing.assert_array_equal(first, second)
