"""Compiling entries in other processes, which alone import numba. They need no disk: all goes through pipes."""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from rtfd.common.errors import DeviceError
from rtfd.native import cache
from rtfd.native.outside import origin_of

Entry = Callable[..., Any]

_MOST_COMPILERS = 4


class CompileError(DeviceError):
    """The code was refused. The message is the compiler's own."""


def compile_entries(functions: Sequence[Entry], keep: Callable[[Entry, bytes], None]) -> None:
    """`keep` is given each one's object code as soon as it is ready."""
    count, waiting = min(_MOST_COMPILERS, os.cpu_count() or 1, 1 + len(functions) // 4), deque(functions)
    # numba's own optimiser is off because each entry is optimised once, whole, afterwards.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "NUMBA_OPT": "0"}
    environment.pop("NUMBA_DISABLE_JIT", None)
    command, pipe = [sys.executable, "-P", "-m", "rtfd.native.compiler"], subprocess.PIPE
    compilers = [subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, stderr=pipe) for _ in range(count)]

    def serve(compiler: Any) -> None:
        with suppress(IndexError):
            while True:
                function = waiting.popleft()
                keep(function, _ask(compiler, function))

    with ThreadPoolExecutor(count, "rtfd compile") as threads:
        try:
            for done in [threads.submit(serve, compiler) for compiler in compilers]:
                done.result()
        finally:
            waiting.clear()
            for compiler in compilers:
                compiler.kill()
    for compiler in compilers:
        compiler.communicate()


def _ask(compiler: Any, function: Entry) -> bytes:
    origin = origin_of(function)
    try:
        job = pickle.dumps(origin.remake if origin else function)
        pickle.dump((job, bool(origin), cache.file_name(function)), compiler.stdin)
        compiler.stdin.flush()
        answer = pickle.load(compiler.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        said = compiler.stderr.read().decode(errors="replace")
        cause = said or f"it was ended with status {compiler.wait()}. Is there enough memory?"
        raise DeviceError(f"The compiler of the audio code stopped: {cause}") from None
    if isinstance(answer, str):
        raise CompileError(answer)
    return bytes(answer)
