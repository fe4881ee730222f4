"""From an entry to its address. What the cache lacks is compiled first, by other processes, all in one go."""

import ctypes
import functools
import importlib
import inspect
import os
import pkgutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rtfd.common.errors import DeviceError
from rtfd.native import cache
from rtfd.native.kernel import ENTRIES
from rtfd.native.memory import Pointer, Routine

KERNEL_PACKAGES = ("rtfd.dsp", "rtfd.engine", "rtfd.nodes")

_MOST_COMPILERS = 4
_lock = threading.RLock()
_loaded: dict[Callable[..., Any], Routine] = {}
_unlinked: list[tuple[Any, Callable[..., Any]]] = []


def routine(function: Callable[..., Any]) -> Routine:
    """The compiled form of an entry."""
    with _lock:
        if function not in _loaded:
            if (code := cache.find(function)) is None:
                _compile_missing()
                code = cache.find(function)
            if code is None:
                raise DeviceError(f"The compiled code was removed from {cache.folders()[-1]}. Start rtfd again.")
            _loaded[function] = Routine(_link(code, cache.symbol(function)))
        while _unlinked:
            set_run(*_unlinked.pop())
        return _loaded[function]


def set_run(record: Any, function: Callable[..., Any]) -> None:
    """Point `record.run` at an entry before any compiled code can run. Till then, as in a check, nothing is loaded."""
    with _lock:
        if _loaded:
            record.run = routine(function)
        else:
            _unlinked.append((record, function))


@functools.cache
def callable_from_python(function: Callable[..., Any], keep_gil: bool = True) -> Callable[..., Any]:
    """An entry as a Python function. Releasing the GIL is worth it only for a long call."""
    signature = inspect.signature(function)
    numbers = {int: ctypes.c_int64, float: ctypes.c_double, None: None}
    prototype = (ctypes.PYFUNCTYPE if keep_gil else ctypes.CFUNCTYPE)(
        numbers[signature.return_annotation],
        *(numbers.get(parameter.annotation) or ctypes.c_void_p for parameter in signature.parameters.values()),
    )
    native = prototype(routine(function).address)
    return lambda *arguments: native(*(it.address if isinstance(it, Pointer) else it for it in arguments))


@functools.cache
def _linker() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    # The code must outlive Python's shutdown, when the audio thread may still be in it.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(linker))
    return linker


def _link(code: bytes, symbol: str) -> int:
    import llvmlite.binding as llvm

    linker = _linker()
    linker.add_object_file(llvm.ObjectFileRef.from_data(code))
    linker.finalize_object()
    return int(linker.get_function_address(symbol))


def _compile_missing() -> None:
    entries, folder = all_entries(), cache.folders()[-1]
    missing = [function for function in entries if cache.find(function) is None]
    if not missing:  # Another first start has just finished.
        return
    print(_notice(len(missing), len(entries)), file=sys.stderr, flush=True)
    jobs = [f"{cache.symbol(function)}={cache.path_of(function)}" for function in missing]
    count = min(_MOST_COMPILERS, os.cpu_count() or 1, 1 + len(jobs) // 4)
    # numba's own optimiser is off because each entry is optimised once, whole, afterwards.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "NUMBA_OPT": "0"}
    environment.pop("NUMBA_DISABLE_JIT", None)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=cache.CLAIMS, dir=folder) as claims, Path(claims, "log").open("w+") as log:
        command = [sys.executable, "-P", "-m", "rtfd.native.compiler", claims, *jobs]
        compilers = [
            subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
            for _ in range(count)
        ]
        try:
            statuses = [compiler.wait() for compiler in compilers]
        finally:
            for compiler in compilers:
                compiler.kill()
                compiler.wait()
        if any(statuses):
            log.seek(0)
            raise DeviceError(f"The audio code could not be compiled into {folder}:\n{log.read()}")
    cache.prune()


def all_entries() -> list[Callable[..., Any]]:
    """Also those that this command will not use, so that no later one has to stop and compile."""
    for package in map(importlib.import_module, KERNEL_PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    return list(ENTRIES)


def _notice(missing: int, total: int) -> str:
    if missing > total / 2:
        work = "Compiling the audio code for this processor, which takes about half a minute."
    else:
        work = f"Compiling {missing} of the {total} parts of the audio code."
    if cache.is_lasting():
        return f"{work} It is kept for later starts."
    return f"{work} No cache folder can be written, so every start will do this: set RTFD_CACHE_DIR to one that can."
