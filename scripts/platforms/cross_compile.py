"""Fill the ARM cache from x86, since numba takes many minutes under emulation. It needs a process of its own."""

import sys
from pathlib import Path

import llvmlite.binding as llvm

from rtfd.native import cache
from rtfd.native.compiler import build, linking, lower_system
from rtfd.native.loader import all_entries


def main(folder: Path, processor: str) -> None:
    cache.processor = lambda: (processor, "")
    lower_system.for_arm = True
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = build.machine_for("aarch64-unknown-linux-gnu", processor, "")
    linking.translate_only()
    folder.mkdir(parents=True, exist_ok=True)
    for function in all_entries():
        if not cache.read(path := folder / cache.file_name(function)):
            cache.write(path, machine.emit_object(build.optimised_module(function, machine)))


main(Path(sys.argv[1]), sys.argv[2])
