"""A real server dies under another process, whose crash or hang would then be plain to see."""

import ast
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.support.data import ROOT
from tests.support.jack import wait_until
from tests.support.jack_clients import Controller, MidiSender, Tap


class Player:
    def __init__(self):
        command = [sys.executable, "-X", "faulthandler", "-m", "tests.support.jack_stream"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(command, cwd=ROOT, text=True, **pipes)

    def tell(self, expression):
        print(expression, file=self.process.stdin, flush=True)

    def answer(self):
        line = self.process.stdout.readline()
        assert line, self.process.stderr.read()
        return ast.literal_eval(line)

    def ask(self, expression):
        self.tell(expression)
        return self.answer()

    def leaves_cleanly(self):
        assert self.process.communicate(timeout=20)[1] == ""
        return self.process.returncode == 0


@pytest.fixture
def jack_server(start_jack):
    return start_jack(synchronous=False)  # A synchronous one takes long to get over a client that vanished.


@pytest.fixture
def player(jack_server):
    player = Player()
    with player.process:
        try:
            player.answer()
            yield player
        finally:
            player.process.kill()


def test_sound_and_midi_return_with_the_server_and_old_callbacks_do_not(jack_server, player):
    for how in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
        jack_server.kill(how)
        wait_until(lambda: not player.ask("streams[-1].active"))
        assert player.ask("streams[-1].close(10)")
        frames = player.ask("[int(stream.state[0]) for stream in streams]")
        player.tell("revive()")
        jack_server.start()
        player.answer()
        assert [1, -1] in Tap(jack_server).connect().play(np.ones(10000)).tolist()
        wait_until(lambda: player.ask("has_midi_again()"))
        MidiSender(jack_server, to="rtfd-midi:midi_in").send([0xB0, 1, 2])
        assert wait_until(lambda: player.ask("poll()"))[0][2] == bytes([0xB0, 1, 2])
        assert player.ask("[int(stream.state[0]) for stream in streams[:-1]]") == frames
    assert player.leaves_cleanly()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP])
def test_the_program_exits_whatever_became_of_the_server(jack_server, player, how):
    jack_server.process.send_signal(how)
    assert player.leaves_cleanly()


def test_a_stream_closed_under_a_stuck_server_stays_silent_when_it_wakes(jack_server, player):
    jack_server.process.send_signal(signal.SIGSTOP)
    assert player.ask("streams[0].close(0.5)") is False
    frames = player.ask("int(streams[0].state[0])")
    jack_server.process.send_signal(signal.SIGCONT)
    player.ask("revive()")
    wait_until(lambda: player.ask("int(streams[1].state[0])") > 5000)
    assert player.ask("int(streams[0].state[0])") == frames
    assert player.leaves_cleanly()


def test_a_stuck_server_does_not_hold_up_the_watch_on_midi_ports(jack_server, player):
    pedal = Controller(jack_server)
    wait_until(lambda: player.ask("midi.refresh([None]) and None or midi.connected"))
    jack_server.process.send_signal(signal.SIGSTOP)
    assert player.ask("[midi.refresh([None, 'pedal']) for _ in range(3)]") == [[], [], []]
    jack_server.process.send_signal(signal.SIGCONT)
    assert wait_until(lambda: player.ask("[*map(tuple, midi.refresh([None, 'pedal']))]")) == [(1,)]
    pedal.send([0xC0, 1])
    assert wait_until(lambda: player.ask("poll()"))[0][2] == bytes([0xC0, 1])
    assert player.leaves_cleanly()


def test_a_failed_assertion_in_portaudio_is_a_device_error():
    program = (
        "import ctypes\n"
        "from rtfd.devices import audio_system, portaudio\n"
        "instance, audio_system._PATIENCE = portaudio.PortAudio(), 0.3\n"
        "try: instance.call(ctypes.CDLL(None).abort)\n"
        "except OSError as error: print(error)"
    )
    assert "has not answered" in subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
