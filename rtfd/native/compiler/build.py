"""From an entry to object code: numba translates it, and LLVM optimises it whole."""

import inspect
import re
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

from rtfd.native import cache
from rtfd.native.compiler import (  # noqa: F401  (they register themselves)
    lower_lanes,
    lower_memory,
    lower_methods,
    lower_system,
)
from rtfd.native.compiler.linking import linked_text
from rtfd.native.compiler.numba_types import OPTIONS, numba_type
from rtfd.native.kernel import COLD, KERNELS
from rtfd.native.outside import is_plain_function, origin_of, reached_from

_MATHS = "sin cos sincos tan asin acos atan atan2 sinh cosh tanh exp exp2 exp10 expm1 log log2 log10 log1p pow ldexp"
_ROUNDING = "sqrt floor ceil trunc rint round fmod fmin fmax"
_ALLOWED = {"memcpy", "memmove", "memset", "memset_pattern16"} | {
    name + width for name in f"{_MATHS} {_ROUNDING} __exp10".split() for width in ("", "f")
}
_registered: set[Callable[..., Any]] = set()


def object_code(function: Callable[..., Any], target: cache.Target | None = None) -> bytes:
    """A process keeps to one target, since each kernel is translated once."""
    machine = _library_machine(target) if target else this_machine()
    return bytes(machine.emit_object(optimised_module(function, machine)))


def optimised_module(function: Callable[..., Any], machine: Any) -> Any:
    """The entry's LLVM module. It is refused if it calls anything that the audio thread may not."""
    lower_system.for_arm = machine.triple.startswith(("aarch64", "arm64"))
    translated = _translate(function)
    module = llvm.parse_assembly(_with_inlining(linked_text(translated)))
    module.verify()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for value in (*module.functions, *module.global_variables):
        if value.name == translated.native_name:
            value.name = cache.symbol(function)
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"
    llvm.set_option(
        "rtfd", "-unroll-runtime=false"
    )  # Most loops run a few times, and its set-up costs more than it saves.
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    if outside_calls(module) - _ALLOWED:  # Only now may it show that a kernel which is not inlined cannot raise.
        last = llvm.create_new_module_pass_manager()
        last.add_ipsccp_pass()
        last.add_simplify_cfg_pass()
        last.add_global_dead_code_eliminate_pass()
        last.run(module, passes)
    if forbidden := outside_calls(module) - _ALLOWED:
        raise TypeError(f"{cache.symbol(function)} may raise or allocate: it calls {', '.join(sorted(forbidden))}")
    return module


def _with_inlining(text: str) -> str:
    """All but the cold kernels are inlined. It is done in the text, since llvmlite 0.45 misplaces an attribute."""
    cold = tuple(map(_mangled, COLD))
    text = re.sub(r"\bnoinline\b", "alwaysinline", text)  # numba's C wrapper would cost every entry a second call.
    return re.sub(
        r'(?m)^(define [^@]*@"?(_ZN.*)) \{$',
        lambda it: f"{it[1]} {'noinline' if it[2].startswith(cold) else 'alwaysinline'} {{",
        text,
    )


def _mangled(function: Callable[..., Any]) -> str:
    return "_ZN" + "".join(f"{len(part)}{part}" for part in cache.symbol(function).split("."))


def outside_calls(module: Any) -> set[str]:
    return {it.name for it in module.functions if it.is_declaration and not it.name.startswith("llvm.")}


def _translate(function: Callable[..., Any]) -> Any:
    reached: Any = filter(is_plain_function, reached_from(function)) if origin_of(function) else ()
    for kernel in {*KERNELS, *reached} - _registered:
        options = OPTIONS | {
            "no_cpython_wrapper": True,
            "no_cfunc_wrapper": True,
        }  # All alike, or each is translated twice.
        # An index into a user's array is checked, and so is refused unless it can be shown to be in range.
        register_jitable(**options | {"boundscheck": not kernel.__module__.startswith("rtfd.")})(kernel)
        _registered.add(kernel)
    declared = inspect.signature(function, eval_str=True)
    arguments = [numba_type(parameter.annotation) for parameter in declared.parameters.values()]
    return numba.cfunc(numba_type(declared.return_annotation)(*arguments), **OPTIONS)(function)


def this_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return machine_for(llvm.get_process_triple(), *cache.processor())


def machine_for(triple: str, name: str, features: str) -> Any:
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, _level(target), relocation, "jitdefault", jit=True)


def _library_machine(wanted: cache.Target) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target = llvm.Target.from_triple(wanted.triple)
    return target.create_target_machine(wanted.processor, "", _level(target), "pic", "small")


def _level(target: Any) -> int:
    """At level 3, ARM's generator fuses other multiplications and additions than x86's, and so rounds otherwise."""
    return 3 if target.name.startswith("x86") else 2
