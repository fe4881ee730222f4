"""The shim's C: its warnings, what a block can call, and a crowd of instances under ASan and UBSan."""

import re
import shutil
import sys
from collections import defaultdict
from pathlib import Path

import rtfd
from rtfd.export.identity import Identity
from rtfd.export.linker import SHIM, write_inputs
from rtfd.export.prepare import prepare
from rtfd.export.targets import SYSTEMS
from scripts.platforms.system import CheckError, System, call, require
from scripts.plugin_checks.crowd import FINISHED, THREADS
from scripts.plugin_checks.exports import export

INSTANCES = 100
_PATCH = """
name: Crowd
nodes:
  string: {type: string}
  echo: {type: echo, time: 1/32, max_time: 200 ms}
midi: [{cc: 1, to: echo.mix}, {cc: 80, to: echo.bypass, switch: toggle}]
snapshots: {dry: {echo.mix: 0%}, wet: {echo.mix: 90%}}
"""
_STRICT = ("-Wall", "-Wextra", "-Werror")
_WATCHED = ("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all", "-fno-omit-frame-pointer")
_ON_THE_AUDIO_THREAD = ("instance_process", "set_processing", "run", "connect_port")
_HARMLESS = {"memcpy", "memmove", "memset", "floor", "log10", "pow", "round", "__indirect_call"}
# The file, its text, the fault in its place, and what must then be said.
_FAULTS = (
    ("plugin.c", "free((void *)plugin->values);", "", "leaks"),
    ("state.c", "size < STATE_HEADER || ", "", "heap-buffer-overflow"),
    ("vst3.c", "tell_host(self, VALUES_CHANGED);", "tell_host(self, INT32_MAX + (int32_t)size);", "runtime error"),
    ("plugin.c", "plugin_choose(plugin, index, value);", "free(new_values());", "malloc"),
)


def shim_is_clean(folder: Path) -> str:
    (patch := folder / "crowd.yaml").write_text(_PATCH)
    bundles, show = export(patch, folder), rtfd.load(patch)
    inputs = write_inputs(folder, prepare(show), Identity.of(show.name), SYSTEMS["linux-x86_64"], lambda _: None)
    _require_no_warnings(folder)
    calls = _examine(SHIM, folder, inputs, bundles, INSTANCES)
    for number, (name, text, fault, complaint) in enumerate(_FAULTS):
        file = shutil.copytree(SHIM, folder / f"faulty{number}") / name
        require(text in file.read_text(), f"{name} no longer has the place for a fault: {text}")
        file.write_text(file.read_text().replace(text, fault))
        try:
            _examine(file.parent, folder, inputs, bundles, THREADS)
        except CheckError as error:
            require(complaint in str(error), f"A fault planted in {name} was taken for another: {error}")
        else:
            raise CheckError(f"A fault planted in {name} was not noticed: {complaint}")
    return (
        f"no warnings; {INSTANCES} instances of each format on {THREADS} threads are clean; a block calls only the "
        f"patch, the host and {', '.join(calls)}; {len(_FAULTS)} planted faults were caught"
    )


def _require_no_warnings(folder: Path) -> None:
    zig = [sys.executable, "-m", "ziglang", "cc", "-target"]
    for compiler in (["gcc", "-O2"], *([*zig, it.zig] for it in SYSTEMS.values())):
        for source in (*SHIM.glob("*.c"), "patch.c"):
            call(*compiler, *_STRICT, f"-I{SHIM}", "-c", source, "-o", "unused.o", cwd=folder)


def _examine(shim: Path, folder: Path, inputs: list[str], bundles: tuple[Path, Path], instances: int) -> list[str]:
    calls = _called_in_a_block(shim, folder)
    require(calls <= _HARMLESS, f"A block can call {', '.join(sorted(calls - _HARMLESS))}.")
    options = ["-shared", "-fPIC", "-fvisibility=hidden", "-Wl,-Bsymbolic", "-O1", "-g", *_WATCHED, f"-I{shim}"]
    call("gcc", *options, *shim.glob("*.c"), *inputs, "-lm", "-o", "watched.so", cwd=folder)
    for library in (it for bundle in bundles for it in bundle.rglob("*.so")):
        shutil.copy(folder / "watched.so", library)
    said = System().run(
        *("-m", "scripts.plugin_checks.crowd", *bundles, instances),
        LD_PRELOAD=call("gcc", "-print-file-name=libasan.so").strip(),
        PYTHONMALLOC="malloc",  # so that the host's buffers are watched too
        ASAN_OPTIONS="malloc_context_size=2",
        LSAN_OPTIONS="exitcode=0",  # Python leaks. But then no report of any kind shows in the status.
    )
    require(said.startswith(FINISHED), f"The instances did not play in peace:\n{said[:3000]}")
    leaks = [it for it in said.split("\n\n") if "leak of" in it and str(shim) in it]
    require(not leaks, "The shim leaks:\n" + "\n".join(leaks))
    return sorted(calls - {"__indirect_call"})


def _called_in_a_block(shim: Path, folder: Path) -> set[str]:
    """By any path through the shim. The patch's code is left out, since rtfd's compiler refuses all but mathematics."""
    callees, defined = defaultdict(set), set()
    for source in shim.glob("*.c"):
        call("gcc", "-O0", "-fcallgraph-info", "-c", source, "-o", "graph.o", cwd=folder)
        graph = (folder / "graph.ci").read_text()
        defined |= set(re.findall(r'node: \{ title: "(.*?)" label: "[^"]*" \}', graph))
        for caller, callee in re.findall(r'sourcename: "(.*?)" targetname: "(.*?)"', graph):
            callees[caller].add(callee)
    reached = {it for it in defined if it.rpartition(":")[2] in _ON_THE_AUDIO_THREAD}
    require(len(reached) == len(_ON_THE_AUDIO_THREAD), f"Of {_ON_THE_AUDIO_THREAD}, the shim has only {reached}.")
    while more := {it for caller in reached for it in callees[caller]} - reached:
        reached |= more
    return {it for it in reached - defined if "rtfd.export." not in it}
