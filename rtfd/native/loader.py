"""From an entry to its address. What the cache lacks is compiled first, by other processes."""

import ctypes
import functools
import importlib
import inspect
import pkgutil
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from rtfd.common.notices import notify
from rtfd.native import cache
from rtfd.native.compiling import compile_entries
from rtfd.native.kernel import ENTRIES
from rtfd.native.memory import Pointer, Routine

KERNEL_PACKAGES = ("rtfd.midi", "rtfd.devices", "rtfd.dsp", "rtfd.engine", "rtfd.nodes")
PLAYERS: set[object] = set()  # one for each host that is sounding

_lock = threading.RLock()
_compiling = threading.RLock()  # apart from `_lock`, so that a compile holds up no command to what already plays
_compiled: dict[str, bytes] = {}  # by symbol, as are the next
_loaded: dict[str, Routine] = {}
_unlinked: list[tuple[Any, Callable[..., Any]]] = []


def routine(function: Callable[..., Any]) -> Routine:
    """The compiled form of an entry."""
    symbol = cache.symbol(function)
    if symbol not in _loaded:
        require([function])
        with _lock:
            _loaded[symbol] = _loaded.get(symbol) or Routine(_link(_compiled[symbol], symbol), function)
            unlinked, _unlinked[:] = _unlinked[:], []
        for record, its_function in unlinked:
            record.run = routine(its_function)
    return _loaded[symbol]


def require(functions: Iterable[Callable[..., Any]]) -> None:
    """Compile those that the cache lacks, in this order. Asking for many at once shares them among the cores."""
    wanted = list(dict.fromkeys([*functions, *(function for _, function in _unlinked[:])]))
    if not all(map(is_ready, wanted)):
        with _compiling:
            if missing := [it for it in wanted if not is_ready(it)]:
                _say_so(missing)
                _compile(missing)


def object_code(function: Callable[..., Any]) -> bytes:
    """Raises CompileError."""
    if not is_ready(function):
        with _compiling:
            if not is_ready(function):
                _compile([function])
    return _compiled[cache.symbol(function)]


def is_ready(function: Callable[..., Any]) -> bool:
    symbol = cache.symbol(function)
    if symbol not in _compiled and (code := cache.find(function)):
        _compiled.setdefault(symbol, code)
    return symbol in _compiled


def keep(function: Callable[..., Any], code: bytes) -> None:
    _compiled.setdefault(cache.symbol(function), code)
    _store(function, code, None)


def object_files(
    functions: Sequence[Callable[..., Any]], target: cache.Target, tell: Callable[[int, int], None]
) -> list[bytes]:
    """For a library. `tell` is given how many have been compiled, of those that the cache lacks."""
    found = {it: code for it in functions if (code := cache.find(it, target))}
    missing = [it for it in functions if it not in found]

    def take(function: Callable[..., Any], code: bytes) -> None:
        _store(function, code, target)
        found[function] = code
        tell(sum(it in found for it in missing), len(missing))

    if missing:
        tell(0, len(missing))
        compile_entries(missing, take, bool(PLAYERS), target)
    return [found[it] for it in functions]


def _store(function: Callable[..., Any], code: bytes, target: cache.Target | None) -> None:
    if folder := cache.keep(function, code, target):
        with suppress(OSError):
            cache.prune(folder)
    else:
        _complain_of_no_room()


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
    compile_entries(functions, keep, is_playing=bool(PLAYERS))


@functools.cache
def _complain_of_no_room() -> None:
    cure = "Make room there, or set RTFD_CACHE_DIR to another folder."
    notify(f"{cache.folders()[0]} is full or cannot be written, so every start will compile again. {cure}")


def _say_so(missing: list[Callable[..., Any]]) -> None:
    parts = "a part" if len(missing) == 1 else f"{len(missing)} parts"
    if PLAYERS:
        notify(f"Compiling {parts} of the audio code first, which takes some seconds. The sound goes on.")
    else:
        print(f"Compiling {parts} of the audio code. Later starts will not need to.", file=sys.stderr, flush=True)


def all_entries() -> list[Callable[..., Any]]:
    for package in map(importlib.import_module, KERNEL_PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    own = (it for it in ENTRIES if it.__module__.startswith(KERNEL_PACKAGES))  # A plugin's run only in a plugin.
    return sorted(own, key=lambda it: (not it.__module__.startswith("rtfd.midi."), it.__module__))  # slowest first


def compile_all() -> None:
    """So that nothing has to wait for the compiler later."""
    require(all_entries())
