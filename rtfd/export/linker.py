"""One library from a prepared patch, its compiled code and the shim. It serves both formats."""

import importlib.util
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rtfd.common.errors import DeviceError, InputError
from rtfd.export import entries, taper
from rtfd.export.identity import Identity
from rtfd.export.prepare import Prepared
from rtfd.export.source import DATA_FILE, patch_source
from rtfd.export.targets import System
from rtfd.native import cache
from rtfd.native.kernel import ENTRIES
from rtfd.native.loader import object_files

SHIM = Path(__file__).with_name("shim")
WARNINGS = ("-Wall", "-Wextra")

_EXPORTS = ("GetPluginFactory", "ModuleEntry", "ModuleExit", "lv2_descriptor")

Progress = Callable[[str], None]


def require_linker() -> None:
    if not importlib.util.find_spec("ziglang"):
        raise InputError(
            "rtfd export needs a linker, which the extra 'export' brings. "
            'In rtfd\'s folder, run: pip install ".[export]". From anywhere: pip install ziglang'
        )


def write_inputs(folder: Path, prepared: Prepared, identity: Identity, system: System, tell: Progress) -> list[str]:
    """All that the library is made from but the shim. Returns the names to give to a compiler that runs there."""
    called = [it for it in ENTRIES if it.__module__ in (entries.__name__, taper.__name__)]
    functions: list[Any] = sorted({*prepared.data.entries, *called}, key=_slowest_first)
    codes = object_files(
        functions, system.code, lambda done, count: tell(f"Compiling for the plugin: {done} of {count}")
    )
    names = [f"{number}.o" for number in range(len(codes))]
    for name, code in zip(names, codes, strict=True):
        (folder / name).write_bytes(code)
    with (folder / DATA_FILE).open("wb") as file:
        file.writelines(prepared.data.pieces)
    (folder / "patch.c").write_text(patch_source(prepared, identity), "ascii")
    return ["patch.c", *names]


def link(prepared: Prepared, identity: Identity, system: System, tell: Progress) -> bytes:
    with tempfile.TemporaryDirectory(prefix="rtfd-export-") as name:
        folder, library = Path(name), f"plugin{system.suffix}"
        is_first = not cache.find(entries.process, system.code)
        inputs = write_inputs(folder, prepared, identity, system, tell)
        tell("Linking" + ". The first time for a system, this can take two minutes." * is_first)
        options = ["-target", system.zig, "-shared", "-fPIC", "-fvisibility=hidden", "-O2", "-g0", "-s", *WARNINGS]
        # Two plugins in one host have the same names for different things.
        if system.suffix == ".so":
            (folder / "exports").write_text(f"{{ global: {'; '.join(_EXPORTS)}; local: *; }};")
            options += ["-Wl,--version-script=exports", "-Wl,-z,now", "-Wl,--no-undefined", "-Wl,--as-needed"]
        elif system.suffix == ".dylib":
            options += [f"-Wl,-install_name,{library}", "-Wl,-headerpad,0x1000"]
        _zig(folder, "cc", *options, f"-I{SHIM}", *map(str, sorted(SHIM.glob("*.c"))), *inputs, "-lm", "-o", library)
        return (folder / library).read_bytes()


def _slowest_first(function: Callable[..., Any]) -> tuple[bool, str]:
    return not function.__module__.startswith("rtfd.midi."), cache.symbol(function)


def _zig(folder: Path, *arguments: str) -> None:
    """It keeps the system libraries that it builds. What is this plugin's own goes with the folder."""
    kept = cache.writable_folder() or folder
    variables = {"ZIG_GLOBAL_CACHE_DIR": str(kept / "zig"), "ZIG_LOCAL_CACHE_DIR": str(folder / "zig")}
    command = [sys.executable, "-m", "ziglang", *arguments]
    search = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | variables | search,
        capture_output=True,
        check=False,
        stdin=subprocess.DEVNULL,
    )
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()[-2000:]
        raise DeviceError(f"The plugin could not be linked. Is there room on the disk? The linker said:\n{said}")
