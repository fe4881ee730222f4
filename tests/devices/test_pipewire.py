"""rtfd as a process on a real PipeWire: through pw-jack, and through ALSA's plugins."""

import re

import numpy as np
import pytest

from tests.support.jack import wait_until
from tests.support.program import Running, run_rtfd

SCARLETT = "Scarlett 2i2 (3rd Gen.)"
THROUGH = "{name: through, nodes: {}}"


@pytest.fixture
def patch(tmp_path):
    (tmp_path / "through.yaml").write_text(THROUGH)
    return tmp_path / "through.yaml"


@pytest.fixture
def tone(tmp_path):
    import soundfile

    soundfile.write(tmp_path / "tone.wav", 0.25 * np.sin(2 * np.pi * 1000 / 48000 * np.arange(60 * 48000)), 48000)
    return tmp_path / "tone.wav"


def heard(server, sink=None):
    """The pitch and the peak of what a sink gets. A dropout does not move the commonest length of a cycle."""
    samples = np.frombuffer(server.record(0.3, sink), np.float32)[::2]
    rising = np.flatnonzero((samples[:-1] < 0) & (samples[1:] >= 0))
    times = rising + samples[rising] / (samples[rising] - samples[rising + 1])
    return (server.rate / np.median(np.diff(times)) if len(times) > 100 else 0), np.abs(samples).max()


def unplug(server, name):
    server.run("pw-cli", "destroy", name)


def plug_in(server, name, kind):
    properties = f'factory.name=support.null-audio-sink node.name="{name}" media.class={kind} audio.position=[FL FR]'
    server.run("pw-cli", "create-node", "adapter", f"{{ {properties} priority.session=2000 object.linger=true }}")


def test_a_named_output_takes_the_microphone_and_is_waited_for_when_it_is_unplugged(start_pipewire, patch):
    server = start_pipewire(sinks=("Speakers", SCARLETT))
    assert f"{SCARLETT}, JACK (0 in, 2 out, 48000 Hz)" in run_rtfd("devices", env=server.jack_env).stdout
    wiring = {
        ("Microphone:capture_FL", "rtfd:in_0"),
        ("rtfd:out_0", f"{SCARLETT}:playback_FL"),
        ("rtfd:out_1", f"{SCARLETT}:playback_FR"),
    }
    with Running("run", patch, "--device", SCARLETT, env=server.jack_env) as host:
        assert f"on {SCARLETT}, from Microphone, 48000 Hz, 512 frames, latency 10.7 ms" in host.said
        assert server.links() == wiring
        unplug(server, SCARLETT)
        host.wait_for("was lost")
        plug_in(server, SCARLETT, "Audio/Sink")
        host.wait_for("is back")
        assert server.links() == wiring
        server.stop()
        server.start()
        host.wait_for("is back", 2)
        assert server.links() == wiring


def test_pw_jack_plays_on_the_default_output(start_pipewire, patch, tone):
    server = start_pipewire(sinks=("Speakers", "Phones"))
    server.run("pactl", "set-default-sink", "Phones")
    wait_until(lambda: "Phones" in server.run("pactl", "get-default-sink"))
    with Running("run", patch, "--input", tone, env=server.jack_env):
        assert heard(server, "Phones") == pytest.approx((1000, 0.25), rel=0.01)


@pytest.mark.parametrize("device", ["pw-jack", "pw-jack Speakers", "", "pulse"])
def test_with_no_microphone_the_monitor_is_refused(start_pipewire, device):
    server = start_pipewire(sources=())
    env, name = server.jack_env if "pw-jack" in device else server.env, device.removeprefix("pw-jack").strip()
    refused = run_rtfd("run", "flanger", "--seconds", 1, *["--device", name] * bool(name), status=1, env=env)
    assert re.search("would howl.*--input", refused.stderr)


@pytest.mark.parametrize("device", ["default", "pulse"])
def test_an_unplugged_microphone_does_not_give_way_to_the_monitor(start_pipewire, patch, device):
    server = start_pipewire(rate=96000, period=2048)
    with Running("run", patch, "--device", device, "--block", 2048, env=server.env) as host:
        assert f"on {device}, 96000 Hz" in host.said
        unplug(server, "Microphone")
        host.wait_for("would howl")
        assert server.links() == set()
        plug_in(server, "Microphone", "Audio/Source/Virtual")
        host.wait_for("is back")
        assert {source for source, _ in server.links() if "capture" in source or "monitor" in source} <= {
            "Microphone:capture_FL",
            "Microphone:capture_FR",
        }


@pytest.mark.parametrize("route", ["env", "jack_env"])
def test_a_forced_rate_is_the_graphs_own(start_pipewire, patch, tone, route):
    server = start_pipewire()
    server.force(rate=44100)
    with Running("run", patch, "--input", tone, env=getattr(server, route)) as host:
        assert ", 44100 Hz" in host.said
        assert heard(server)[0] == pytest.approx(1000, rel=0.001)


def test_the_file_and_the_recording_go_on_in_tune_at_another_rate(start_pipewire, patch, tone, tmp_path):
    import soundfile

    server = start_pipewire()
    with Running("run", patch, "--input", tone, "--record", tmp_path / "take.wav", env=server.jack_env) as host:
        wiring = server.links()
        server.force(rate=44100)
        host.wait_for("is back")
        assert "now runs at 44100 Hz" in host.said
        assert server.links() == wiring
        assert heard(server) == (pytest.approx(1000, rel=0.001), pytest.approx(0.25, rel=0.01))
    assert [soundfile.info(tmp_path / it).samplerate for it in ("take.wav", "take-2.wav")] == [48000, 44100]


def test_an_insert_keeps_its_wiring_and_is_silent_at_a_rate_that_it_cannot_take(start_pipewire, patch, tone):
    server = start_pipewire()
    with Running("run", patch, "--input", tone, "--name", "my insert", "--no-connect", env=server.jack_env) as host:
        assert server.links() == set()
        server.run("pw-link", "my insert:out_1", "Speakers:playback_FL")
        server.force(rate=96000)
        host.wait_for("is back")
        assert server.links() == {("my insert:out_1", "Speakers:playback_FL")}
        assert heard(server)[0] == pytest.approx(1000, rel=0.001)
        server.force(rate=900, period=64)
        host.wait_for("The sound is off until it is set back to 96000 Hz")
        server.force(rate=96000, period=1024)
        host.wait_for("is back", 2)
        assert heard(server)[0] == pytest.approx(1000, rel=0.001)
