"""A host and a controller, joined through a real JACK server."""

import ctypes
import threading

import numpy as np
import pytest

import rtfd
from tests.support.jack import wait_until
from tests.support.jack_clients import Controller, Tap
from tests.support.midi_rig import lead_of
from tests.support.sessions import set_list
from tests.support.signals import RATE

SONG = """
nodes: {boost: {type: gain, bypass: STATE}, echo: {type: echo, mix: 0%}}
midi: [{cc: 80, to: boost.bypass, switch: toggle}, {cc: 11, to: echo.mix, range: [0%, 100%]}]
snapshots: {verse: {}, solo: {echo.mix: 100%}}
"""
SET = "midi: [{cc: 82, to: host.snapshot, snapshot: solo}]\nmidi_out: [{port: pedal, mirror: true}]\n"


def shows(pedal, lamps):
    return wait_until(lambda: {data[1]: data[2] for _, data in pedal.heard} == lamps, lamps, 10)


@pytest.mark.parametrize("echo", [False, True])
def test_the_lamps_are_right_whatever_changes(jack_server, tmp_path, echo):
    songs = [SONG.replace("STATE", "false"), SONG.replace("STATE", "true").replace("mix: 0%", "mix: 25%")]
    pedal = Controller(jack_server, echo=echo)
    with rtfd.Host(set_list(tmp_path, *songs, extra=SET)) as host:
        tap = Tap(jack_server)
        shows(pedal, {80: 0, 11: 0, 82: 0})
        for messages, lamps in [
            ([[0xB0, 80, 127], [0xB0, 80, 0]], {80: 127, 11: 0, 82: 0}),
            ([[0xB0, 80, 127], [0xB0, 80, 0]], {80: 0, 11: 0, 82: 0}),
            ([[0xB0, 82, 127], [0xB0, 82, 0]], {80: 0, 11: 127, 82: 127}),
            ([[0xC0, 1]], {80: 127, 11: 32, 82: 0}),
        ]:
            tap.capture(0.3)  # No foot is quicker.
            pedal.send(*messages)
            shows(pedal, lamps)
        host._live.turn("echo.mix", 1.0)  # as the panel does
        shows(pedal, {80: 127, 11: 127, 82: 0})
        tap.capture(0.3)
        assert len(pedal.heard) == 11
        pedal.close()
        wait_until(lambda: not host._live.midi_ports.connected)
        shows(Controller(jack_server, echo=echo), {80: 127, 11: 127, 82: 0})
        tap.capture(0.3)
        assert (host.get("boost.bypass"), host.get("echo.mix")) == ("true", "100%")


def test_the_clock_that_is_sent_keeps_to_the_servers_frames(jack_server):
    drums = Controller(jack_server, "drums", echo=True)
    with rtfd.Host(rtfd.loads("tempo: 97.3\nnodes: {}\nmidi_out: [{port: drums, clock: true}]")) as host:
        wait_until(lambda: len(drums.heard) > 100)
        assert host.get("tempo") == "97.3 BPM"
    gaps = np.diff([frame for frame, data in drums.heard[3:100] if data == b"\xf8"])
    steady = gaps[np.abs(gaps - RATE * 2.5 / 97.3) < 1]  # An xrun moves the server's frames on, and not the sound.
    assert len(steady) > 0.9 * len(gaps)
    assert steady.mean() == pytest.approx(RATE * 2.5 / 97.3, abs=0.05)


PLAYED = """
nodes:
  shut: {type: gain, level: -120 dB}
  harp: {type: string, decay: 50 ms, release: 5 ms}
  trim: {type: gain, in: input, level: -120 dB}
  echo: {type: echo, in: shut, time: 100 ms}
out: [harp, trim, echo]
midi: [{cc: 11, to: trim.level, range: [-120 dB, 0 dB]}]
"""
SPACING = 14_437  # frames, which share no factor with a period


def delays_under_load(server, path, rounds):
    """For notes and pedals in turn: how much later each begins than in a render of the frames that it was sent at."""
    path.write_text(PLAYED)
    pedal, done = Controller(server), threading.Event()
    steps = [[(0, [0x90, 72, 127]), (480, [0x80, 72, 0])], [(0, [0xB0, 11, 127]), (960, [0xB0, 11, 0])]]
    events = [(SPACING * it + frame, data) for it in range(2 * rounds) for frame, data in steps[it % 2]]
    audio = np.full(SPACING * 2 * rounds + RATE, 0.5, np.float32)

    def disturb():
        wanted = 100
        while not done.wait(0.1):
            if host.get("echo.time") == f"{wanted} ms":  # The last edit has been taken.
                wanted = wanted % 2700 + 900
                path.with_suffix(".new").write_text(PLAYED.replace("100 ms", f"{wanted} ms"))
                path.with_suffix(".new").replace(path)
            ctypes.PyDLL(None).usleep(500_000)

    with rtfd.Host(path) as host:
        live, thread = host._live, threading.Thread(target=disturb)
        tap = Tap(server).connect()
        wait_until(lambda: live.midi_ports.connected)
        lead = lead_of(live.engine, pedal)
        start, heard, times = live.engine.frame, [], set()

        def gather():
            frame = start
            while not done.wait(0.02):
                piece, frame = live.taps.output.since(frame)
                heard.append(piece[:, 0])
                times.add(host.get("echo.time"))

        threads = [thread, threading.Thread(target=gather)]
        pedal.play(events, lead=0.4)
        for it in threads:
            it.start()
        try:
            tap.play(audio)
        finally:
            done.set()
            for it in threads:
                it.join()
    midi = [((frame - lead - start) / RATE, data) for frame, data in pedal.sent]
    wanted = rtfd.render(path, audio, midi=midi)[:, 0]
    sound, firsts = np.concatenate(heard), [round(seconds * RATE) for seconds, _ in midi[::2]]
    onsets = [[np.argmax(np.abs(it[first - 1024 :]) > 0.01) for first in firsts] for it in (sound, wanted)]
    return np.subtract(*onsets), len(times)


def test_notes_and_pedals_keep_their_time_while_python_is_held_and_the_patch_reloads(jack_server, tmp_path):
    delays, versions = delays_under_load(jack_server, tmp_path / "played.yaml", rounds=8)
    assert (len(delays), versions > 1) == (16, True)
    assert 0 <= delays.min() <= delays.max() <= 2 * jack_server.period
    assert np.ptp(delays) <= 1
