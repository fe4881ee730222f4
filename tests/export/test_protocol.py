"""What a plugin does in either format."""

import shutil

import numpy as np
import pytest

from tests.support.lv2_host import Lv2Host
from tests.support.plugin_host import DeclinedError, Transport
from tests.support.plugin_patches import EDITED, PEDALS, SOUND, assert_sounds_as
from tests.support.plugins import export_to
from tests.support.signals import impulse, pitch_of
from tests.support.vst3_host import Vst3Host

CLICK = np.stack([impulse(48000)] * 2, axis=1)
SILENCE, ONES = np.zeros_like(CLICK), np.ones_like(CLICK)


@pytest.fixture(params=["vst3", "lv2"])
def start(request, exported):
    hosts = []

    def start(patch, rate=48000):
        kind = {"vst3": Vst3Host, "lv2": Lv2Host}[request.param]
        hosts.append(kind(getattr(exported(patch), request.param), rate))
        return hosts[-1]

    yield start
    for host in hosts:
        host.close()


def repeat_of(output):
    return 100 + np.argmax(np.abs(output[100:, 0]))


def test_notes_pedal_and_bend_fall_on_their_frames(start):
    midi = [
        (37, [0x90, 45, 100]),
        (38, [0x90, 52, 70]),
        (1023, [0x91, 64, 1]),
        (1024, [0xB0, 64, 127]),
        (5001, [0x80, 45, 0]),
    ]
    midi += [(9003, [0xE0, 5, 90]), (9010, [0xE0, 0, 30]), (15007, [0xB0, 64, 0]), (20011, [0x91, 64, 0])]
    assert_sounds_as(start("string").play(SILENCE[:24000], 1024, midi), "string", SILENCE[:24000], midi)


def test_each_move_of_a_mapped_controller_falls_on_its_frame(start):
    midi = [(301, [0xB0, 7, 10]), (777, [0xB3, 7, 90]), (900, [0xB0, 7, 0]), (5000, [0xB0, 1, 127])]
    assert_sounds_as(start(PEDALS).play(SOUND, 1024, midi), PEDALS, midi=midi)


def test_empty_blocks_and_shared_buffers_change_nothing(start):
    host = start(PEDALS)
    pieces = [host.process(it, in_place=True) for it in np.split(SOUND, [0, 1, 1, 18, 8210, 8210, 16000, 24000])]
    assert_sounds_as(np.concatenate(pieces), PEDALS)


def test_a_value_that_comes_before_the_sound_does_not_glide(start):
    (host := start(PEDALS)).turn("last.level", -12)
    host.process(SOUND[:0])
    host.turn("echo.time", 50)
    assert_sounds_as(host.play(SOUND, 512), PEDALS, set={"last.level": "-12 dB", "echo.time": "50 ms"})


def test_an_echo_follows_a_change_of_tempo(start):
    host = start(PEDALS)
    assert repeat_of(host.play(CLICK, 1000, transport=Transport(100))) == 28800
    host.play(SILENCE, 1000, transport=(faster := Transport(150, 100 / 60)))
    assert repeat_of(host.play(CLICK, 1000, transport=faster.after(1))) == 19200


def test_a_host_that_stands_still_gives_its_tempo_too(start):
    assert repeat_of(start(PEDALS).play(CLICK, 1000, transport=Transport(90, is_playing=False))) == 32000


@pytest.mark.parametrize("metre", [(4, 4), (6, 8)])
def test_a_synced_tremolo_keeps_its_place_after_a_jump(start, metre):
    (host := start(PEDALS)).turn("throb.bypass", 0)
    host.turn("echo.mix", 0)
    # It is open for two beats of each four. After a jump, it takes up to a second to get there.
    for position, gain, beats_to_edge in ((9.25, 0, 2.75), (2.5, 1, 3.5), (405.0, 0, 3)):
        host.play(ONES, 4000, transport=(transport := Transport(120, position, metre=metre)))
        gains = host.play(ONES, 4000, transport=transport.after(1))[:, 0]
        assert gains[0] == pytest.approx(gain, abs=1e-3)
        assert np.argmax(np.abs(gains - gain) > 0.5) == pytest.approx(24000 * (beats_to_edge - 2), abs=2)


@pytest.mark.parametrize("rate", [48000, 96000, 50000])
def test_the_reported_latency_is_the_true_one(start, rate):
    output = (host := start(EDITED, rate)).play(0.1 * CLICK[:4000], 1000)
    assert host.latency == np.argmax(np.abs(output[:, 0])) > 0


def test_the_bypass_is_as_late_as_the_sound(start):
    host = start(EDITED)
    host.turn(*(("host.bypass", 1) if isinstance(host, Vst3Host) else (host.designated("enabled")["name"], 0)))
    output, latency = host.play(SOUND, 1000), int(host.latency)
    np.testing.assert_array_equal(output[latency:], SOUND[:-latency])


@pytest.mark.parametrize("rate", [22050, 47999.5, 64000, 384000])
def test_at_an_odd_rate_it_is_in_tune_and_in_time(start, rate):
    silence = np.zeros((round(0.6 * rate), 2))
    (echo := start(PEDALS, rate)).turn("echo.mix", 100)
    silence[0] = 0.5
    assert repeat_of(echo.play(silence, 4096)) - echo.latency == pytest.approx(rate / 2, abs=1)
    note = start("string", rate).play(0 * silence, 4096, [(0, [0x90, 69, 100])])[len(silence) // 3 :, 0]
    spectrum = np.fft.rfft(note * np.hanning(len(note)))
    fundamental = np.fft.irfft(spectrum * (np.fft.rfftfreq(len(note), 1 / rate) < 660))
    assert 1200 * np.log2(np.median(pitch_of(fundamental, rate)) / 440) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("rate", [1.0, -48000.0, 1e9, float("nan")])
def test_an_absurd_rate_is_declined(start, rate):
    with pytest.raises(DeclinedError):
        start(PEDALS, rate)


def test_a_restart_empties_the_echo_and_keeps_the_values(start):
    (host := start(PEDALS)).turn("last.level", -6)
    host.play(SOUND, 4096)
    host.restart()
    assert_sounds_as(host.play(SOUND, 4096), PEDALS, set={"last.level": "-6 dB"})


def test_a_value_is_saved_before_any_block(start):
    (first := start(PEDALS)).turn("last.level", -6)
    second = start(PEDALS)
    assert second.load(first.save())
    assert_sounds_as(second.play(SOUND, 4096), PEDALS, set={"last.level": "-6 dB"})


def test_what_a_controller_moved_is_saved(start):
    (first := start(PEDALS)).process(SOUND[:64], [(5, [0xB0, 7, 0])])
    second = start(PEDALS, 96000)
    assert second.load(first.save())
    assert_sounds_as(second.play(SOUND, 4096), PEDALS, rate=96000, set={"last.level": "-20 dB"})


def test_state_outlasts_an_edit_of_the_patch(start):
    (first := start(PEDALS)).turn("last.level", -6)
    first.turn("echo.mix", 90)
    first.process(SOUND[:64])
    second = start(EDITED)
    assert second.load(first.save())
    assert_sounds_as(second.play(SOUND, 4096), EDITED, set={"last.level": "-6 dB"})


def test_an_export_over_an_older_one_keeps_each_parameter_in_its_place(exported, tmp_path):
    """Ardour stores automation by that."""
    for bundle in exported(PEDALS):
        shutil.copytree(bundle, tmp_path / bundle.name)
    for kind, old, new in zip((Vst3Host, Lv2Host), exported(PEDALS), export_to(tmp_path, EDITED), strict=True):
        with kind(old) as before, kind(new) as after:
            names = before.names[: before.names.index("tempo") + 1]
            for name, now in zip(names, after.names, strict=False):
                has_gone = name.startswith(("throb", "echo", "tempo"))
                assert now.startswith("Unused") if has_gone else now == name
                if has_gone:
                    after.turn(now, 1)
            after.turn("last.level", -6)
            after.turn("first.level", 3)
            assert_sounds_as(after.play(SOUND, 4096), EDITED, set={"last.level": "-6 dB", "first.level": "3 dB"})
