"""Python's and the compiler's complaints about a user's file, as its place, the cause and the cure."""

import ast
import re
import traceback
from pathlib import Path
from types import FunctionType

from rtfd.common.errors import InputError
from rtfd.common.text import decode
from rtfd.effect.node import Node
from rtfd.native import cache
from rtfd.native.outside import reached_from
from rtfd.nodes.user.restrictions import definition_of

_PLACE = re.compile(r'File "([^"]+)", line (\d+)|During: .* at (.+) \((\d+)\)')
_CAUSES = {
    r"(?:Can't|Cannot) unify": "this is a number on one path and something else on another. Give it one kind.",
    r"Unknown attribute '(\w+)'": r"there is no '\1' here that can be used while it plays. Check the spelling.",
    r"Untyped global name '(\w+)'": r"'\1' cannot be used while it plays. Use numbers, `math` and plain functions.",
    r"Invalid use of (?:float|int|bool)\w* with": "this calls a number as if it were a function. Is a '*' missing?",
    r"No implementation of function Function\(<(?:built-in function|function|class) '?(?:[\w.]+\.)?(\w+)": (
        r"'\1' cannot be applied to these values. Each must be a number: is a call, an index or an argument missing?"
    ),
}


def raised(error: BaseException, path: Path) -> str:
    """For what was raised while the file was run, or in an effect's `prepare`."""
    if isinstance(error, SyntaxError):
        return f"{error.filename or path}:{error.lineno or 1}: this is not valid Python: {error.msg}."
    frames = [it for it in traceback.extract_tb(error.__traceback__) if Path(it.filename).is_relative_to(path.parent)]
    place = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else f"{path}:1"
    cause = re.sub(r"rtfd_effects_\d+\.", "", str(error)).rstrip(".")
    if isinstance(error, NameError) and error.name in _public_names():
        return f"{place}: {cause}. Add it to 'from rtfd.effect import'."
    if isinstance(error, ImportError) and error.name == "rtfd.effect":
        return f"{place}: {cause.partition(' (')[0]}. It has: {', '.join(_public_names())}."
    return f"{place}: {cause}." if isinstance(error, InputError) else f"{place}: {type(error).__name__}: {cause}."


def refused(complaint: str, kind: type[Node], path: Path) -> str:
    """For what the compiler said. numba's message holds one inside another, and the innermost comes first."""
    if complaint == cache.CHANGED:
        cure = "If it uses random numbers when it is run, give them a seed, or draw them in prepare(self)."
        return f"{path}: is not the same each time that it is run, or was saved meanwhile. {cure}"
    functions = [it for entry in kind.entries.values() for it in reached_from(entry) if isinstance(it, FunctionType)]
    sources = {it: definition for it in functions if (definition := definition_of(it))}
    files = {Path(it.__code__.co_filename).name: it.__code__.co_filename for it in sources}
    main = next((it for it in sources if it.__name__ in ("sample", "process")), None)
    fallback = f"{main.__code__.co_filename}:{main.__code__.co_firstlineno}" if main else f"{path}:1"
    if "may raise or allocate" in complaint:
        risks = [f"{it.__code__.co_filename}:{line}" for it, tree in sources.items() for line in _risky_lines(tree)]
        cause = (
            "this could fail or take memory while it plays, as can an index into a tuple or an array, a 'range' with"
        )
        return (
            f"{(risks or [fallback])[0]}: {cause} a varying step, or a function of arrays. Declare a list in the class."
        )
    for found in _PLACE.finditer(complaint):
        if (name := Path(found[1] or found[3]).name) in files:
            return f"{files[name]}:{found[2] or found[4]}: {_cause_in(complaint[: found.start()])}"
    return (
        f"{fallback}: sample must return {'two numbers, as in `return left, right`' if kind.stereo else 'one number'}."
    )


def line_of(path: Path, class_name: str, name: str) -> int:
    """Where a class gives a name its value, or else where the class starts."""
    try:
        tree = ast.parse(decode(path.read_bytes()))
    except (OSError, SyntaxError, ValueError):
        return 1
    for node in (it for it in ast.walk(tree) if isinstance(it, ast.ClassDef) and it.name == class_name):
        for statement in node.body:
            targets = [statement, getattr(statement, "target", None), *getattr(statement, "targets", ())]
            if name in (getattr(it, "id", None) or getattr(it, "name", None) for it in targets):
                return statement.lineno
        return node.lineno
    return 1


def _cause_in(complaint: str) -> str:
    if call := re.search(r"<function (?:Line|Oscillator|OnePole|Biquad|Numbers|Parts)\.\w+", complaint):
        complaint = complaint[: call.end()]  # What went wrong inside a part means nothing to its user.
    found = [(match, cause) for pattern, cause in _CAUSES.items() for match in re.finditer(pattern, complaint)]
    if not found:
        return "this cannot be compiled. Use numbers, 'if', 'for' with 'range', `math` and plain functions."
    match, cause = max(found, key=lambda it: it[0].start())
    return match.expand(cause)


def _risky_lines(tree: ast.FunctionDef) -> list[int]:
    def is_risky(node: ast.AST) -> bool:
        if isinstance(node, ast.Subscript):
            return not isinstance(node.slice, ast.Constant) and not isinstance(
                node.value, ast.Attribute | ast.Subscript
            )
        if not isinstance(node, ast.Call):
            return False
        return (
            len(node.args) == 3
            if ast.unparse(node.func) == "range"
            else ast.unparse(node.func).startswith(("np.", "numpy."))
        )

    return sorted(getattr(it, "lineno", 0) for statement in tree.body for it in ast.walk(statement) if is_risky(it))


def _public_names() -> list[str]:
    import rtfd.effect

    return rtfd.effect.__all__
