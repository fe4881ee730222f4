import os
import signal
import subprocess

import mido
import numpy as np
import pytest
import soundfile

import rtfd
from rtfd.patch.library import named_patches
from tests.support.in_process import call_rtfd
from tests.support.jack import wait_until
from tests.support.program import COMMAND, environment
from tests.support.signals import decibels, impulse, rms, sine


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "echo.yaml").write_text(
        "nodes: {e: {type: delay, time: 1 s, feedback: 10%}}\nmidi: [{cc: 1, to: e.mix}]"
    )
    (tmp_path / "dry.yaml").write_text("nodes: {}")
    soundfile.write("click.wav", impulse(100), 8000, "FLOAT")
    return tmp_path


def write_midi(name, *messages):
    """Times are in ticks of 1/960 s."""
    mido.MidiFile(tracks=[mido.MidiTrack(messages)]).save(name)


def test_it_goes_on_through_silence_until_the_echoes_have_died():
    call_rtfd("render", "echo.yaml", "click.wav", "-o", "out.wav")
    output, rate = soundfile.read("out.wav")
    assert (rate, soundfile.info("out.wav").subtype) == (8000, "FLOAT")
    # The sixth echo would be 0.5 × 0.1⁵, which is below -100 dB.
    assert output[8000::8000] == pytest.approx([0.5, 0.05, 5e-3, 5e-4, 5e-5], rel=1e-3)
    assert len(output) == 40001


def test_options():
    settings = ["--set", "E.Time = 10 samples", "--set", "e.max_time=auto", "--set", "host.level=50%"]
    call_rtfd("render", "echo.yaml", "click.wav", "-o", "a.WAV", "--tail", 0.5, "--bits", 24, "--block", 7, *settings)
    output, _ = soundfile.read("a.WAV")
    assert (len(output), soundfile.info("a.WAV").subtype) == (4100, "PCM_24")
    assert output[10] == pytest.approx(0.25, abs=1e-6)


def test_another_rate_keeps_the_pitch_and_the_length():
    soundfile.write("tone.wav", sine(1000, 1, 44100), 44100, "FLOAT")
    call_rtfd("render", "dry.yaml", "tone.wav", "-o", "out.wav", "--rate", 48000, "--tail", 0)
    output, rate = soundfile.read("out.wav")
    assert (len(output), rate) == (48000, 48000)
    assert decibels(rms((output - sine(1000, 1))[1000:-1000])) < -100


@pytest.mark.parametrize("tail", [[], ["--tail", 0]])
def test_a_long_file_of_controls_does_not_lengthen_an_effects_render(tail):
    write_midi("knob.mid", mido.Message("control_change", control=1, value=0, time=960 * 60))
    call_rtfd("render", "dry.yaml", "click.wav", "-o", "out.wav", "--midi-file", "knob.mid", *tail)
    assert soundfile.info("out.wav").frames == 100


def test_a_note_on_the_last_tick_is_played_and_let_go():
    write_midi("note.mid", mido.Message("note_on", note=69, velocity=100, time=960))
    call_rtfd("render", "string", "-o", "out.wav", "--midi-file", "note.mid")
    output, _ = soundfile.read("out.wav")
    assert not output[:48000].any()
    assert np.abs(output[48000:]).max() > 0.01
    assert len(output) < 2 * 48000


def test_a_sound_that_never_dies_is_faded_out():
    soundfile.write("tone.wav", sine(100, 0.5, 8000), 8000, "FLOAT")
    said = call_rtfd("render", "echo.yaml", "tone.wav", "-o", "out.wav", "--set", "e.feedback=100%").stderr
    assert "does not die away" in said
    assert abs(soundfile.read("out.wav")[0][-1]) < 1e-4


@pytest.mark.parametrize(("bits", "fate", "peak"), [([], "kept as floats", 2), (["--bits", 16], "were clipped", 1)])
def test_too_loud_is_told(bits, fate, peak):
    said = call_rtfd("render", "dry.yaml", "click.wav", "-o", "out.wav", "--set", "host.level=400%", *bits).stderr
    assert fate in said
    assert soundfile.read("out.wav")[0].max() == pytest.approx(peak, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("echo.yaml click.wav -o click.wav", "would be lost"),
        ("echo.yaml click.wav -o link.wav", "would be lost"),
        ("echo.yaml -o out.wav", "nothing to render"),
        ("echo.yaml absent.wav -o out.wav", "absent.wav: cannot be read"),
        ("string note.mid -o out.wav", "--midi-file"),
        ("string --midi-file click.wav -o out.wav", "not a MIDI file"),
        ("flangr click.wav -o out.wav", "Did you mean 'flanger'"),
        ("echo.yaml click.wav -o absent/out.wav", "cannot be written"),
        ("echo.yaml click.wav -o out.wave", "Did you mean '.wav'"),
        ("echo.yaml click.wav -o out.wav --bits 8", "16 or 24"),
        ("echo.yaml click.wav -o out.wav --tail -1", "--tail"),
        ("echo.yaml click.wav -o out.wav --tail nan", "--tail"),
        ("echo.yaml click.wav -o out.wav --set e.tme=1s", "Did you mean 'e.time'"),
        ("echo.yaml click.wav -o out.wav --set e.time=1", "needs a unit"),
        ("echo.yaml click.wav -o out.wav --set e.time=0ms", "below the minimum"),
        ("echo.yaml click.wav -o out.wav --set e.time", "has no '='"),
        ("echo.yaml click.wav -o out.wav --loud", "--loud"),
    ],
)
def test_a_refusal_changes_no_file(folder, arguments, words):
    (folder / "out.wav").write_bytes(b"an earlier take")
    (folder / "link.wav").symlink_to("click.wav")
    write_midi("note.mid")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert words in call_rtfd("render", *arguments.split(), status=2).stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_file_that_may_not_be_written_is_not_replaced(folder, monkeypatch):
    (folder / "out.wav").write_bytes(b"the master")
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)  # Root, who runs CI, may write anything.
    assert "Permission denied" in call_rtfd("render", "dry.yaml", "click.wav", "-o", "out.wav", status=2).stderr
    assert (folder / "out.wav").read_bytes() == b"the master"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_render_leaves_the_old_file(folder, how):
    (folder / "out.wav").write_bytes(b"an earlier take")
    before = set(folder.iterdir())
    command = [*COMMAND, "render", "echo.yaml", "click.wav", "-o", "out.wav", "--tail", "80000", "--block", "1"]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: any(it.stat().st_size > 1000 for it in folder.glob(".out*")), "the draft", 200)
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert (set(folder.iterdir()), (folder / "out.wav").read_bytes()) == (before, b"an earlier take")


def test_every_shipped_patch_renders_as_it_does_from_python():
    soundfile.write("tone.wav", sine(220, 0.1, level=0.2), 48000, "FLOAT")
    write_midi("note.mid", mido.Message("note_on", note=57, velocity=80), mido.Message("note_off", note=57, time=96))
    for name in named_patches():
        call_rtfd("render", name, "tone.wav", "-o", "out.wav", "--midi-file", "note.mid", "--tail", 0.1)
        expected = rtfd.render(name, sine(220, 0.1, level=0.2), midi="note.mid", tail=0.1)
        assert rms(expected) > 1e-3, name
        np.testing.assert_allclose(soundfile.read("out.wav", always_2d=True)[0], expected, atol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("audio", "expected"),
    [
        (np.array([16384, -32768], np.int16), [[0.5], [-1]]),
        (np.array([192, 128], np.uint8), [[0.5], [0]]),
        ([1, 0], [[1], [0]]),
        (np.array([[0.1, 0.2], [0.3, 0.4]], ">f8").T, [[0.1, 0.3], [0.2, 0.4]]),
        ([0.5, np.nan], [[0.5], [0]]),
        (np.zeros(0), np.zeros((0, 1))),
    ],
)
def test_arrays_of_any_kind(audio, expected):
    np.testing.assert_array_equal(rtfd.render("dry.yaml", audio), np.float32(expected), strict=True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "nothing to render"),
        ({"audio": np.zeros((2, 1000))}, "transpose"),
        ({"audio": "click.wav"}, "real numbers"),
        ({"audio": [1j]}, "real numbers"),
        ({"seconds": -1}, "out of range"),
        ({"seconds": 1, "block": 1.5}, "block"),
        ({"seconds": 1, "midi": [[0x90, 60, 100]]}, r"midi\[0\]"),
    ],
)
def test_wrong_arguments(arguments, words):
    with pytest.raises(rtfd.InputError, match=words):
        rtfd.render("dry.yaml", **arguments)
