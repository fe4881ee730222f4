"""What the compiler makes of the kernels, for this processor and for others."""

import re
import subprocess
import sys

import pytest

from rtfd.engine.runner import callback
from rtfd.native import cache, loader
from rtfd.native.loader import all_entries
from rtfd.native.memory import Floats
from tests.support.data import ROOT
from tests.support.program import environment

FORBIDDEN = re.compile(rb"\0_?(\w*gil\w*|_?Py[A-Z_]\w+|NRT_\w+|numba_\w+|\w*alloc|free|pthread_\w+|write|printf)\0")


def test_no_entry_refers_to_the_gil_the_allocator_or_a_lock():
    loader.compile_all()
    assert callback in all_entries()
    for function in all_entries():
        code = loader.object_code(function)
        assert cache.symbol(function).encode() in code
        assert FORBIDDEN.findall(code) == [], cache.symbol(function)


def may_raise(samples: Floats, step: int) -> None:
    for i in range(0, 16, step):
        samples[i] = 0.0


def test_the_compiler_refuses_code_that_could_take_the_gil():
    from rtfd.native.compiler.build import object_code

    with pytest.raises(TypeError, match="numba_gil_ensure"):
        object_code(may_raise)


def test_the_vector_code_and_the_callback_compile_for_arm64():
    script = [sys.executable, ROOT / "scripts" / "assembly.py", "--arm", "read_lagrange", "runner.callback"]
    assembly = subprocess.run(script, capture_output=True, text=True, check=True, env=environment()).stdout
    assert re.search(r"fmla\s+v\d+\.4s", assembly)
    assert re.search(r"msr\s+FPCR", assembly)
