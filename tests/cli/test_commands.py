"""The commands that need no device, and those that need one where there is none."""

import json
import math
import re
import sys

import numpy as np
import pytest
import soundfile

import rtfd
from rtfd.nodes import node_types
from rtfd.patch.library import named_patches
from tests.support.data import ROOT
from tests.support.in_process import call_rtfd
from tests.support.jack import without_devices
from tests.support.program import run_rtfd
from tests.support.signals import sine

COMMANDS = ["demo", "run", "render", "export", "align", "check", "list", "describe", "devices", "doctor", "schema"]
COMMANDS += ["analyze", "fit", "tune", "tuning", "compile"]
# Stands in for a computer without PortAudio.
NO_PORTAUDIO = "import ctypes.util\nctypes.util.find_library = lambda name: None\n"


def test_help_and_version():
    lines = call_rtfd("--help").stdout.partition("Commands:\n")[2].splitlines()
    assert [line.split()[0] for line in lines] == COMMANDS
    assert not any(line.endswith("...") for line in lines)
    for command in COMMANDS:
        assert call_rtfd(command, "-h").stdout.startswith(f"Usage: rtfd {command}")
    assert call_rtfd("--version").stdout == f"rtfd {rtfd.__version__}\n"
    assert "rendr" in call_rtfd("rendr", status=2).stderr


@pytest.mark.parametrize(
    ("typed", "offered"), [("ren", "render"), ("run flan", "flanger"), ("check ./songs/", "./songs/a.yml")]
)
def test_completion(tmp_path, typed, offered):
    (tmp_path / "songs").mkdir()
    (tmp_path / "songs/a.yml").touch()
    variables = {"_RTFD_COMPLETE": "complete_bash", "COMP_WORDS": f"rtfd {typed}", "COMP_CWORD": len(typed.split())}
    assert offered in run_rtfd(env=variables, cwd=tmp_path).stdout.split()


def test_check_goes_through_every_file(tmp_path):
    (tmp_path / "bad.yaml").write_text("nodes:\n  a: {type: flangr}")
    done = call_rtfd("check", tmp_path / "bad.yaml", tmp_path, "absent.yaml", *named_patches(), status=2)
    assert done.stdout.splitlines() == [f"{name}: ok" for name in named_patches()]
    bad, folder, absent = done.stderr.splitlines()
    assert bad == f"{tmp_path / 'bad.yaml'}:2: a: 'flangr' is not a node type. Did you mean 'flanger'?"
    assert "is a folder" in folder
    assert "absent.yaml" in absent


def test_names_are_shown_in_any_locale(tmp_path):
    (tmp_path / "a.yaml").write_text("name: Écho\nnodes: {}", "utf-8")
    variables = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    variables |= {"PYTHONIOENCODING": "ascii"} if sys.platform == "win32" else {}  # It ignores LC_ALL.
    assert "\\xc9cho" in run_rtfd("describe", tmp_path / "a.yaml", env=variables).stdout


def test_list_and_describe_know_everything(own_config_folder):
    for name in named_patches():
        assert rtfd.load(name).songs[0].name in call_rtfd("describe", name).stdout
    for name, kind in node_types().items():
        rows = re.findall(r"(?m)^  (\w+)  ", call_rtfd("describe", name.upper()).stdout)
        assert set(kind.parameters) <= set(rows)
    assert "host.mute" in call_rtfd("describe", "host").stdout
    assert "15 samples" in call_rtfd("describe", "sinc32").stdout
    (own_config_folder / "rtfd/patches").mkdir(parents=True)
    (own_config_folder / "rtfd/patches/mine.yaml").write_text("nodes: [")
    listing = call_rtfd("list").stdout
    assert set(re.findall(r"(?m)^  (\S+) ", listing)) >= {*named_patches(), *node_types()}
    assert "rtfd check mine" in listing


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("describe dealy", "Did you mean 'delay'"),
        ("describe lagrange99", "1 to 23"),
        ("describe songs/a.yaml", "no file"),
        ("analyze lagrang3", "Did you mean 'lagrange3'"),
        ("analyze linear -o plot.wav", ".png"),
        ("tune absent.wav", "absent.wav"),
        ("tuning --a4 high", "--a4"),
        ("tuning --scale absent.scl", "absent.scl"),
    ],
)
def test_bad_input(arguments, words):
    done = call_rtfd(*arguments.split(), status=2)
    assert words in done.stderr
    assert done.stdout == ""


def test_analyze_gives_the_textbook_error_of_linear_interpolation(tmp_path):
    table = call_rtfd("analyze", "linear", "thiran4", "-o", tmp_path / "plot.png").stdout
    errors = [float(it) for it in re.findall(r"(\S+) dB", table.splitlines()[1])]
    # It is worst half way between samples, where the gain is cos(πf/rate).
    exact = [20 * math.log10(1 - math.cos(math.pi * hertz / 48000)) for hertz in (1000, 10000, 20000)]
    assert errors == pytest.approx(exact, abs=0.3)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_tune_and_tuning(tmp_path):
    soundfile.write(tmp_path / "g.wav", sine(196 * 2 ** (10 / 1200), 0.5), 48000)
    reading = json.loads(call_rtfd("tune", tmp_path / "g.wav", "--json").stdout)
    assert reading == {"hz": pytest.approx(197.135, abs=0.01), "note": "G3", "cents": pytest.approx(10, abs=0.1)}
    for samples in ([], np.zeros(9000), np.full(9000, np.nan)):
        soundfile.write(tmp_path / "none.wav", samples, 48000, "FLOAT")
        assert json.loads(call_rtfd("tune", tmp_path / "none.wav", "--json").stdout)["hz"] is None
    table = json.loads(call_rtfd("tuning", "--edo", 19, "--a4", "442 Hz", "--json").stdout)
    assert table == pytest.approx([442 * 2 ** ((key - 69) / 19) for key in range(128)])
    assert re.search(r"69 +A4 +440.0000 +\+0.00", call_rtfd("tuning").stdout)


@without_devices
def test_with_no_device_the_demo_goes_to_a_new_file(tmp_path):
    (tmp_path / "rtfd-demo.wav").write_text("mine")
    assert "goes to a file" in run_rtfd("demo", cwd=tmp_path).stderr
    call_rtfd("demo", "-o", tmp_path / "asked.wav")
    sound, _ = soundfile.read(tmp_path / "rtfd-demo-2.wav")
    assert 0.1 < np.abs(sound).max() < 1
    np.testing.assert_array_equal(sound, soundfile.read(tmp_path / "asked.wav")[0])
    assert (tmp_path / "rtfd-demo.wav").read_text() == "mine"


@without_devices
def test_from_a_read_only_folder_the_demo_goes_elsewhere(tmp_path):
    # Root, who runs CI, may write anywhere.
    (tmp_path / "sitecustomize.py").write_text("import rtfd.common.files as it\nit.takes_files = lambda _: False\n")
    said = run_rtfd("demo", cwd=tmp_path, env={"PYTHONPATH": f"{tmp_path}:{ROOT}", "TMPDIR": tmp_path}).stderr
    (written,) = tmp_path.glob("rtfd-*/rtfd-demo.wav")
    assert str(written) in said


@without_devices
def test_no_device_is_one_message():
    (line,) = run_rtfd("run", "flanger", status=1).stderr.splitlines()
    assert "no audio output device" in line


@without_devices
def test_no_portaudio_is_one_message_and_does_not_stop_a_render(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NO_PORTAUDIO)
    variables = {"PYTHONPATH": f"{tmp_path}:{ROOT}"}
    for arguments in (["run", "flanger"], ["devices"]):
        (line,) = run_rtfd(*arguments, status=1, env=variables).stderr.splitlines()
        assert "libportaudio2" in line
    run_rtfd("render", "string", "--tail", 0.1, "-o", tmp_path / "a.wav", env=variables)


def test_with_no_midi_system_the_sound_plays_on(jack_server, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['rtmidi'] = None\n")
    variables = {"PYTHONPATH": f"{tmp_path}:{ROOT}"}
    said = run_rtfd("run", "flanger", "--seconds", 0.3, "--record", tmp_path / "a.wav", env=variables).stderr
    assert "python-rtmidi" in said
    assert soundfile.info(tmp_path / "a.wav").duration >= 0.3
