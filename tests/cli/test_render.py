import os
import signal
import subprocess
import sys
from contextlib import contextmanager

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
        ("echo.yaml click.wav out.wav -o both.wav", "Name a folder"),
        ("echo.yaml click.wav -o .", "would be lost"),
        ("echo.yaml click.wav -o new/ --format wave", "Did you mean 'wav'"),
        ("echo.yaml click.wav -o out.wav --format flac", "Leave out --format"),
        ("echo.yaml click.wav -o out.wav/", "cannot be made a folder"),
        ("echo.yaml click.wav CLICK.caf -o new/", "both click.wav and CLICK.caf"),
        ("echo.yaml click.wav elsewhere/click.wav -o new/", "both click.wav and elsewhere/click.wav"),
        ("echo.yaml link.wav -o ./ --format wav", "would be lost"),
        ("echo.yaml click.wav -o new/ --bits 8", "16 or 24"),
        ("echo.yaml click.wav -o new/ --rate 5", "out of range"),
        ("string --midi-file note.mid -o new/", "Name a file in it"),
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


@contextmanager
def long_render(folder, *before):
    command = [
        *before,
        *COMMAND,
        "render",
        "echo.yaml",
        "click.wav",
        "-o",
        "out.wav",
        "--tail",
        "80000",
        "--block",
        "1",
    ]
    with subprocess.Popen(
        command, env=environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            wait_until(lambda: draft_size(folder) > 1000, "the draft", 200)
            yield process
        finally:
            process.kill()


def draft_size(folder):
    return sum(it.stat().st_size for it in folder.glob(".out*"))


@pytest.mark.parametrize("names", ["INT", "TERM", "HUP", "QUIT", "XCPU", "HUP USR1 USR2 ALRM"])
def test_an_interrupted_render_leaves_the_old_file(folder, names):
    (folder / "out.wav").write_bytes(b"an earlier take")
    before = set(folder.iterdir())
    with long_render(folder, "env", "--default-signal") as process:
        for name in names.split():
            process.send_signal(signal.Signals[f"SIG{name}"])
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130 or " " in names  # A later one may end it once it has tidied up.
    assert (set(folder.iterdir()), (folder / "out.wav").read_bytes()) == (before, b"an earlier take")


def test_under_nohup_a_hangup_is_ignored(folder):
    with long_render(folder, "nohup") as process:
        process.send_signal(signal.SIGHUP)
        size = draft_size(folder)
        wait_until(lambda: process.poll() is not None or draft_size(folder) > size + 10**6, "more sound")
        assert process.poll() is None


@pytest.mark.parametrize(
    "command", ["demo -o a.flac", "analyze linear -o a.png", "render dry.yaml click.wav -o ./ --format aif"]
)
def test_no_command_leaves_a_part_of_a_file(folder, command):
    """The hangup comes just as the file is complete, and has yet to take its place."""
    before = set(folder.iterdir())
    rtfd.Stream("string")  # so that nothing is left to compile
    program = "import os, signal, rtfd.cli; os.fsync = lambda _: signal.raise_signal(signal.SIGHUP); rtfd.cli.main()"
    done = subprocess.run(
        ["env", "--default-signal", sys.executable, "-c", program, *command.split()], env=environment()
    )
    assert (done.returncode, set(folder.iterdir())) == (130, before)


def test_many_files_go_into_a_new_folder_each_from_a_fresh_state(folder):
    (folder / "takes").mkdir()
    soundfile.write("takes/b.c.FLAC", np.zeros((24000, 2)), 16000)
    soundfile.write("takes/d.caf", impulse(100, 0.25), 8000, "FLOAT")
    inputs = ["click.wav", "takes/b.c.FLAC", "takes/d.caf", "./takes/../click.wav"]
    said = call_rtfd("render", "echo.yaml", *inputs, "-o", "new/wet/", "--tail", 1.5).stderr
    assert said.count("Wrote") == 3
    found = {it.name: soundfile.read(it) for it in (folder / "new/wet").iterdir()}
    forms = {name: (audio.shape, rate) for name, (audio, rate) in found.items()}
    assert forms == {"click.wav": ((12100,), 8000), "b.c.FLAC": ((48000, 2), 16000), "d.wav": ((12100,), 8000)}
    assert np.abs(found["b.c.FLAC"][0]).max() < 1e-6
    for name, level in (("click.wav", 0.5), ("d.wav", 0.25)):
        np.testing.assert_allclose(found[name][0], np.roll(impulse(12100, level), 8000), atol=1e-7)


def test_a_folder_that_exists_needs_no_slash_and_each_file_gets_the_midi(folder):
    (folder / "wet").mkdir()
    write_midi("dry.mid", mido.Message("control_change", control=1, value=0))
    for name in ("a.wav", "b.aiff"):
        soundfile.write(name, np.full(4000, 0.5), 8000)
    options = ["--format", "FLAC", "--midi-file", "dry.mid", "--tail", 0]
    call_rtfd("render", "echo.yaml", "a.wav", "b.aiff", "-o", "wet", *options)
    found = {it.name: (soundfile.info(it).format, soundfile.read(it)[0][-1]) for it in (folder / "wet").iterdir()}
    assert found == dict.fromkeys(["a.flac", "b.flac"], ("FLAC", pytest.approx(0.5, abs=1e-4)))


def test_a_bad_file_does_not_stop_the_others_and_each_message_names_its_file(folder):
    (folder / "text.wav").write_text("not audio")
    soundfile.write("slow.wav", impulse(100), 500)
    soundfile.write("loud.wav", impulse(100, 2), 8000, "FLOAT")
    inputs = ["text.wav", "absent.wav", "slow.wav", "loud.wav", "click.wav"]
    said = call_rtfd("render", "dry.yaml", *inputs, "-o", "wet/", status=2).stderr
    assert sorted(it.name for it in (folder / "wet").iterdir()) == ["click.wav", "loud.wav"]
    for words in ("text.wav: cannot be read", "slow.wav: ", "loud.wav: 1 samples exceed"):
        assert words in said
    assert "3 of 5 files could not be rendered: text.wav, absent.wav, slow.wav." in said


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
