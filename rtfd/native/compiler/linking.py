"""One LLVM module for an entry and all that it calls.

numba links each kernel with everything below it, and makes machine code of that, which is never run here. For a deep
entry that is most of the compile. So, with the versions whose internals are known, it is left to translate only.
"""

import sys
from typing import Any

import numba
from numba.core import codegen, registry

from rtfd.native.compiler.shortcuts import take_shortcuts

_IS_KNOWN = numba.version_info.short < (0, 69)


def translate_only() -> None:
    """After this, the process can run nothing that numba compiles."""
    if _IS_KNOWN:
        _load_numba()
        library: Any = codegen.JITCodeLibrary
        library.finalize = _leave_unlinked
        library.get_pointer_to_function = lambda _self, _name: 1
        setattr(codegen.JITCPUCodegen, "set_env", lambda *_: None)  # noqa: B010
        take_shortcuts()


def linked_text(translated: Any) -> str:
    """Of a `numba.cfunc`."""
    if codegen.JITCodeLibrary.finalize is not _leave_unlinked:
        return str(translated.inspect_llvm())
    modules, waiting, seen = [], [translated._library], set()
    while waiting:
        if (library := waiting.pop()) not in seen:
            seen.add(library)
            modules.append(library._final_module.clone())
            waiting += library._linking_libraries
    while len(modules) > 1:  # In pairs, since a link takes as long as its target is large.
        for one, other in zip(modules[::2], modules[1::2], strict=False):
            one.link_in(other)
        modules = modules[::2]
    return str(modules[0])


def _load_numba() -> None:
    """Its own runtime does need machine code. It is kept from importing BLAS, which no kernel may call."""
    blas = "scipy.linalg.cython_blas"
    sys.modules.setdefault(blas, None)  # type: ignore[arg-type]
    registry.cpu_target.target_context.refresh()
    if sys.modules[blas] is None:
        del sys.modules[blas]


def _leave_unlinked(library: Any) -> None:
    library._finalized = True
