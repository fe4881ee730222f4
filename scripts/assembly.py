"""Print the assembly of the entries whose names contain the given words, or of all of them."""

import argparse
import os

os.environ["NUMBA_OPT"] = "0"  # as in the compiler's own process

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary

from rtfd.native import cache
from rtfd.native.compiler import build, lower_system
from rtfd.native.loader import all_entries


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="such as read_thiran or flanger")
    parser.add_argument("--arm", action="store_true", help="for ARM64, not this processor")
    arguments = parser.parse_args()
    machine = build.this_machine()
    if arguments.arm:
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        lower_system.for_arm = True
        # Only numba's translation is wanted: it would go on to make code for this processor from ARM's instructions.
        JITCodeLibrary._finalize_specific = lambda _: None
        JITCodeLibrary.get_pointer_to_function = lambda library, _: library._ensure_finalized() or 1
        machine = build.machine_for("aarch64-unknown-linux-gnu", "cortex-a72", "")
    for function in all_entries():
        if any(word in cache.symbol(function) for word in arguments.words):
            print(machine.emit_assembly(build.optimised_module(function, machine)))


if __name__ == "__main__":
    main()
