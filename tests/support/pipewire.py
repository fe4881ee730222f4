"""A private PipeWire with null devices, which stands in for a Linux desktop. It needs only Python's own library.

Installing its packages would change ALSA's default for the whole machine, so they are unpacked into a cache folder.
"""

import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

PACKAGES = [
    *("pipewire", "pipewire-bin", "pipewire-alsa", "pipewire-jack", "pipewire-pulse", "wireplumber"),
    *("libpipewire-0.3-0", "libpipewire-0.3-modules", "libspa-0.2-modules", "libwireplumber-0.4-0", "liblua5.3-0"),
    *("libasound2-plugins", "libspeexdsp1", "libwebrtc-audio-processing1", "pulseaudio-utils"),
]
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rtfd-tests"
# All that ALSA knows, so that no real card can be reached.
_ALSA = """
pcm.default { type pipewire playback_node "-1" capture_node "-1" }
pcm.pipewire { type pipewire playback_node "-1" capture_node "-1" }
pcm.pulse { type pulse }
"""
# WirePlumber without its search for sound cards and cameras, and without a memory of earlier runs.
_SESSION = """
load_module("metadata")
device_defaults.properties["use-persistent-storage"] = false
device_defaults.enable()
load_script("suspend-node.lua")
"""


class UnavailableError(Exception):
    """The packages cannot be had on this machine."""


def unpacked():
    """The folder that holds the packages' files. The first call downloads them, about 3 MB."""
    tree = _CACHE / "pipewire"
    if tree.is_dir():
        return tree
    if not shutil.which("apt-get"):
        raise UnavailableError("PipeWire's stand-in needs Debian's apt-get")
    _CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=_CACHE) as scratch:
        done = subprocess.run(["apt-get", "-qq", "download", *PACKAGES], cwd=scratch, capture_output=True, text=True)
        if done.returncode:
            raise UnavailableError(f"PipeWire's packages cannot be downloaded: {done.stderr.strip()}")
        for package in Path(scratch).glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, Path(scratch) / "tree"], check=True)
        try:
            (Path(scratch) / "tree").rename(tree)
        except OSError:
            if not tree.is_dir():  # Another process may have been quicker.
                raise
    return tree


class PipeWire:
    """From `start` to `close`, or for a `with` block. The first of `sinks` and of `sources` is the default.

    `env` leads a new process to it through ALSA (default, pipewire, pulse) and PulseAudio, and `jack_env` through JACK
    as well, as pw-jack does. Each device has two channels. What is sent to SOURCE:input_FL comes out of that source.
    """

    def __init__(self, sinks=("Speakers",), sources=("Microphone",), rate=48000, period=512):
        self.sinks, self.sources, self.rate, self.period = sinks, sources, rate, period
        self._tree = unpacked()
        self._libraries = next(self._tree.glob("usr/lib/*/pipewire-0.3")).parent
        self._folder = Path(tempfile.mkdtemp(prefix="rtfd-pw-"))  # short, since it holds sockets
        self._processes = []
        self._configure()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_):
        self.close()

    @property
    def variables(self):
        """What `env` adds to this process's environment."""
        folder, libraries = self._folder, self._libraries
        paths = {
            "PATH": f"{self._tree}/usr/bin{os.pathsep}{os.environ['PATH']}",
            "LD_LIBRARY_PATH": f"{libraries}{os.pathsep}{libraries}/pipewire-0.3",
            "XDG_RUNTIME_DIR": folder,
            "PIPEWIRE_RUNTIME_DIR": folder,
            "PIPEWIRE_REMOTE": "pipewire-0",
            "PIPEWIRE_CONFIG_DIR": folder / "pipewire",
            "PIPEWIRE_MODULE_DIR": libraries / "pipewire-0.3",
            "SPA_PLUGIN_DIR": libraries / "spa-0.2",
            "ALSA_PLUGIN_DIR": libraries / "alsa-lib",
            "ALSA_CONFIG_PATH": folder / "alsa.conf",
            "PULSE_SERVER": f"unix:{folder}/pulse/native",
            "PULSE_COOKIE": folder / "cookie",
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/no-bus",
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/no-bus",
            "JACK_DEFAULT_SERVER": os.environ.get("JACK_DEFAULT_SERVER", "rtfd-absent"),
            "JACK_NO_START_SERVER": "1",
        }
        return {name: str(path) for name, path in paths.items()}

    @property
    def env(self):
        return os.environ | self.variables

    @property
    def jack_env(self):
        env = self.env
        return env | {"LD_LIBRARY_PATH": f"{self._libraries}/pipewire-0.3/jack{os.pathsep}{env['LD_LIBRARY_PATH']}"}

    def start(self):
        """Start, or start again after `stop`, and return once the devices can be used."""
        self.spawn("pipewire")
        self._wait(lambda: (self._folder / "pipewire-0").exists())
        self.spawn(
            "wireplumber",
            WIREPLUMBER_CONFIG_DIR=self._folder / "wireplumber",
            WIREPLUMBER_DATA_DIR=self._folder / "wireplumber",
            WIREPLUMBER_MODULE_DIR=self._libraries / "wireplumber-0.4",
            XDG_STATE_HOME=self._folder,
        )
        self.spawn("pipewire-pulse")
        ports = [f"{name}:playback_FR" for name in self.sinks]
        ports += [f"{name}:capture_FR" for name in self.sources]
        self._wait(lambda: set(ports) <= set(self.run("pw-link", "-io", check=False).splitlines()))
        self._wait(lambda: f"Default Sink: {self.sinks[0]}" in self.run("pactl", "info", check=False))
        return self

    def stop(self):
        while self._processes:
            process = self._processes.pop()
            process.kill()
            process.wait()
        for socket in ("pipewire-0", "pulse/native"):
            (self._folder / socket).unlink(missing_ok=True)

    def close(self):
        self.stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def run(self, *command, check=True):
        """What one of its tools prints: pw-link, pw-cli, pw-dump, pactl and so on."""
        env = self.env | {"LC_ALL": "C"}
        return subprocess.run(
            [*map(str, command)], env=env, capture_output=True, text=True, check=check, timeout=30
        ).stdout

    def spawn(self, *command, **variables):
        """A process that ends with `stop` at the latest."""
        tied_to_us = ["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else []
        env = self.env | {name: str(value) for name, value in variables.items()}
        with (self._folder / "log").open("a") as log:
            self._processes.append(subprocess.Popen([*tied_to_us, *map(str, command)], env=env, stdout=log, stderr=log))
        return self._processes[-1]

    def links(self):
        """The wiring, as pairs of NODE:PORT from output to input."""
        pairs, port = set(), ""
        for line in self.run("pw-link", "-l").splitlines():
            if line.startswith("  |-> "):
                pairs.add((port, line.removeprefix("  |-> ")))
            elif not line.startswith(" "):
                port = line
        return pairs

    def force(self, *, rate=None, period=None):
        """Change the running graph."""
        if rate:
            self.rate = rate
            self.run("pw-metadata", "-n", "settings", 0, "clock.force-rate", rate)
        if period:
            self.period = period
            self.run("pw-metadata", "-n", "settings", 0, "clock.force-quantum", period)

    def record(self, seconds, sink=None):
        """What a sink gets, as bytes: two interleaved channels of float32 at `rate`."""
        command = ["pw-record", "--target", sink or self.sinks[0], "-P", "{stream.capture.sink=true}"]
        command += ["--rate", str(self.rate), "--channels", "2", "--format", "f32", "-"]
        with subprocess.Popen(
            ["timeout", str(seconds + 30), *command], env=self.env, stdout=subprocess.PIPE
        ) as process:
            try:
                return process.stdout.read(8 * round(seconds * self.rate))
            finally:
                process.terminate()

    def _configure(self):
        for name in ("pipewire", "wireplumber"):
            shutil.copytree(self._tree / "usr/share" / name, self._folder / name)
        (self._folder / "alsa.conf").write_text(_ALSA)
        session = self._folder / "wireplumber"
        (session / "main.lua.d/90-enable-all.lua").write_text(_SESSION)
        (session / "bluetooth.lua.d/90-enable-all.lua").write_text("")
        clock = {"rate": self.rate, "quantum": self.period, "min-quantum": self.period}
        settings = {
            "context.properties": {f"default.clock.{key}": it for key, it in clock.items()} | {"vm.overrides": {}},
            "context.objects": [
                *(_device(name, "Audio/Sink", rank) for rank, name in enumerate(self.sinks)),
                *(_device(name, "Audio/Source/Virtual", rank) for rank, name in enumerate(self.sources)),
            ],
        }
        (self._folder / "pipewire/pipewire.conf.d").mkdir()
        # Its parser overwrites the character that follows an object, so that must be white space.
        (self._folder / "pipewire/pipewire.conf.d/devices.conf").write_text(json.dumps(settings, indent=1))

    def _wait(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            if time.monotonic() > deadline or any(it.poll() is not None for it in self._processes):
                raise RuntimeError(f"PipeWire did not start:\n{(self._folder / 'log').read_text(errors='replace')}")
            time.sleep(0.03)


def _device(name, kind, rank):
    arguments = {
        "factory.name": "support.null-audio-sink",
        "node.name": name,
        "node.description": name,
        "media.class": kind,
        "audio.position": "FL,FR",
        "priority.session": (1000 if kind == "Audio/Sink" else 2000) - rank,  # as for cards: a monitor comes last
    }
    return {"factory": "adapter", "args": arguments}
