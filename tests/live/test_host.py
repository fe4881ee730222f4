"""`rtfd.Host` on a real JACK server."""

import ctypes
import itertools
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from pythonosc.udp_client import SimpleUDPClient

import rtfd
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap
from tests.support.sessions import set_list
from tests.support.signals import RATE, click, decibels, impulse, node, noise, rms, sine


def delay_heard(tap):
    tap.capture(0.2)
    return int(np.argmax(np.abs(tap.play(impulse(RATE // 2))[:, 0])))


def test_it_renders_on_while_python_holds_the_gil(start_jack):
    start_jack(period=128, synchronous=False)
    with rtfd.Host("delay", device="system") as host:
        wait_until(lambda: host.stats.frames)
        shares = []
        for _ in range(3):  # The server itself may lose time on a busy machine.
            before = host.stats.frames
            ctypes.PyDLL(None).usleep(500_000)
            shares.append((host.stats.frames - before) / (0.5 * RATE))
        assert max(shares) >= 0.9
        assert 0 < wait_until(lambda: host.stats.load) < 1


def test_set_get_and_send_midi_reach_the_sound(jack_server):
    patch = node("delay", "midi: [{cc: 11, to: it.time, range: [10 ms, 137 ms]}]", time="20 ms")
    with rtfd.Host(patch) as host:
        tap = Tap(jack_server).connect()
        assert delay_heard(tap) == 960
        host.set("IT.time", "350 ms")
        assert (delay_heard(tap), host.get("it.time")) == (16800, "350 ms")
        host.send_midi([0xB0, 11, 40])
        assert delay_heard(tap) == 2400
        with pytest.raises(rtfd.InputError, match="needs a unit"):
            host.set("it.time", 0.5)
        host.send_midi([0xB0, 300])
        assert (delay_heard(tap), host.stats.malformed) == (2400, 1)


def test_the_guard_clamps_and_hides_nan(jack_server, caplog):
    audio = sine(220, 0.5, level=0.9).astype(np.float32)
    audio[[100, 5000]] = np.nan, np.inf
    with rtfd.Host(node("gain", level="6 dB")):
        tap = Tap(jack_server).connect()
        tap.capture(0.2)
        heard = tap.play(audio)
        wait_until(lambda: "clipping" in caplog.text and "NaN" in caplog.text)
    expected = np.clip(np.nan_to_num(audio, posinf=0) * 10 ** (6 / 20), -1, 1)
    np.testing.assert_allclose(heard, np.stack([expected] * 2, axis=1), atol=1e-6)


def test_chosen_channels_are_used_and_the_others_are_silent(start_jack):
    server, audio = start_jack(inputs=4, outputs=4), noise(0.2, channels=3)
    with rtfd.Host(node("gain"), in_channels=[3, 1], out_channels=[4, 2]):
        tap = Tap(server).connect()
        tap.capture(0.2)
        heard = tap.play(audio)
    np.testing.assert_array_equal(heard, np.stack([0 * audio[:, 0], audio[:, 0], 0 * audio[:, 0], audio[:, 2]], axis=1))


def test_osc_sets_values_and_counts_what_is_malformed(jack_server):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with rtfd.Host(node("delay"), osc=port) as host, socket.socket(type=socket.SOCK_DGRAM) as raw:
        tap, client = Tap(jack_server).connect(), SimpleUDPClient("127.0.0.1", port)
        for address, value in [("/it/time", 3.0), ("/no/time", "1 s"), ("/it/mix", float("nan")), ("/it/mix", [])]:
            client.send_message(address, value)
        raw.sendto(b"not osc", ("127.0.0.1", port))
        client.send_message("/it/feedback", 0.7)
        client.send_message("/it/mix/normalized", 0.75)
        client.send_message("/tempo", 150)
        client.send_message("/it/time", "1/8")
        wait_until(lambda: host.get("it.time") == "1/8")
        assert (host.get("it.feedback"), host.get("it.mix"), host.stats.malformed) == ("0.7", "75%", 5)
        assert delay_heard(tap) == 9600


def test_a_file_at_another_rate_is_converted_recorded_and_faded_out(jack_server, tmp_path):
    soundfile.write(tmp_path / "in.wav", sine(220, 20, rate=44100), 44100, "FLOAT")
    with rtfd.Host(node("gain"), input=tmp_path / "in.wav", record=tmp_path / "take.wav") as host:
        wait_until(lambda: host.stats.frames > RATE)
    take, rate = soundfile.read(tmp_path / "take.wav")
    assert (rate, take.shape[1]) == (RATE, 2)
    assert decibels(rms((take[:RATE, 0] - sine(220, 1))[RATE // 4 :]) / rms(sine(220, 1))) < -100
    assert click(take) < -80
    assert np.abs(take[-64:]).max() < 1e-4


def test_a_flood_loses_no_note_off_and_ends_on_the_last_value(jack_server):
    patch = rtfd.loads("""
        nodes: {s: {type: string, decay: 20 s}, g: {type: gain}}
        midi: [{cc: 7, to: g.level, range: [-63.5 dB, 0 dB]}]
    """)
    sender = MidiSender(jack_server)
    with rtfd.Host(patch, midi_ports=["pedal"]) as host:
        tap = Tap(jack_server).connect()
        start = time.monotonic()
        for tick in range(200):  # 10,200 a second for 2 s. After a delay it catches up, at twice that.
            sender.send([0x90, 40 + tick % 40, 100])
            for step in range(100):
                sender.send([0xB0, 7, 64 + (tick + step) % 50])
            sender.send([0x80, 40 + tick % 40, 0])
            time.sleep(max(start + (tick + 1) / 100 - time.monotonic(), 0.005))
        sender.send([0xB0, 7, 125])
        wait_until(lambda: host.get("g.level") == "-1 dB")
        wait_until(lambda: np.abs(tap.capture(0.2)).max() < 1e-4, "silence", 5)


def test_a_clock_through_a_real_port_sets_the_tempo(start_jack):
    sender = MidiSender(start_jack(period=256, synchronous=False))
    with rtfd.Host(node("delay")) as host:
        start = time.monotonic()
        for tick in range(3000):
            time.sleep(max(start + tick * 2.5 / 150 - time.monotonic(), 0))
            sender.send([0xF8])
            if host.get("tempo") == "150 BPM":
                return
        pytest.fail(f"the tempo is {host.get('tempo')}")


def test_songs_change_without_a_gap_however_python_is_held_up(jack_server, tmp_path):
    show, audio = set_list(tmp_path, *["nodes: {a: {type: gain}}"] * 3), noise(1.5)
    with rtfd.Host(show) as host, ThreadPoolExecutor(1) as listener:
        tap = Tap(jack_server).connect()
        tap.capture(0.1)
        heard = listener.submit(tap.play, audio)
        sys.setprofile(lambda *_: time.sleep(0))  # Each change now spans many periods.
        try:
            for song in itertools.takewhile(lambda _: not heard.done(), itertools.cycle([1, 2, 0])):
                host.send_midi([0xC0, song])
        finally:
            sys.setprofile(None)
    np.testing.assert_allclose(heard.result()[:, 0], audio, atol=1e-6)


def test_a_device_that_is_not_there_is_an_error_that_lists_those_that_are(jack_server):
    with pytest.raises(rtfd.DeviceError, match=r"(?s)'nothing'.*system"):
        rtfd.Host("delay", device="nothing")
