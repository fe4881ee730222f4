"""What lies behind ALSA's `default`, `pipewire` and `pulse`, which PortAudio cannot see. Its own tools are asked."""

import json
import os
import re
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from rtfd.devices.device_list import ALSA, Device

_PATIENCE = 2.0  # seconds
_ROUTES = {"pipewire": "PIPEWIRE_NODE", "pulse": "PULSE_SOURCE"}  # and the variable by which a user picks its input
_NEWS = re.compile(rb"default\.audio\.source|on server|'remove' on source #")


class SoundServer(NamedTuple):
    rate: int
    input_is_monitor: bool  # With no microphone, it gives a program that listens what the speakers play.
    news_command: tuple[str, ...]  # prints a line when its default input may have changed


def ask_server() -> SoundServer | None:
    for ask in (_ask_pipewire, _ask_pulseaudio):
        with suppress(OSError, subprocess.SubprocessError, ValueError, LookupError, TypeError):
            return ask()
    return None


def route_of(device: Device, devices: Sequence[Device]) -> str | None:
    """ALSA's plugin that leads a device to a sound server, if any. `default` shows which by its channels."""
    plugins = [it for it in devices if it.api == device.api == ALSA and it.name in _ROUTES]
    alike = (it for it in plugins if (it.inputs, it.outputs) == (device.inputs, device.outputs))
    return next((it.name for it in alike if device.name in (it.name, "default")), None)


def follows_default_input(device: Device, devices: Sequence[Device]) -> bool:
    route = route_of(device, devices)
    return route is not None and not os.environ.get(_ROUTES[route])


def as_served(devices: Sequence[Device]) -> list[Device]:
    """With the server's own rate, since any other is converted, and with its monitor marked."""
    if not any(route_of(it, devices) for it in devices) or not (server := ask_server()):
        return list(devices)
    return [
        replace(it, rate=server.rate, is_monitor=server.input_is_monitor and follows_default_input(it, devices))
        if route_of(it, devices)
        else it
        for it in devices
    ]


class MonitorWatch:
    """Calls `alarm`, on a thread of its own, if the default input becomes a monitor: the microphone is unplugged."""

    def __init__(self, alarm: Callable[[], object]) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        if server := ask_server():
            with suppress(OSError):
                self._process = subprocess.Popen(server.news_command, start_new_session=True, **_quietly())
                threading.Thread(
                    target=self._follow, args=(self._process, alarm), name="rtfd-input", daemon=True
                ).start()

    def close(self) -> None:
        if self._process:
            self._process.kill()

    @staticmethod
    def _follow(process: "subprocess.Popen[bytes]", alarm: Callable[[], object]) -> None:
        with process:
            for line in process.stdout or ():
                if _NEWS.search(line) and (server := ask_server()) and server.input_is_monitor:
                    alarm()


def _ask_pipewire() -> SoundServer:
    objects, _ = json.JSONDecoder().raw_decode(_output_of("pw-dump", "--no-colors").lstrip())
    facts = {it["key"]: it["value"] for found in objects for it in found.get("metadata") or () if it["subject"] == 0}
    nodes = [(found.get("info") or {}).get("props") or {} for found in objects]
    kinds = ("Audio/Source", "Audio/Duplex")
    sources = [it.get("node.name") for it in nodes if it.get("media.class", "").startswith(kinds)]
    default = (facts.get("default.audio.source") or {}).get("name")
    sinks = [it.get("node.name") for it in nodes if it.get("media.class") == "Audio/Sink"]
    if not (sources or sinks):
        raise LookupError  # It serves only video, and PulseAudio has the sound.
    is_monitor = not sources or (default in sinks and default not in sources)
    rate = int(facts.get("clock.force-rate") or facts["clock.rate"])
    return SoundServer(rate, is_monitor, ("stdbuf", "-oL", "pw-metadata", "--monitor"))


def _ask_pulseaudio() -> SoundServer:
    facts = dict(re.findall(r"^(.+?): (.*)$", _output_of("pactl", "info"), re.MULTILINE))
    rate = int(facts["Default Sample Specification"].split()[-1].removesuffix("Hz"))
    return SoundServer(rate, facts["Default Source"].endswith(".monitor"), ("pactl", "subscribe"))


def _output_of(*command: str) -> str:
    output: bytes = subprocess.run(command, timeout=_PATIENCE, check=True, **_quietly()).stdout
    return output.decode(errors="replace")


def _quietly() -> dict[str, Any]:
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return streams | {"env": os.environ | {"LC_ALL": "C"}}
