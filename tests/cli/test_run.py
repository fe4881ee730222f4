"""`rtfd run` as a process, on a real JACK server with real RtMidi ports."""

import functools
import json
import os
import pty
import select
import signal
import subprocess
import termios
import time

import numpy as np
import pytest
import soundfile

import rtfd
from rtfd.patch.library import SHIPPED
from tests.support.data import DATA, needs_data
from tests.support.jack import wait_until
from tests.support.jack_clients import MidiSender, Tap
from tests.support.program import COMMAND, Running, environment, run_rtfd
from tests.support.sessions import set_list
from tests.support.signals import RATE, impulse, sine

PATCH = """# My delay
nodes:
  echo: {type: delay, time: 20 ms}  # short
midi:
  - {cc: 11, to: echo.time, range: [10 ms, 137 ms]}
"""


@pytest.fixture
def patch(tmp_path):
    (tmp_path / "mine.yaml").write_text(PATCH)
    return tmp_path / "mine.yaml"


def wait_for_echo(tap, milliseconds, level=0.5):
    def is_there():
        heard = tap.play(impulse(RATE // 4))[:, 0]
        return abs(heard[milliseconds * RATE // 1000] - level) < 1e-4 and np.count_nonzero(np.abs(heard) > 1e-4) == 1

    wait_until(is_there, f"one echo at {milliseconds} ms", 10)


@pytest.mark.parametrize("is_turned", [False, True])
def test_quitting_names_what_was_turned_and_not_saved(jack_server, patch, is_turned):
    pedal = MidiSender(jack_server)
    with Running("run", patch, "--device", "system", "--midi-port", "pedal") as host:
        pedal.send([0xB0, 11 if is_turned else 12, 90])
        wait_for_echo(Tap(jack_server).connect(), 100 if is_turned else 20)
    told = [line for line in host.said.splitlines() if "not saved" in line]
    assert told == ["What was turned in 'mine' was not saved: echo.time."] * is_turned


def test_a_cc_through_a_real_port_moves_the_delay(jack_server, patch):
    pedal = MidiSender(jack_server)
    with Running("run", patch, "--device", "system", "--midi-port", "pedal") as host:
        pedal.send([0xB0, 12, 90])  # In time for the first status line.
        tap = Tap(jack_server).connect()
        wait_for_echo(tap, 20)
        host.wait_for("CC 12=90")
        pedal.send([0xB0, 11, 90])
        wait_for_echo(tap, 100)
        assert all(word in host.said for word in ("latency", " ms", "load", "xruns", "in ", "out "))
        listener = "rtfd-midi:from_1"
        assert set(tap.ports("^rtfd")) == {"rtfd:in_0", "rtfd:out_0", "rtfd:out_1", "rtfd-midi:midi_in", listener}


def test_a_program_change_picks_a_song(jack_server, patch, tmp_path):
    (tmp_path / "second.yaml").write_text("nodes: {echo: {type: delay, time: 70 ms}}")
    (tmp_path / "set.yaml").write_text("setlist: [mine.yaml, second.yaml]")
    pedal = MidiSender(jack_server)
    with Running("run", tmp_path / "set.yaml"):
        tap = Tap(jack_server).connect()
        wait_for_echo(tap, 20)
        pedal.send([0xC0, 1])
        wait_for_echo(tap, 70)


def test_a_learned_mapping_is_there_after_a_restart(jack_server, patch):
    pedal = MidiSender(jack_server)
    with Running("run", patch, "--learn", "echo.time") as host:
        pedal.send([0xB2, 21, 64])
        host.wait_for("Saved in")
    assert patch.read_text() == PATCH.replace("cc: 11", "cc: 21").replace("ms]}", "ms], channel: 3}")
    with Running("run", patch):
        pedal.send([0xB2, 21, 30])
        wait_for_echo(Tap(jack_server).connect(), 40)


def test_learning_in_a_shipped_patch_goes_to_the_users_folder(jack_server, own_config_folder):
    pedal, shipped = MidiSender(jack_server), (SHIPPED / "delay.yaml").read_bytes()
    with Running("run", "delay", "--learn", "echo.mix") as host:
        pedal.send([0xB0, 22, 64])
        host.wait_for("Saved in")
    assert (SHIPPED / "delay.yaml").read_bytes() == shipped
    assert str(own_config_folder) in host.said
    assert "cc 22 on channel 1" in run_rtfd("describe", "delay").stdout


def test_a_good_edit_is_heard_and_a_bad_one_leaves_the_sound(jack_server, patch):
    with Running("run", patch) as host:
        tap = Tap(jack_server).connect()
        patch.write_text(PATCH.replace("20 ms", "50 ms"))
        wait_for_echo(tap, 50)
        patch.write_text(PATCH.replace("time: 20", "tiem: 20"))
        host.wait_for("mine.yaml:3")
        assert "Did you mean 'time'?" in host.said
        wait_for_echo(tap, 50)
        patch.write_text(PATCH.replace("midi:", "  quiet: {type: gain, level: 50%}\nmidi:"))
        wait_for_echo(tap, 20, level=0.25)


def test_a_controller_that_leaves_releases_its_notes_and_works_again_when_back(jack_server, tmp_path):
    (tmp_path / "long.yaml").write_text("nodes: {s: {type: string, decay: 30 s}}")
    keys = MidiSender(jack_server, "keys")
    with Running("run", tmp_path / "long.yaml", "--midi-port", "keys") as host:
        tap = Tap(jack_server).connect()
        keys.send([0xB0, 64, 127])
        keys.send([0x90, 48, 100])
        wait_until(lambda: np.abs(tap.capture(0.1)).max() > 0.01)
        keys.close()
        host.wait_for("'keys:out' was lost")
        wait_until(lambda: np.abs(tap.capture(0.1)).max() < 1e-4, "silence", 5)
        keys = MidiSender(jack_server, "keys")
        host.wait_for("'keys:out' is connected")
        keys.send([0x90, 48, 100])
        wait_until(lambda: np.abs(tap.capture(0.1)).max() > 0.01)


def test_the_show_goes_on_after_the_server_is_killed(start_jack, patch):
    server = start_jack(synchronous=False, period=2048)
    pedal = MidiSender(server)
    with Running("run", patch) as host:
        pedal.send([0xB0, 11, 90])
        wait_for_echo(Tap(server).connect(), 100)
        server.kill()
        host.wait_for("'system' was lost")
        server.rate = 44100
        server.start()
        host.wait_for("now runs at 44100 Hz")
        host.wait_for("is back")
        server.rate = 48000
        server.restart()
        host.wait_for("now runs at 48000 Hz")
        host.wait_for("is back", 2)
        tap = Tap(server).connect()
        wait_for_echo(tap, 100)
        pedal = MidiSender(server)
        host.wait_for("'pedal:out' is connected")
        pedal.send([0xB0, 11, 0])
        wait_for_echo(tap, 10)


@pytest.mark.parametrize(("how", "fate"), [(signal.SIGINT, signal.SIGKILL), (signal.SIGTERM, signal.SIGSTOP)])
def test_it_exits_when_told_whatever_became_of_the_server(start_jack, patch, how, fate):
    server = start_jack(synchronous=False)
    with Running("run", patch) as host:
        server.process.send_signal(fate)
        assert host.stop(how) == 0


def test_it_exits_when_told_though_nobody_reads_what_it_says(start_jack, patch):
    start_jack(synchronous=False)
    reader, writer = os.pipe()
    with (
        subprocess.Popen([*COMMAND, "run", patch], stderr=writer, env=environment()) as host,
        os.fdopen(reader) as said,
    ):
        try:
            assert any("Playing" in line for line in said)
            with subprocess.Popen(["head", "-c", "1000000", "/dev/zero"], stdout=writer) as filler:
                wait_until(lambda: not select.select([], [writer], [], 0)[1], "a full pipe")
                host.terminate()
                filler.kill()
            assert host.wait(30) == 0
        finally:
            host.kill()
            os.close(writer)


def test_keys_work_the_set_and_the_terminal_is_left_as_it_was(jack_server, tmp_path):
    show = set_list(tmp_path, PATCH, PATCH + "snapshots: {long: {echo.time: 90 ms}}", PATCH)
    keyboard, terminal = pty.openpty()
    modes, screen = termios.tcgetattr(terminal), bytearray()

    def shows(words):
        screen.extend(os.read(keyboard, 65536) if select.select([keyboard], [], [], 0)[0] else b"")
        return words in screen

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with subprocess.Popen(["setsid", "--ctty", *COMMAND, "run", show], env=environment(), **streams) as host:
        try:
            steps = {b"": b"Keys:", b"3": b"3/3 song2", b"\x1b[D": b"2/3 song1", b"\x13s": b"[long]", b"m": b"MUTED"}
            for keys, words in (steps | {b"w": b"Saved", b"q": b"Stopped"}).items():
                os.write(keyboard, keys)
                wait_until(functools.partial(shows, words), words, 120)
            assert host.wait(30) == 0
        finally:
            host.kill()
    assert termios.tcgetattr(terminal) == modes
    assert "delay, time: 90 ms}  # short" in (tmp_path / "song1.yaml").read_text()


def test_a_recording_is_valid_after_a_kill(start_jack, tmp_path):
    start_jack(synchronous=False)
    soundfile.write(tmp_path / "in.wav", sine(220, 30), RATE, "FLOAT")
    (tmp_path / "copy.yaml").write_text("nodes: {}")
    with Running(
        "run", tmp_path / "copy.yaml", "--input", tmp_path / "in.wav", "--record", tmp_path / "take.wav"
    ) as host:
        wait_until(lambda: (tmp_path / "take.wav").stat().st_size > 8 * RATE)
        host.stop(signal.SIGKILL)
    take = soundfile.read(tmp_path / "take.wav")[0]
    np.testing.assert_allclose(take[4800:40000, 0], sine(220, 1)[4800:40000], atol=1e-6)


@needs_data
@pytest.mark.parametrize("piece", ["bach-bwv846-prelude.mid", "joplin-entertainer.mid"])
def test_a_midi_file_plays_live_as_it_renders(jack_server, tmp_path, piece):
    music = DATA / "midi" / "music" / piece
    run_rtfd("run", "string", "--midi-file", music, "--record", tmp_path / "live.wav", "--seconds", 2)
    live = soundfile.read(tmp_path / "live.wav")[0][4800 : 2 * RATE]
    offline = rtfd.render("string", seconds=2, midi=music)[4800:]
    assert np.abs(offline).max() > 0.02
    np.testing.assert_allclose(live, offline, atol=1e-5)


def test_it_stops_by_itself_when_its_input_file_has_died_away(jack_server, patch, tmp_path):
    soundfile.write(tmp_path / "in.wav", sine(220, 0.3), RATE)
    assert "Stopped after" in run_rtfd("run", patch, "--input", tmp_path / "in.wav", timeout=60).stderr


def test_the_demo_opens_no_input(jack_server):
    with Running("demo"):
        tap = Tap(jack_server).connect()
        assert tap.ports("^rtfd") == ["rtfd:out_0", "rtfd:out_1"]
        wait_until(lambda: np.abs(tap.capture(0.2)).max() > 0.02)


def test_the_live_tuner_reads_against_a_midi_key(jack_server):
    keys = MidiSender(jack_server, "keys")
    with Running("tune", "--json") as host:
        tap = Tap(jack_server).connect()
        assert not tap.play(sine(220 * 2 ** (7 / 1200), 1.5)).any()
        keys.send([0x90, 58, 100])
        tap.play(sine(220 * 2 ** (7 / 1200), 1.5))
        time.sleep(0.1)
    readings = [json.loads(line) for line in host.said.splitlines() if line.startswith("{")]
    heard = {(it["note"], round(it["cents"])) for it in readings if it["note"]}
    assert {("A3", 7), ("A#3", -93)} <= heard


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--rate", "44100"], "48000"),
        (["--device", "nothing"], "system"),
        (["--midi-port", "nothing"], "pedal:out"),
        (["--out-channels", "7,8"], "2 outputs"),
    ],
)
def test_what_is_not_there_gets_a_list_of_what_is(jack_server, patch, options, words):
    MidiSender(jack_server)
    assert words in run_rtfd("run", patch, *options, status=1).stderr


def test_devices_lists_the_server_and_the_pedal(jack_server):
    MidiSender(jack_server)
    listing = run_rtfd("devices").stdout
    assert "system" in listing
    assert "pedal:out" in listing
