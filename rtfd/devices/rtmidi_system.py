"""ALSA's sequencer, CoreMIDI or Windows' MIDI, through python-rtmidi in a child process."""

import ctypes
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtfd.devices import shared_queue
from rtfd.devices.midi_exchange import At, Route
from rtfd.devices.midi_system import OWN_INPUT, OWN_OUTPUT, PATIENCE, Link, MidiSystem, Scene
from rtfd.devices.names import OWN_NAME
from rtfd.engine.messages import LONGEST_MESSAGE, MessageQueue

_HUNG_SECONDS = 10.0
_RESTART_SECONDS = 2.0  # between two starts


def native_api() -> str | None:
    """RtMidi's name for this computer's own MIDI system, if it has one."""
    if sys.platform == "linux":
        return "alsa" if Path("/dev/snd/seq").exists() else None
    return {"darwin": "core", "win32": "winmm"}.get(sys.platform)


class RtMidiSystem(MidiSystem):
    def __init__(self, api: str, own_name: str = OWN_NAME) -> None:
        super().__init__()
        self.has_own_ports = api != "winmm"
        self.import_error: str | None = None
        self._api, self._own_name, self._memory_name = api, own_name, shared_queue.new_memory()
        memory = shared_queue.open_memory(self._memory_name)
        memory[:] = bytes(len(memory))  # Touch every page now, so that the audio thread meets no page fault.
        self._bytes = (ctypes.c_char * len(memory)).from_buffer(memory)
        self.route = Route.new(self._queue(0), self._queue(shared_queue.QUEUE_BYTES))
        self._child: subprocess.Popen[bytes] | None = None
        self._scene: Scene | None = None
        self._next_start, self._has_run = 0.0, False

    @property
    def is_lost(self) -> bool:
        if (child := self._child) is None:
            return False
        if self.is_busy and time.monotonic() - self._busy_since > _HUNG_SECONDS:
            child.kill()
        return not self.is_busy and child.poll() is not None

    def forget(self) -> str:
        self._end_child()
        self._scene = None
        return "The process that serves the MIDI ports has stopped, and is being started again."

    def look(self, patience: float = PATIENCE) -> Scene | None:
        if self._scene is None and not self.is_busy and (self._child or time.monotonic() >= self._next_start):
            self._request(self._look, patience)
        if self.is_busy:
            return None
        scene, self._scene = self._scene, None
        return scene

    def join(self, link: Link) -> bool:
        return self._request(lambda: bool(self._ask("join", *link, link.port in (OWN_INPUT, OWN_OUTPUT))))

    def part(self, link: Link) -> None:
        self._request(lambda: self._ask("part", *link))

    def close(self) -> None:
        self._next_start = float("inf")
        if self.is_busy and (child := self._child):
            child.kill()

        def leave() -> None:
            self._end_child()
            if sys.platform != "win32":
                os.close(int(self._memory_name))

        with suppress(TimeoutError):
            self._worker.submit(leave).result(2 * PATIENCE)
        self._worker.retire()

    def _queue(self, start: int) -> MessageQueue:
        def at(offset: int) -> At:
            return At(ctypes.addressof(self._bytes) + start + offset, self._bytes)

        written, taken, numbers = map(at, (shared_queue.WRITTEN, shared_queue.TAKEN, shared_queue.NUMBERS))
        return MessageQueue(written=written, taken=taken, numbers=numbers, mask=shared_queue.SIZE - 1)

    def _look(self) -> None:
        if self._child is None:
            self._start_child()
        if answer := self._ask("look"):
            sources, destinations, links, dropped = answer
            self._scene = Scene(sources, destinations, {Link(*link) for link in links}, 0, dropped)

    def _start_child(self) -> None:
        # A system that was never there will not come.
        self._next_start = time.monotonic() + _RESTART_SECONDS if self._has_run else float("inf")
        self.route.discard_outgoing()
        arguments = [self._api, self._memory_name, str(LONGEST_MESSAGE), self._own_name]
        apart: dict[str, Any]  # in a group of its own, where the terminal's Ctrl-C does not reach
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        else:
            apart = {"start_new_session": True, "pass_fds": [int(self._memory_name)]}
        with suppress(OSError):
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "rtfd.devices.rtmidi_child", *arguments],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                **apart,
            )
        if (greeting := self._ask()) is True:
            self._has_run, self._next_start = True, time.monotonic() + _RESTART_SECONDS
        else:
            self.import_error = greeting or None
            self._end_child()

    def _ask(self, *request: Any) -> Any:
        """The child's next answer, or None if it has died."""
        child = self._child
        if child and child.stdin and child.stdout:
            with suppress(OSError, ValueError):
                if request:
                    child.stdin.write(json.dumps(request).encode() + b"\n")
                    child.stdin.flush()
                return json.loads(child.stdout.readline())
        return None

    def _end_child(self) -> None:
        child, self._child = self._child, None
        if child:
            try:
                child.communicate(timeout=PATIENCE)
            except subprocess.TimeoutExpired:
                child.kill()
                child.communicate()
