"""One LLVM module for an entry and all that it calls.

numba links each kernel with everything below it, and makes machine code of that, which is never run here. For a deep
entry that is most of the compile. So, with the versions whose internals are known, it is left to translate only.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, registry

_IS_KNOWN = numba.version_info.short < (0, 69)


def translate_only() -> None:
    """After this, the process can run nothing that numba compiles."""
    if _IS_KNOWN:
        registry.cpu_target.target_context.refresh()  # numba's own runtime does need machine code.
        library: Any = codegen.JITCodeLibrary
        library.finalize = _leave_unlinked
        library.get_pointer_to_function = lambda _self, _name: 1
        setattr(codegen.JITCPUCodegen, "set_env", lambda *_: None)  # noqa: B010


def linked_text(translated: Any) -> str:
    """Of a `numba.cfunc`."""
    if codegen.JITCodeLibrary.finalize is not _leave_unlinked:
        return str(translated.inspect_llvm())
    module, waiting, seen = llvm.parse_assembly(""), [translated._library], set()
    while waiting:
        if (library := waiting.pop()) not in seen:
            seen.add(library)
            module.link_in(library._final_module, preserve=True)
            waiting += library._linking_libraries
    return str(module)


def _leave_unlinked(library: Any) -> None:
    library._finalized = True
