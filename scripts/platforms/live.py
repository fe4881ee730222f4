"""`rtfd run` on another system, with a private PipeWire in the place of its sound card."""

import os
import pty
import re
import select
import socket
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

import mido
import numpy as np
import soundfile
from pythonosc.udp_client import SimpleUDPClient

import rtfd
from rtfd.patch.library import SHIPPED
from rtfd.patch.patch import Patch
from scripts.platforms.system import CheckError, System
from tests.support.pipewire import PipeWire

_RATE, _PERIOD, _HERTZ, _LEVEL = 48000, 1024, 220, 0.2
_PATIENCE = 120.0
_ESCAPES = re.compile(r"\x1b\[[0-?]*[@-~]|\s")  # A console may draw a space by moving the cursor.


class Rig:
    """A sound server whose microphone hears a tone, and a folder for the show and for all that rtfd saves."""

    def __init__(self, system: System, server: PipeWire, folder: Path) -> None:
        self.system, self.server, self.folder = system, server, folder
        self.variables = system.reaching(server) | system.own_folders(folder)
        self._player: subprocess.Popen | None = None

    def start_tone(self) -> None:
        if self._player:
            self._player.kill()
            self._player.wait()
        name = f"tone{time.monotonic_ns()}"
        self._player = self.server.spawn(
            "pw-play", "--target", 0, "-P", f"{{node.name={name}}}", self.folder / "tone.wav"
        )
        while not (ports := re.findall(f"{name}:.*", self.server.run("pw-link", "-o"))):
            if self._player.poll() is not None:
                raise CheckError("pw-play cannot play the test tone.")
            time.sleep(0.05)
        for side in ("FL", "FR"):
            self.server.run("pw-link", ports[0], f"{self.server.sources[0]}:input_{side}")

    def level(self) -> float:
        """Of what the speakers get now. The median is not moved by a dropout."""
        heard = np.frombuffer(self.server.record(0.2), np.float32)
        if not np.isfinite(heard).all():
            raise CheckError("The speakers got samples that are not numbers.")
        if not heard.any() and not self._microphone_hears():  # PipeWire's own has been seen to fall silent.
            self.start_tone()
        return float(np.median(np.abs(heard.reshape(10, -1)).max(axis=1))) if len(heard) else 0.0

    def _microphone_hears(self) -> bool:
        command = ["timeout", "10", "pw-record", "--target", self.server.sources[0], "-"]
        with subprocess.Popen(command, env=self.server.env, stdout=subprocess.PIPE) as recorder:
            heard = recorder.stdout.read(_RATE)
            recorder.terminate()
        return any(heard)

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name


@contextmanager
def rig_for(system: System) -> Iterator[Rig]:
    with PipeWire(period=_PERIOD) as server, tempfile.TemporaryDirectory() as name:
        tone = _LEVEL * np.sin(2 * np.pi * _HERTZ * np.arange(_RATE) / _RATE)
        with soundfile.SoundFile(Path(name, "tone.wav"), "w", _RATE, 1) as file:
            for _ in range(900):
                file.write(tone)
        rig = Rig(system, server, Path(name))
        rig.start_tone()
        yield rig


class Playing:
    """`rtfd run` in a terminal, from when it plays until the end of a `with` block, where it must quit on `q`."""

    def __init__(self, rig: Rig, *arguments: object) -> None:
        self._keyboard, terminal = pty.openpty()
        self._said = b""
        system, streams = rig.system, dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        command = ["setsid", "--ctty", *system.command("-m", "rtfd", "run", *arguments, "--block", _PERIOD)]
        subprocess.run(["stty", "cols", "200", "rows", "50"], stdin=terminal, check=True)
        self._process = subprocess.Popen(command, env=system.environment(**rig.variables), cwd=rig.folder, **streams)
        os.close(terminal)

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            undo.callback(self._end)
            self.wait_for("q quit", seconds=10 * _PATIENCE)  # It may have to compile.
            undo.pop_all()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if not failure:
                self.press("q")
                self.wait_for("Stopped after")
                self.wait_until(lambda: self._process.poll() == 0, "an exit with status 0")
                if re.search("Traceback|failed", self.said):
                    raise CheckError(f"Something failed on the way. rtfd said:\n{_last_words(self.said)}")
        finally:
            self._end()

    @property
    def said(self) -> str:
        with suppress(OSError):  # It has ended.
            while select.select([self._keyboard], [], [], 0)[0] and (more := os.read(self._keyboard, 1 << 16)):
                self._said += more
        return re.sub(r"\x1b\[[0-?]*[@-~]", "", re.sub(r"\x1b\[\d*C", " ", self._said.decode(errors="replace")))

    @property
    def device(self) -> str:
        found = re.search(r"Playing .*? (on .*)", self.said)
        return found[1].strip() if found else ""

    def press(self, keys: str) -> None:
        os.write(self._keyboard, keys.encode())

    def wait_for(self, words: str, seconds: float = _PATIENCE) -> None:
        self.wait_until(lambda: _ESCAPES.sub("", words) in _ESCAPES.sub("", self.said), repr(words), seconds)

    def wait_until(self, condition: Callable[[], object], what: str, seconds: float = 30) -> None:
        deadline = time.monotonic() + seconds
        while True:
            is_over, said = self._process.poll() is not None or time.monotonic() > deadline, self.said
            if condition():
                return
            if is_over:
                raise CheckError(f"Waited in vain for {what}. rtfd said:\n{_last_words(said)}")
            time.sleep(0.02)

    def _end(self) -> None:
        self._process.kill()
        self._process.wait()
        os.close(self._keyboard)


def every_patch_plays(system: System) -> str:
    """In one set list. Each is silenced before the next, so that no tail can pass for its sound."""
    names = [it.stem for it in sorted(SHIPPED.glob("*.yaml")) if isinstance(rtfd.load(it), Patch)]
    with rig_for(system) as rig:
        show = rig.write("all.yaml", f"setlist: [{', '.join(names)}]")
        strum = [mido.Message("note_on", note=57, velocity=100, time=240)] * 3600  # four a second
        mido.MidiFile(tracks=[mido.MidiTrack(strum)]).save(notes := rig.folder / "notes.mid")
        port = _free_port(socket.SOCK_DGRAM)
        with Playing(rig, show, "--midi-file", notes, "--osc", port) as host:
            osc = SimpleUDPClient("127.0.0.1", port)
            for number, name in enumerate(names, 1):
                host.wait_for(f"{number}/{len(names)} ")
                osc.send_message("/host/panic", [])
                time.sleep(0.2)
                host.wait_until(lambda: rig.level() > 1e-3, f"the sound of {name}")
                osc.send_message("/host/next", [])
            return f"{len(names)} patches {host.device}"


def a_show_is_worked(system: System) -> str:
    """Keys, OSC, the panel, an edit, a save, a recording and --resume, each judged by what the speakers get."""
    with rig_for(system) as rig:
        songs = [rig.write(f"{it}.yaml", f"nodes: {{g: {{type: gain, level: {it}%}}}}") for it in (100, 50, 25)]
        show = rig.write("show.yaml", f"setlist: [{', '.join(it.name for it in songs)}]")
        osc, panel, take = _free_port(socket.SOCK_DGRAM), _free_port(socket.SOCK_STREAM), rig.folder / "take.wav"

        def hear(gain: float, cause: str) -> None:
            host.wait_until(lambda: abs(rig.level() / full - gain) < 0.02, f"a gain of {gain} after {cause}")

        with Playing(rig, show, "--osc", osc, "--panel", panel, "--record", take) as host:
            host.wait_until(lambda: 0.5 < rig.level() / _LEVEL < 1.5, "the tone")
            full = float(
                np.median([rig.level() for _ in range(5)])
            )  # Systems differ in how they make two channels one.
            for name, keys, gain in (
                ("Page Down", "\x1b[6~", 0.5),
                ("the down and right arrows", "\x1b[B\x1b[C", 0.25),
                ("Page Up and the left arrow", "\x1b[5~\x1b[D", 1),
                ("F2, Delete and 2", "\x1bOQ\x1b[3~2", 0.5),
            ):
                host.press(keys)
                hear(gain, name)
            songs[1].write_text(songs[1].read_text().replace("50%", "70%"))
            hear(0.7, "an edit")
            SimpleUDPClient("127.0.0.1", osc).send_message("/g/level", "35%")
            hear(0.35, "an OSC message")
            host.press("w")
            host.wait_until(lambda: "70%" not in songs[1].read_text(), "the save")
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"http://127.0.0.1:{panel}/", timeout=30) as page:
                if b"<html" not in page.read():
                    raise CheckError("The panel's page is not HTML.")
        if abs(np.abs(soundfile.read(take)[0]).max() / full - 1) > 0.5:
            raise CheckError("The recording does not hold the tone.")
        with Playing(rig, show, "--resume") as host:
            hear(0.35, "--resume")
            return host.device


def _last_words(said: str) -> str:
    """Without the status lines, but for the last."""
    lines = [it.strip() for it in said.splitlines() if it.strip()]
    return "\n".join([it for it in lines if "| xruns" not in it][-40:] + [it for it in lines if "| xruns" in it][-1:])


def _free_port(kind: int) -> int:
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
