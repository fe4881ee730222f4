"""Plugins in hosts that others wrote. `scripts/plugins patches` does this for every shipped patch."""

import numpy as np
import pytest
import soundfile

import rtfd
from tests.support import plugins
from tests.support.plugin_patches import EDITED, PEDALS, SOUND
from tests.support.signals import noise

COMB = """
name: Comb
nodes: {comb: {type: comb}, room: {type: convolver, file: RESPONSE, mix: 30%}}
"""


@pytest.fixture(scope="module")
def pedals(exported):
    return plugins.load_vst3(exported(PEDALS))


@pytest.mark.parametrize(
    ("rate", "block", "channels"), [(48000, 128, 2), (44100, 1, 2), (96000, 8192, 2), (48000, 37, 1)]
)
def test_pedalboard_plays_the_render(pedals, rate, block, channels):
    audio = noise(1.2, channels=channels, level=0.2)
    assert plugins.pedalboard_error(pedals, rtfd.loads(PEDALS), audio, rate, block) <= 1e-6


def test_pedalboard_takes_the_latency_off(exported):
    plugin = plugins.load_vst3(exported(EDITED))
    assert plugins.pedalboard_error(plugin, rtfd.loads(EDITED), SOUND) <= 1e-6
    assert plugin.reported_latency_samples > 0


def test_pedalboard_shows_sets_and_saves_a_value(exported):
    plugin, other = (plugins.load_vst3(exported(PEDALS)) for _ in range(2))
    plugin.echo_tone_hz, plugin.echo_time_ms, plugin.echo_reader = 2000, 90, "sinc32"
    other.raw_state = plugin.raw_state
    tone, time = (other.parameters[it].string_value for it in ("echo_tone_hz", "echo_time_ms"))
    assert (float(tone), float(time)) == pytest.approx((2000, 90), rel=0.005)
    assert other.echo_time_note == "Off"
    values = {"echo.tone": f"{tone} Hz", "echo.time": f"{time} ms", "echo.reader": "sinc32"}
    assert plugins.pedalboard_error(other, rtfd.loads(PEDALS), SOUND, **values) <= 1e-6


def test_pedalboard_plays_an_instrument_from_midi(exported):
    plugin, notes = (
        plugins.load_vst3(exported("string")),
        [(0.01, [0x90, 45, 100]), (0.1, [0x91, 69, 80]), (0.3, [0x80, 45, 0])],
    )
    heard = plugin([(bytes(it), seconds) for seconds, it in notes], 0.6, 44100, buffer_size=500).T
    assert plugin.is_instrument
    assert plugins.error_of(heard, rtfd.render("string", midi=notes, rate=44100, seconds=0.6)) <= 1e-6


def test_minihost_plays_an_lv2_instrument_from_midi(exported):
    """It sends each message to every port that takes events."""
    notes = [(0.01, [0x90, 45, 100]), (0.1, [0xE0, 0, 80]), (0.3, [0x80, 45, 0])]
    heard = plugins.through_minihost(exported("string").lv2, SOUND, 2, notes)
    assert plugins.error_of(heard, rtfd.render("string", SOUND, midi=notes)) <= 1e-6


@pytest.mark.parametrize("rate", [48000, 96000])
def test_lv2apply_plays_the_render_at_the_values_typed(exported, rate):
    heard = plugins.through_lv2apply(exported(PEDALS), SOUND, rate, echo_time=120.3, echo_feedback=40.1, throb_bypass=0)
    values = {"echo.time": "120.3 ms", "echo.feedback": "40.1%", "throb.bypass": False}
    assert plugins.error_of(heard, rtfd.render(rtfd.loads(PEDALS), SOUND, rate=rate, set=values)) <= 1e-6


def test_a_users_effect_and_a_file_are_built_in(examples, tmp_path):
    soundfile.write(tmp_path / "secret-room.wav", noise(0.05, seed=3), 44100, "FLOAT")
    text = COMB.replace("RESPONSE", str(tmp_path / "secret-room.wav"))
    patch, bundles = rtfd.loads(text), plugins.export_to(tmp_path / "out", text)
    rendered = rtfd.render(patch, SOUND)
    assert plugins.pedalboard_error(plugins.load_vst3(bundles), patch, SOUND, 44100) <= 1e-6
    (tmp_path / "secret-room.wav").unlink()
    assert plugins.error_of(plugins.through_lv2apply(bundles, SOUND), rendered) <= 1e-6
    for file in (it for it in tmp_path.glob("out/**/*") if it.is_file()):
        words = (tmp_path, rtfd.__path__[0], "secret-room", "site-packages", "rtfd-export-", ".py\0")
        assert not [it for it in words if str(it).encode() in file.read_bytes()], file


def test_between_the_converters_the_band_is_flat(exported):
    """At 32 kHz, against the exact sines."""
    plugin, times = plugins.load_vst3(exported(EDITED)), np.arange(16000) / 32000
    tones = np.float32([0.2 * np.sin(2 * np.pi * hertz * times) for hertz in (1000, 12800)])
    heard = plugin(tones, 32000)
    np.testing.assert_allclose(heard[:, 1000:-1000], tones[:, 1000:-1000] * 10 ** (-1 / 20), atol=1e-4)
