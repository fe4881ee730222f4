"""A record of each callback, which `probe.c` keeps in memory that two processes can share."""

import ctypes
import ctypes.util
import mmap
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfd.devices.frame_clock import foreign
from rtfd.engine.runner import Engine
from rtfd.native.memory import Routine

Rows = NDArray[Any]

# As in probe.c. The last three of a row are watched in the engine, and times are nanoseconds.
_FIELDS = ("cycle", "is_late", "began", "wall", "cpu", "faults", "waits", "preemptions", "frame", "tracks", "commands")
ROW = np.dtype([(it, np.int64) for it in _FIELDS])
_ROWS = 1 << 17
_HEAD = [(it, np.int64) for it in ("count", "inner", "cycle_of", "client", "subject")]
_PROBE = np.dtype([*_HEAD, ("watched", np.int64, 3), ("xruns", np.int64), ("has_xrun", np.int64), ("rows", ROW, _ROWS)])


class Probe:
    def __init__(self, folder: Path, descriptor: int | None = None) -> None:
        """The library is built in `folder`. With another probe's `descriptor`, it is that one."""
        if not (library := folder / "probe.so").exists():
            subprocess.run(
                ["cc", "-O2", "-shared", "-fPIC", "-o", library, Path(__file__).with_suffix(".c")], check=True
            )
        # Not a file on a disk: each write-back would make the audio thread fault.
        self.descriptor = os.memfd_create("probe") if descriptor is None else descriptor
        os.ftruncate(self.descriptor, _PROBE.itemsize)
        self._probe = np.ndarray((), _PROBE, mmap.mmap(self.descriptor, _PROBE.itemsize))
        self.library, self._taken = ctypes.CDLL(str(library)), 0
        self.address = self._probe.ctypes.data
        self._probe["rows"]["cycle"] += 0  # Its own pages must not count as the callback's, nor as growth.

    @property
    def xruns(self) -> int:
        return int(self._probe["xruns"])

    def watch(self, engine: Engine) -> None:
        places = (engine, "frame"), (engine.mixer, "count"), (engine.commands.taken, "count")
        self._probe["watched"] = [it.address + 8 * list(it.fields).index(name) for it, name in places]

    def around_process(self, client: int, process: Routine, subject: int) -> Routine:
        """A JACK client's callback, whose argument is this probe's address."""
        cycle_of = foreign(ctypes.CDLL(ctypes.util.find_library("jack")).jack_last_frame_time).address
        for name, value in {
            "inner": process.address,
            "cycle_of": cycle_of,
            "client": client,
            "subject": subject,
        }.items():
            self._probe[name] = value
        return foreign(self.library.process)

    def around_run(self, engine: Engine) -> None:
        self.watch(engine)
        ctypes.c_void_p.in_dll(self.library, "engine_probe").value = self.address
        self._probe["inner"], engine.run = engine.run.address, foreign(self.library.run)

    def take(self) -> Rows:
        """The rows since the last time. It holds those of five minutes."""
        first, self._taken = self._taken, int(self._probe["count"])
        if self._taken - first > _ROWS:
            raise OverflowError("Callbacks went unrecorded, because the soak itself was held up for minutes.")
        return np.array(self._probe["rows"][np.arange(first, self._taken) % _ROWS])
