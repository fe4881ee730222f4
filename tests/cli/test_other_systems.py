"""Files, folders, ports and streams as Windows and service managers have them."""

import configparser
import os
import re
import shlex
import socket
import subprocess
import sys
import threading
from pathlib import Path

import platformdirs
import pytest
import soundfile

from rtfd.common.errors import DeviceError
from rtfd.common.files import replacing
from rtfd.common.sockets import refusal_to_listen
from rtfd.devices.osc import OscServer
from rtfd.native import cache
from rtfd.panel.network import listen
from tests.support.data import ROOT
from tests.support.in_process import call_rtfd
from tests.support.jack import wait_until
from tests.support.program import COMMAND, Running, environment
from tests.support.sessions import set_list

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows keeps others from a file that is open")
# As under an ACL, `os.access` says yes and the writing is refused.
UNDER_AN_ACL = """
import os, sys
folder, tries = sys.argv.pop(1), []
def refuse(event, arguments):
    if event == "open" and isinstance(arguments[0], str) and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        if os.path.abspath(arguments[0]).startswith(folder):
            tries.append(arguments[0])
            if len(tries) > 20:
                os._exit(99)
            raise PermissionError(13, "Permission denied")
sys.addaudithook(refuse)
"""


@pytest.fixture
def render(tmp_path_factory):
    soundfile.write(dry := tmp_path_factory.mktemp("dry") / "dry.wav", [0.5, 0.0], 48000)
    return lambda output, status=0: call_rtfd("render", "tremolo", dry, "-o", output, status=status)


def test_the_tests_keep_out_of_the_users_own_folders(tmp_path_factory):
    for folder in (platformdirs.user_config_path("rtfd"), platformdirs.user_state_path("rtfd")):
        assert folder.is_relative_to(tmp_path_factory.getbasetemp())
    assert sys.platform == "linux" or cache.folders()[0] == Path(os.environ["RTFD_CACHE_DIR"]).absolute() / "rtfd"


def test_a_busy_port_is_said_to_be_in_use():
    with listen("127.0.0.1", 0) as first, pytest.raises(DeviceError, match="already in use"):
        listen("127.0.0.1", first.getsockname()[1])
    with socket.socket(type=socket.SOCK_DGRAM) as first:
        first.bind(("127.0.0.1", 0))
        with pytest.raises(DeviceError, match="already in use"):
            OscServer(first.getsockname()[1])


@pytest.mark.parametrize(("number", "words"), [(10048, "in use"), (10013, "reserved"), (10049, "not an address")])
def test_the_numbers_of_windows_sockets_are_understood(number, words):
    assert words in refusal_to_listen(OSError(number, "Unknown error"))


@pytest.mark.parametrize("name", ["NUL", "nul", r"\\.\NUL"] if sys.platform == "win32" else ["/dev/null"])
def test_a_render_may_go_to_the_null_device(render, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    render(name)
    assert list(tmp_path.iterdir()) == []


@on_windows
def test_a_file_that_another_program_holds_is_said_to_be_so_and_is_kept(render, tmp_path):
    import _winapi

    (song := tmp_path / "song.wav").write_bytes(b"old")
    with song.open("rb"):
        assert "another program has it open" in render(song, status=2).stderr
    alone = _winapi.CreateFile(str(song), _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        for arguments in (("check", song), ("render", "flanger", song, "-o", "NUL")):
            done = call_rtfd(*arguments, status=2)
            assert "another program has it open" in done.stderr + done.stdout
    finally:
        _winapi.CloseHandle(alone)
    assert {it.name: it.read_bytes() for it in tmp_path.iterdir()} == {"song.wav": b"old"}


@on_windows
def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path):
    (song := tmp_path / "song.yaml").write_text("old")
    with song.open() as scanner, replacing(song) as draft:
        draft.write_text("new")
        threading.Timer(0.1, scanner.close).start()
    assert song.read_text() == "new"


def under_an_acl(folder, program, **variables):
    command = [sys.executable, "-c", UNDER_AN_ACL + program, folder]
    done = subprocess.run(command, cwd=folder, env=environment(**variables), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_cache_that_an_acl_makes_read_only_is_passed_over(tmp_path):
    (locked := tmp_path / "locked").mkdir()
    program = "from rtfd.native import cache; print(cache.find(cache.keep), cache.keep(cache.keep, b'code'))"
    variables = {"RTFD_CACHE_DIR": locked, "NUMBA_CACHE_DIR": tmp_path / "next"}
    assert under_an_acl(locked, program, **variables) == f"None {tmp_path / 'next' / 'rtfd'}"


def test_the_demo_finds_another_folder_than_one_that_an_acl_makes_read_only(tmp_path):
    (locked := tmp_path / "locked").mkdir()
    program = "from rtfd.cli.demo import _free_name; print(_free_name().absolute())"
    assert Path(under_an_acl(locked, program, TMPDIR=tmp_path)).parents[1] == tmp_path


def test_it_plays_with_its_standard_streams_closed(jack_server, tmp_path):
    command = [*COMMAND, "run", "flanger", "--seconds", "0.5", "--record", tmp_path / "take.wav"]
    closed = ["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh"]
    assert subprocess.run([*closed, *command], env=environment()).returncode == 0
    assert (tmp_path / "take.wav").stat().st_size > 4 * 48000 * 0.4


def test_the_documented_service_waits_for_its_interface_and_resumes(jack_server, tmp_path, own_state_folder):
    """The test stands in for systemd, which starts it again whenever it ends."""
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(re.search(r"(?s)(\[Unit].*?)```", (ROOT / "docs" / "install.md").read_text("utf-8"))[1])
    assert (unit["Service"]["Restart"], unit["Unit"]["StartLimitIntervalSec"]) == ("always", "0")
    _, verb, _, *flags = shlex.split(unit["Service"]["ExecStart"].replace("Scarlett", "system"))
    arguments = [verb, set_list(tmp_path, "nodes: {}", "nodes: {}"), *flags]
    with Running(*arguments, "--set", "host.level=-7dB") as host:
        wait_until(lambda: list(own_state_folder.rglob("*.json")))
        assert host.stop(15) == 0
    jack_server.kill(15)
    assert subprocess.run([*COMMAND, *arguments], env=environment(), capture_output=True).returncode == 1
    jack_server.start()
    with Running(*arguments) as host:
        assert "host.level -7 dB" in host.said
