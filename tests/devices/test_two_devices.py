"""An input on one real server and an output on another, either of which may be lost."""

import re

import numpy as np
import pytest
import soundfile

import rtfd
from rtfd.common.errors import DeviceError
from rtfd.devices.audio_choice import _first_that_works
from rtfd.devices.audio_system import DeviceSettings
from rtfd.devices.device_list import WASAPI, Device, Pair
from tests.devices.test_pipewire import heard, plug_in, unplug
from tests.support.jack import wait_until
from tests.support.jack_clients import Tap
from tests.support.program import Running
from tests.support.signals import sine

# What has once come in goes on sounding, for as long as the output's engine runs undisturbed.
RINGING = "nodes: {it: {type: delay, time: 100 ms, feedback: 99%, mix: 100%}}"


@pytest.fixture
def ringing(tmp_path):
    (tmp_path / "ringing.yaml").write_text(RINGING)
    return tmp_path / "ringing.yaml"


def sing(server, hertz, folder):
    """Into a PipeWire's microphone, by way of its first sink."""
    soundfile.write(folder / "tone.wav", sine(hertz, 60, server.rate, 0.02), server.rate, "FLOAT")
    server.run("pw-link", f"{server.sinks[0]}:monitor_FL", "Microphone:input_FL")
    server.spawn("pw-play", "--latency", server.period, "--target", server.sinks[0], folder / "tone.wav")


def has_tone(samples, hertz):
    spectrum = np.abs(np.fft.rfft(samples[:12000] * np.hanning(12000))) / 3000
    return spectrum[hertz // 4 - 1 : hertz // 4 + 2].max() > 0.005


def test_from_pipewire_at_one_rate_to_jack_at_another_and_through_the_loss_of_each(start_jack, start_pipewire, ringing):
    sink, source = start_jack(), start_pipewire(rate=44100)
    sing(source, 1000, ringing.parent)
    with Running("run", ringing, "--input-device", "pipewire", "--block", 512, env=source.env) as host:
        assert "on system, from pipewire on a clock of its own, 48000 Hz" in host.said
        assert float(re.search(r"latency (\S+) ms", host.said)[1]) > 3.5 * 512 / 48  # a period out, and the bridge
        tap = Tap(sink).connect()
        wait_until(lambda: has_tone(tap.capture(0.25)[:, 0], 1000), "the tone")
        source.stop()
        host.wait_for("input 'pipewire' was lost")
        assert has_tone(tap.capture(0.25)[:, 0], 1000)
        source.start()
        sing(source, 1400, ringing.parent)
        host.wait_for("input 'pipewire' is back")
        wait_until(lambda: has_tone(tap.capture(0.25)[:, 0], 1400), "the second tone")
        assert "audio device" not in host.said
        sink.restart()
        host.wait_for("device 'system' is back")
        tap = Tap(sink).connect()
        wait_until(lambda: has_tone(tap.capture(0.25)[:, 0], 1400), "the tone on the new server")


def test_from_jack_to_pipewire_and_the_input_returns_at_another_rate(start_jack, start_pipewire, tmp_path):
    source, sink = start_jack(rate=96000), start_pipewire()
    (tmp_path / "wire.yaml").write_text("nodes: {}")

    def plays(hertz):

        client = source.open_client("singer")
        port, cycle = client.outports.register("out"), sine(hertz, 1.1, source.rate, 0.25).astype(np.float32)

        @client.set_process_callback
        def _(frames):
            port.get_array()[:] = cycle[client.last_frame_time % source.rate :][:frames]

        client.activate()
        source.clients.append(client)
        port.connect("rtfd:in_0")
        wait_until(lambda: heard(sink) == pytest.approx((hertz, 0.25), rel=0.005), "the tone")

    with Running(
        "run", tmp_path / "wire.yaml", "--device", "pipewire", "--input-device", "system", env=sink.env
    ) as host:
        plays(1000)
        source.rate = 44100
        source.restart()
        host.wait_for("input 'system' is back")
        plays(700)
        assert "audio device" not in host.said


def test_two_devices_of_one_graph_share_a_stream_which_outlasts_the_input(start_pipewire, ringing):
    server = start_pipewire(sinks=("Singer", "Speakers"))
    sing(server, 1000, ringing.parent)
    with Running("run", ringing, "--device", "Speakers", "--input-device", "Micro", env=server.jack_env) as host:
        assert "on Speakers, from Microphone, 48000 Hz" in host.said
        wait_until(lambda: heard(server, "Speakers")[1] > 0.03, "the tone")
        unplug(server, "Microphone")
        host.wait_for("input 'Microphone' was lost")
        assert heard(server, "Speakers")[1] > 0.01
        plug_in(server, "Microphone", "Audio/Source/Virtual")
        host.wait_for("input 'Microphone' is back")
        assert ("Microphone:capture_FL", "rtfd:in_0") in server.links()


def test_an_input_that_is_named_must_be_there_even_for_an_instrument(jack_server):
    with pytest.raises(DeviceError, match=r"called 'guitar'. Choose with --input-device from:\n  system"):
        rtfd.Host("string", input_device="guitar")


@pytest.mark.parametrize(
    ("source", "rates", "expected"),
    [
        ("Microphone (Scarlett)", [44100, 48000], (None, 0)),
        ("Microphone (Scarlett)", [44100], (WASAPI, 44100)),
        ("Microphone (USB Guitar)", [44100, 48000], (WASAPI, 48000)),
        ("Microphone (USB Guitar)", [44100], (WASAPI, 44100)),
    ],
)
def test_only_one_interface_at_one_rate_is_one_stream(source, rates, expected):
    class Drivers:
        def supports(self, pair, settings):
            return (not pair.source or settings.rate in rates) and (not pair.sink or settings.rate == 48000)

        def set_aside(self):
            pass

    pair = Pair(
        Device(source, WASAPI, 2, 0, 44100, True, False, 0),
        Device("Speakers (Scarlett)", WASAPI, 0, 2, 48000, False, True, 1),
    )
    choice = _first_that_works(Drivers(), [pair], DeviceSettings(WASAPI, 0, 1, 2, None, None), [])
    assert (choice.input_api, choice.input_rate) == expected
    assert (choice.rate, choice.input_name, choice.inputs) == (48000, source, 1)
