"""Compiling entries in other processes, which alone import numba. They need no disk: all goes through pipes."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from rtfd.common.errors import DeviceError
from rtfd.native import cache
from rtfd.native.cache import Target
from rtfd.native.outside import origin_of

Entry = Callable[..., Any]

NORMAL, LOWER, LOWEST = 0, 5, 19  # as `nice` counts
_WINDOWS_CLASSES = {NORMAL: 0, LOWER: 0x4000, LOWEST: 0x40}  # inherited, below normal, idle
_MOST_COMPILERS = 4
_ENDING_SECONDS = 2.0  # On a busy computer, a process at the lowest priority is slow even to die.

_running: set["Compiler"] = set()
_is_exiting = threading.Event()


class CompileError(DeviceError):
    """The code was refused. The message is the compiler's own."""


class Compiler:
    """One process. A kernel that its entries share is translated once."""

    def __init__(self, priority: int = NORMAL, target: Target | None = None) -> None:
        self._target = target
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "NUMBA_OPT": "0",  # Each entry is optimised once, whole, afterwards.
            "OPENBLAS_NUM_THREADS": "1",
        }
        environment.pop("NUMBA_DISABLE_JIT", None)
        command, pipe = [sys.executable, "-P", "-m", "rtfd.native.compiler"], subprocess.PIPE
        flags = _WINDOWS_CLASSES[priority] if sys.platform == "win32" else 0
        self._process: Any = subprocess.Popen(
            command, env=environment, stdin=pipe, stdout=pipe, stderr=pipe, creationflags=flags
        )
        _running.add(self)
        if priority != NORMAL:
            _lower(self._process.pid, priority)

    def compile(self, function: Entry) -> bytes:
        process, origin = self._process, origin_of(function)
        try:
            job = pickle.dumps(origin.remake if origin else function)
            pickle.dump((job, bool(origin), self._target, cache.file_name(function, self._target)), process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            if _is_exiting.is_set():
                raise SystemExit from None  # It ends this thread without a word.
            said = process.stderr.read().decode(errors="replace")
            cause = said or f"it was ended with status {process.wait()}. Is there enough memory?"
            raise DeviceError(f"The compiler of the audio code stopped: {cause}") from None
        if isinstance(answer, str):
            raise CompileError(answer)
        return bytes(answer)

    def kill(self) -> None:
        """Any thread may. A `compile` that is under way raises DeviceError."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        _running.discard(self)
        for pipe in (self._process.stdin, self._process.stdout, self._process.stderr):
            with suppress(OSError):
                pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_ENDING_SECONDS)


def compile_entries(
    functions: Sequence[Entry], keep: Callable[[Entry, bytes], None], is_playing: bool, target: Target | None = None
) -> None:
    """`keep` is given each one's object code as soon as it is ready. While a sound `is_playing`, it is left a core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count, waiting = max(1, min(_MOST_COMPILERS, cores - is_playing, 1 + len(functions) // 4)), deque(functions)
    compilers: list[Compiler] = []
    outcomes: SimpleQueue[Exception | None] = SimpleQueue()

    def serve(compiler: Compiler) -> None:
        try:
            with suppress(IndexError):
                while True:
                    function = waiting.popleft()
                    keep(function, compiler.compile(function))
            outcomes.put(None)
        except Exception as error:
            outcomes.put(error)
        finally:
            compiler.close()

    threads = []
    try:
        for _ in range(count):
            compilers.append(Compiler(LOWER if is_playing else NORMAL, target))
            threads.append(threading.Thread(target=serve, args=[compilers[-1]], name="rtfd compile", daemon=True))
            threads[-1].start()
        while count:
            with suppress(Empty):  # On Windows, Ctrl-C is noticed only between waits.
                if error := outcomes.get(timeout=0.1):
                    raise error
                count -= 1
    finally:
        waiting.clear()
        for compiler in compilers:
            compiler.kill()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()


@atexit.register
def _kill_all() -> None:
    _is_exiting.set()
    for compiler in list(_running):
        compiler.kill()


def _lower(process: int, priority: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError):  # This also ends a real-time policy, which it would inherit from under `chrt`.
            os.sched_setscheduler(process, os.SCHED_IDLE if priority == LOWEST else os.SCHED_BATCH, os.sched_param(0))
    if sys.platform != "win32":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process, max(priority, os.getpriority(os.PRIO_PROCESS, 0)))
