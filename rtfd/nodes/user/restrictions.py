"""Finding what the audio thread cannot run in an effect's source, at once and with its line.

The compiler has the last word. This is for the usual mistakes, of which it would say nothing clear.
"""

import ast
import builtins
import inspect
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import decode
from rtfd.effect.parts import Numbers, Parts
from rtfd.effect.per_sample import SampleNode
from rtfd.native.memory import Struct
from rtfd.native.outside import is_plain_function, reached_from

_BUILT_IN = ("abs", "bool", "complex", "divmod", "float", "int", "len", "max", "min", "pow", "range", "round")
_MEMORY = "would take memory while it plays. Declare a list in the class, as in 'past: list[float] = [0.0] * 8'"
_REFUSED: dict[type | tuple[type, ...], str] = {
    (ast.List, ast.ListComp, ast.GeneratorExp): f"a list made here {_MEMORY}",
    (ast.Dict, ast.Set, ast.DictComp, ast.SetComp): f"a dictionary or a set {_MEMORY}",
    ast.While: "a 'while' loop might never end, and would stop all sound. Use 'for' with 'range', and 'break'",
    (ast.Raise, ast.Assert, ast.Try): "nothing can be raised or caught while it plays. Use 'if', 'min' and 'max'",
    (ast.Import, ast.ImportFrom): "nothing can be imported while it plays. Move this to the top of the file",
    (ast.Global, ast.Nonlocal): "a global cannot change while it plays. Declare it in the class, as state",
    (ast.With, ast.Yield, ast.YieldFrom, ast.Await, ast.Delete): "this cannot run on the audio thread. Remove it",
    ast.JoinedStr: "there is no text while it plays. Remove it",
    ast.Slice: "a slice would take memory while it plays. Use a loop over 'range'",
}


def check_methods(kind: type[SampleNode]) -> None:
    """Raises InputError for the first mistake in `sample`, or in anything of the user's that it may call."""
    methods = kind.state_type.methods()
    for function in reached_from(kind.entries["process"]):
        if isinstance(function, FunctionType) and (definition := definition_of(function)):
            problems = list(_problems(definition, function, kind if function in methods.values() else None))
            if function is methods["sample"]:
                problems += _returns(definition, kind.stereo)
            if problems:
                line, cause = min(problems, key=lambda it: it[0])
                raise InputError(f"{function.__code__.co_filename}:{line}: {cause}")


def definition_of(function: FunctionType) -> ast.FunctionDef | None:
    """If it is the user's, and its source can be read."""
    if not is_plain_function(function) or function.__module__.startswith("rtfd."):
        return None
    try:
        tree = ast.parse(decode(Path(function.__code__.co_filename).read_bytes()))
    except (OSError, SyntaxError, ValueError):
        return None
    named = (it for it in ast.walk(tree) if isinstance(it, ast.FunctionDef) and it.name == function.__name__)
    starts = {min([it.lineno, *(decorator.lineno for decorator in it.decorator_list)]): it for it in named}
    return starts.get(function.__code__.co_firstlineno)


def _problems(definition: ast.FunctionDef, function: Any, kind: type[SampleNode] | None) -> Iterator[tuple[int, str]]:
    own = definition.args.args[0].arg if kind and definition.args.args else ""
    nodes = [node for statement in definition.body for node in _walk(statement)]
    inner = {it.arg for it in nodes if isinstance(it, ast.arg)} | {
        it.name for it in nodes if isinstance(it, ast.FunctionDef)
    }
    local = {*function.__code__.co_varnames, *function.__code__.co_freevars, *function.__code__.co_cellvars, *inner}
    local |= {it.id for it in nodes if isinstance(it, ast.Name) and isinstance(it.ctx, ast.Store)}
    for node in nodes:
        cause = next((f"{it}." for kinds, it in _REFUSED.items() if isinstance(node, kinds)), None)
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            cause = "there is no text while it plays. A choice is a number: 0 for the first, 1 for the second."
        elif isinstance(node, ast.Name) and node.id not in local:
            cause = _global(node.id, function.__globals__, local, own)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id not in local:
            cause = _in_module(function.__globals__.get(node.value.id), node.attr)
        elif kind and own:
            cause = cause or _on_self(node, own, kind)
        if cause:
            yield getattr(node, "lineno", definition.lineno), cause


def _walk(node: ast.AST) -> Iterator[ast.AST]:
    """Without docstrings and annotations."""
    if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        yield node
        skipped = (getattr(node, "annotation", None), getattr(node, "returns", None))
        for child in (it for it in ast.iter_child_nodes(node) if it not in skipped):
            yield from _walk(child)


def _global(name: str, names: dict[str, Any], local: set[str], own: str) -> str | None:
    if name in names:
        if isinstance(names[name], list | dict | set):
            return f"'{name}' is a {type(names[name]).__name__} outside the class. Make it a list in the class."
        return None
    if name in _BUILT_IN:
        return None
    if hasattr(builtins, name):
        return f"'{name}' cannot be used while it plays. Of Python's built-ins, these can: {', '.join(_BUILT_IN)}."
    known = [it for it in (*local, *names) if not it.startswith("__")]
    guess = nearest(name, known)
    usual = f"Write '{own}.{name}' for what the class declares, or import it." if own else "Define or import it."
    return f"'{name}' is not defined. {guess if guess.startswith('Did') else usual}"


def _in_module(module: object, name: str) -> str | None:
    if not isinstance(module, ModuleType):
        return None
    if not hasattr(module, name):
        return f"{module.__name__.rpartition('.')[2]} has no '{name}'. {nearest(name, dir(module))}"
    if module.__name__ in ("random", "time", "os", "sys") or (module.__name__, name) == ("numpy", "random"):
        return f"{module.__name__}.{name} cannot be used while it plays. For noise, an Oscillator has 'random'."
    return None


def _on_self(node: ast.AST, own: str, kind: type[SampleNode]) -> str | None:
    if isinstance(node, ast.For) and _type_of(node.iter, own, kind) is not None:
        return f"a list is looped over by its index. Write 'for i in range(len({ast.unparse(node.iter)}))'."
    target = node.func if isinstance(node, ast.Call) else node
    if not isinstance(target, ast.Attribute) or (holder := _type_of(target.value, own, kind)) is None:
        return None
    if not issubclass(holder, Struct):
        return None
    name, methods, is_own = target.attr, holder.methods(), holder is kind.state_type
    if name not in holder.fields and name not in methods:
        known = [it for it in (*holder.fields, *methods) if is_own or not it.startswith("_")]
        guess = nearest(name, known)
        cure = f"Declare it in the class, as in '{name}: float = 0.0'." if is_own and guess[:3] != "Did" else guess
        return f"{holder.__name__ if is_own else ast.unparse(target.value)} has no '{name}'. {cure}"
    if isinstance(node, ast.Call) and name in methods:
        try:
            inspect.signature(methods[name]).bind(None, *node.args, **{it.arg or "": it for it in node.keywords})
        except TypeError as error:
            arguments = ", ".join(list(inspect.signature(methods[name]).parameters)[1:])
            return f"{name}: {error}. Call it as {name}({arguments})."
    elif is_own and isinstance(target.ctx, ast.Store) and name not in kind.declaration.state:
        return f"'{name}' is not plain state, so it cannot be assigned. Use a local name, or declare another."
    return None


def _type_of(node: ast.AST, own: str, kind: type[SampleNode]) -> Any:
    """Of `self`, `self.line` or `self.lines[i]`. None for anything else."""
    if isinstance(node, ast.Name):
        return kind.state_type if node.id == own else None
    if isinstance(node, ast.Attribute) and _type_of(node.value, own, kind) is kind.state_type:
        return kind.state_type.fields.get(node.attr)
    if isinstance(node, ast.Subscript) and (holder := _type_of(node.value, own, kind)) and holder is not Numbers:
        return holder.fields["_items"].__args__[0] if issubclass(holder, Parts) else None
    return None


def _returns(definition: ast.FunctionDef, is_stereo: bool) -> Iterator[tuple[int, str]]:
    wanted = (
        "the two output samples, as in 'return left, right'" if is_stereo else "the output sample, as in 'return y'"
    )
    inner = {
        it
        for node in definition.body
        for scope in ast.walk(node)
        if isinstance(scope, ast.FunctionDef)
        for it in ast.walk(scope)
    }
    for node in ast.walk(definition):
        if isinstance(node, ast.Return) and node not in inner:
            size = len(node.value.elts) if isinstance(node.value, ast.Tuple) else None
            if node.value is None or size not in (None, 2 if is_stereo else None):
                hint = " For stereo, write sample(self, left, right)." * (size == 2)
                yield node.lineno, f"sample must return {wanted}.{hint}"
    if not _always_returns(definition.body):
        yield definition.end_lineno or definition.lineno, f"sample can end without a result. Return {wanted}."


def _always_returns(body: list[ast.stmt]) -> bool:
    def ends(node: ast.stmt) -> bool:
        if isinstance(node, ast.If):
            return _always_returns(node.body) and _always_returns(node.orelse)
        return isinstance(node, ast.Return | ast.Match)

    return any(map(ends, body))
