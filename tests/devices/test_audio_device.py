import os
import subprocess
import sys

import numpy as np
import pytest

from rtfd.common.errors import DeviceError
from rtfd.devices.audio_choice import choose, list_devices
from rtfd.devices.jack_audio import JackAudio
from rtfd.devices.names import stable
from tests.support.data import ROOT
from tests.support.jack import wait_until, without_devices
from tests.support.jack_clients import Tap
from tests.support.jack_stream import open_stream


def test_names_outlast_renumbering():
    assert stable("USB Audio: - (hw:1,0)") == stable("USB Audio: - (hw:2,0)") != stable("USB Audio: - (hw:2,1)")
    assert stable("Keys:Keys MIDI 1 24:0") == "Keys:Keys MIDI 1"


@without_devices
def test_no_device_is_one_message(capfd):
    assert list_devices() == []
    with pytest.raises(DeviceError, match="no audio output device"):
        choose(None, 0, 2, None)
    assert capfd.readouterr().err == ""


@without_devices
def test_no_portaudio_is_one_message():
    program = (
        "import ctypes.util; ctypes.util.find_library = lambda name: None\n"
        "from rtfd.devices.audio_choice import list_devices\n"
        "try: list_devices()\n"
        "except OSError as error: print(error)"
    )
    assert "install libportaudio2" in subprocess.check_output([sys.executable, "-c", program], text=True)


def test_choices_on_a_real_server(start_jack, capfd):
    start_jack(rate=44100)
    assert [str(device) for device in list_devices()] == ["system, JACK (2 in, 2 out, 44100 Hz)"]
    choice = choose(None, 0, 6, None, least_outputs=1)
    assert (choice.name, choice.rate, choice.inputs, choice.outputs) == ("system", 44100, 0, 2)
    for arguments, message in [
        (("SYS", 1, 2, 48000), "cannot run at 48000 Hz. It runs at 44100 Hz"),
        ((None, 3, 2, None), "2 inputs, not 3.*system"),
        ((None, 1, 4, None), "2 outputs, not 4.*system"),
        (("usb", 1, 2, None), "called 'usb'.*system"),
    ]:
        with pytest.raises(DeviceError, match=f"(?s){message}"):
            choose(*arguments)
    assert capfd.readouterr().err == ""


def test_a_server_that_answers_only_once_portaudio_looks_is_chosen(jack_server, monkeypatch):
    looks = [lambda name: None, JackAudio.connect]
    monkeypatch.setattr(JackAudio, "connect", lambda name: looks.pop(0)(name))
    assert choose(None, 1, 2, None).name == "system"


@pytest.mark.parametrize("inputs", [0, 1])
def test_sound_passes_with_no_added_delay_and_the_ports_keep_their_names(jack_server, inputs):
    noise = np.random.default_rng(0).uniform(-1, 1, 5000).astype(np.float32)
    expected = noise if inputs else np.full(len(noise), 0.25)
    tap = Tap(jack_server)
    for _ in range(2):
        stream, _ = open_stream(choose(None, inputs, 2, None))
        assert stream.active
        assert stream.block == jack_server.period
        assert stream.latency.output >= jack_server.period / jack_server.rate
        assert sorted(tap.ports("^rtfd:")) == ["rtfd:in_0"] * inputs + ["rtfd:out_0", "rtfd:out_1"]
        np.testing.assert_array_equal(tap.connect().play(noise), np.column_stack([expected, -expected]))
        assert stream.close(10)
        assert not stream.active
        assert tap.ports("^rtfd:") == []


@pytest.mark.live
@without_devices
def test_an_alsa_device_runs(tmp_path):
    (tmp_path / "alsa.conf").write_text("pcm.!default { type null }")
    program = (
        f"import os; os.environ['ALSA_CONFIG_PATH'] = {str(tmp_path / 'alsa.conf')!r}\n"
        "from tests.support.jack_stream import choose, open_stream\n"
        "stream, frames = open_stream(choose(None, 1, 2, 48000))\n"
        "while not frames[0]: pass\n"
        "print(stream.choice.api, stream.close(10))"
    )
    result = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("ALSA True\n", "")


def test_the_latency_follows_the_period_and_the_wiring(start_jack):
    server = start_jack(synchronous=False)  # Its dummy driver takes one period in, and two out.
    tap = Tap(server)
    stream, _ = open_stream(choose(None, 1, 2, None))
    assert stream.latency == (512 / 48000, 1024 / 48000)
    subprocess.run(["jack_bufsize", "256"], check=True, capture_output=True)
    wait_until(lambda: stream.active and stream.latency == (256 / 48000, 512 / 48000), "the new latency", 10)
    assert stream.block == 256
    tap.connect()
    other, _ = open_stream(choose("capture", 0, 2, None, own_name="other"))
    assert other.latency == (0, 256 / 48000)
    assert other.close(10) and stream.close(10)


def test_priority_is_that_of_the_thread_that_plays(jack_server):
    before = set(os.listdir("/proc/self/task"))  # noqa: PTH208
    stream, _ = open_stream(choose(None, 1, 2, None))
    threads = [int(it) for it in set(os.listdir("/proc/self/task")) - before]  # noqa: PTH208
    assert stream.status.realtime is any(os.sched_getscheduler(it) == os.SCHED_FIFO for it in threads)
    for thread in threads:
        os.sched_setscheduler(thread, os.SCHED_OTHER, os.sched_param(0))
    assert stream.active
    assert stream.status.realtime is False
    assert stream.close(10)


def test_a_client_that_does_not_connect_needs_no_device(start_jack):
    with pytest.raises(DeviceError, match="--no-connect needs a JACK server"):
        choose(None, 1, 2, None, connects=False)
    tap = Tap(start_jack(inputs=0, outputs=1), "insert")
    stream, _ = open_stream(choose(None, 1, 2, None, own_name="insert", connects=False))
    assert stream.wiring == []
    assert [0.5, -0.5] in tap.connect(is_wired=False).play(np.full(100, 0.5)).tolist()
    assert stream.close(10)
