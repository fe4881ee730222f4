"""python-rtmidi with the worst of macOS and Windows, whose MIDI ports no test can have. It is for the child process.

Each file NAME.port in the folder $STAND_IN_PORTS is a port. When opened it plays the messages in it, 3 ms apart, and
writes the times just before and after each to NAME.times. What it is sent goes to NAME.got.
"""

import json
import os
import threading
import time
from pathlib import Path

API_UNSPECIFIED, API_WINDOWS_MM = 0, 4
_FOLDER, _TICK = Path(os.environ["STAND_IN_PORTS"]), 1 / 64
_first_threads, _known = [], []

time.time = time.monotonic = lambda: time.perf_counter() // _TICK * _TICK  # as on Windows before Python 3.13


class RtMidiError(Exception):
    pass


def get_compiled_api_by_name(_name):
    return 1


class MidiIn:
    def __init__(self, _api, _name):
        _first_threads.append(threading.get_ident())
        self._port = None

    def get_ports(self):
        if threading.get_ident() == _first_threads[0] or not _known:  # CoreMIDI tells only that thread's run loop.
            _known[:] = sorted(path.stem for path in _FOLDER.glob("*.port"))
        return list(_known)

    def open_port(self, index, _name):
        self._port = _FOLDER / f"{_known[index]}.port"

    def set_callback(self, callback, data):
        if self._port:
            threading.Thread(target=self._play, args=(callback, data), daemon=True).start()

    def send_message(self, message):
        with self._port.with_suffix(".got").open("ab") as got:
            got.write(message)

    def _play(self, callback, data):
        times = []
        for message in json.loads(self._port.read_text() or "[]"):
            time.sleep(0.003)
            before = time.perf_counter()
            callback((message, 0.0), data)
            times.append((before, time.perf_counter()))
        self._port.with_suffix(".part").write_text(json.dumps(times))
        self._port.with_suffix(".part").replace(self._port.with_suffix(".times"))

    def _do_nothing(self, *_, **__):
        pass

    ignore_types = open_virtual_port = cancel_callback = delete = _do_nothing


MidiOut = MidiIn
