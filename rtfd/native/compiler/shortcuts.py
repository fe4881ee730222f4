"""Work that numba does for code in general, and that kernels have no use for. It is much of a translation.

A kernel counts no references and has no generators, and the meaning of a call never changes within a process.
"""

import functools
from collections.abc import Callable
from types import BuiltinFunctionType, CodeType, FunctionType
from typing import Any

import llvmlite.binding as llvm
from numba.core import (
    base,
    cgutils,
    codegen,
    compiler_machinery,
    event,
    interpreter,
    ir,
    postproc,
    targetconfig,
    transforms,
    untyped_passes,
)
from numba.core.types import functions
from numba.core.typing import context

_FOR_CLOSURES = (untyped_passes.InlineClosureLikes, untyped_passes.MakeFunctionToJitFunction)


def take_shortcuts() -> None:
    typing: Any = context.BaseContext
    changes = [
        (functions.BaseFunction, "get_call_type", _remembering_calls(functions.BaseFunction.get_call_type)),
        (typing, "resolve_getattr", functools.cache(typing.resolve_getattr)),
        (typing, "resolve_value_type", _remembering_functions(typing.resolve_value_type)),
        (base, "_has_loc", functools.cache(base._has_loc)),
        (event, "broadcast", lambda _: None),
        (base.BaseContext, "get_abi_sizeof", _remembering_sizes(base.BaseContext.get_abi_sizeof)),
        (compiler_machinery.PassManager, "_runPass", _run_pass),
        (postproc.PostProcessor, "run", _without_lifetimes(postproc.PostProcessor.run)),
        (ir.Inst, "_rec_list_vars", _variables_in),
        (interpreter, "peep_hole_delete_with_exit", lambda function: function),
        (codegen.CPUCodeLibrary, "add_ir_module", _add_as_it_is),
    ]
    for owner, name, new in changes:
        setattr(owner, name, new)


def _remembering_calls(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """numba tries each meaning of an operator at each use, in each round of inference, and again as it lowers."""
    known: dict[Any, tuple[Any, Any]] = {}

    def get_call_type(function: Any, typing: Any, kinds: Any, keywords: Any) -> Any:
        flags = targetconfig.ConfigStack.top_or_none()
        inherited = flags and (frozenset(flags.fastmath.flags), flags.error_model, flags.nrt)
        key = (function, *kinds, *dict(keywords).items(), inherited)
        if key not in known:
            signature = resolve(function, typing, kinds, keywords)
            known[key] = signature, function._impl_keys[signature.args]
        signature, function._impl_keys[signature.args] = known[key]
        return signature

    return get_call_type


def _remembering_functions(resolve: Callable[..., Any]) -> Callable[..., Any]:
    remembering = functools.cache(resolve)
    return lambda typing, it: (remembering if type(it) in (FunctionType, BuiltinFunctionType) else resolve)(typing, it)


def _remembering_sizes(measure: Callable[..., int]) -> Callable[..., int]:
    known: dict[str, int] = {}
    return lambda target, kind: known.get(str(kind)) or known.setdefault(str(kind), measure(target, kind))


def _run_pass(manager: Any, _index: int, step: Any, state: Any) -> None:
    """With no events, timers or checks of the pass itself."""
    has_closures = any(isinstance(it, CodeType) for it in state.func_id.code.co_consts)
    if has_closures or not isinstance(step, _FOR_CLOSURES):
        step.analysis = manager._analysis
        step.run_initialization(state)
        step.run_pass(state)
        step.run_finalizer(state)


def _without_lifetimes(run: Callable[..., None]) -> Callable[..., None]:
    """They say where a variable's reference is dropped."""

    def post_process(self: Any, *arguments: Any, **keywords: Any) -> None:
        flags, function = targetconfig.ConfigStack.top_or_none(), self.func_ir
        if flags is None or flags.nrt or function.is_generator:
            run(self, *arguments, **keywords)
        else:
            function.blocks = transforms.canonicalize_cfg(function.blocks)
            function.variable_lifetime, function.generator_info = postproc.VariableLifetime(function.blocks), None

    return post_process


def _variables_in(statement: Any, part: Any) -> list[Any]:
    """As numba's, with no call for each leaf."""
    found = []
    for it in part.values() if isinstance(part, dict) else part if isinstance(part, list | tuple) else (part,):
        if isinstance(it, ir.Var):
            found.append(it)
        elif isinstance(it, ir.Inst):
            found += it.list_vars()
        elif isinstance(it, (list, tuple, dict)):
            found += _variables_in(statement, it)
    return found


def _add_as_it_is(library: Any, built: Any) -> None:
    """It is verified and optimised later, with the whole entry."""
    module = llvm.parse_assembly(cgutils.normalize_ir_text(str(built)))
    module.data_layout = library._codegen._data_layout
    library._final_module.link_in(module)
