"""From an entry to its address. What the cache lacks is compiled first, by other processes, all in one go."""

import ctypes
import functools
import importlib
import inspect
import pkgutil
import sys
import threading
from collections.abc import Callable
from typing import Any

from rtfd.common.notices import notify
from rtfd.native import cache
from rtfd.native.compiling import compile_entries
from rtfd.native.kernel import ENTRIES
from rtfd.native.memory import Pointer, Routine
from rtfd.native.outside import origin_of

KERNEL_PACKAGES = ("rtfd.midi", "rtfd.devices", "rtfd.dsp", "rtfd.engine", "rtfd.nodes")

_lock = threading.RLock()
_compiling = threading.RLock()  # apart from `_lock`, so that a compile holds up no command to what already plays
_compiled: dict[str, bytes] = {}  # by symbol, as are the next
_loaded: dict[str, Routine] = {}
_unlinked: list[tuple[Any, Callable[..., Any]]] = []


def routine(function: Callable[..., Any]) -> Routine:
    """The compiled form of an entry."""
    symbol = cache.symbol(function)
    if symbol not in _loaded:
        code = object_code(function)
        with _lock:
            _loaded[symbol] = _loaded.get(symbol) or Routine(_link(code, symbol))
            unlinked, _unlinked[:] = _unlinked[:], []
        for record, its_function in unlinked:
            record.run = routine(its_function)
    return _loaded[symbol]


def object_code(function: Callable[..., Any]) -> bytes:
    """Raises CompileError. For one of the package's own entries, all that are missing are compiled with it."""
    symbol = cache.symbol(function)
    if code := _compiled.get(symbol) or cache.find(function):
        return _compiled.setdefault(symbol, code)
    with _compiling:
        wanted = [function] if origin_of(function) else list(dict.fromkeys([*all_entries(), function]))
        missing = [it for it in wanted if it is function or not cache.find(it)]
        if missing := [it for it in missing if cache.symbol(it) not in _compiled]:
            if not origin_of(function):
                print(_notice(len(missing), len(wanted)), file=sys.stderr, flush=True)
            _compile(missing)
    return _compiled[symbol]


def set_run(record: Any, function: Callable[..., Any]) -> None:
    """Point `record.run` at an entry before any compiled code can run. Till then, as in a check, nothing is loaded."""
    with _lock:
        if not _loaded:
            _unlinked.append((record, function))
            return
    record.run = routine(function)


@functools.cache
def callable_from_python(function: Callable[..., Any], keep_gil: bool = True) -> Callable[..., Any]:
    """An entry as a Python function. Releasing the GIL is worth it only for a long call."""
    signature = inspect.signature(function, eval_str=True)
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


def _compile(functions: list[Callable[..., Any]]) -> None:
    folders = set()

    def keep(function: Callable[..., Any], code: bytes) -> None:
        _compiled[cache.symbol(function)] = code
        folders.add(cache.keep(function, code))

    compile_entries(functions, keep)
    for folder in filter(None, folders):
        cache.prune(folder)
    if None in folders:
        cure = "Make room there, or set RTFD_CACHE_DIR to another folder."
        notify(f"{cache.folders()[0]} is full or cannot be written, so every start will compile again. {cure}")


def all_entries() -> list[Callable[..., Any]]:
    """Also those that this command will not use, so that no later one has to stop and compile."""
    for package in map(importlib.import_module, KERNEL_PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    return sorted(ENTRIES, key=lambda it: not it.__module__.startswith("rtfd.midi."))  # The slowest starts first.


def _notice(missing: int, total: int) -> str:
    if missing > total / 2:
        return "Compiling the audio code for this processor, which takes about a minute."
    return f"Compiling {missing} of the {total} parts of the audio code."
